/* SPDX-License-Identifier: MIT OR GPL-2.0 */
/*
 * Built into vkms_crtc.c. While the recorder's `vc4` is set, the card takes only what a Pi 4's HDMI
 * can really run: see vc4_hdmi_encoder_atomic_check() and vc5_hdmi_set_timings() in vc4_hdmi.c.
 * vc4 would cut an overlong field and carry on. This refuses it, so that a scenario cannot miss it.
 */
#include "recorder.h"

static bool vc4_refuses(const struct drm_crtc_state *state)
{
	const struct drm_display_mode *m = &state->mode;

	return recorder_vc4 && state->enable &&
	       (m->clock > 340000 ||
		(m->hdisplay | m->hsync_start | m->hsync_end | m->htotal) & 1 ||
		(m->hsync_start - m->hdisplay) >> 13 ||
		(m->hsync_end - m->hsync_start) >> 11 ||
		(m->htotal - m->hsync_end) >> 11 ||
		(m->vsync_start - m->vdisplay) >> 7 ||
		(m->vsync_end - m->vsync_start) >> 5 ||
		(m->vtotal - m->vsync_end) >> 9);
}
