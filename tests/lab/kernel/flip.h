/* SPDX-License-Identifier: MIT OR GPL-2.0 */
/* Built into vkms_crtc.c, where scripts/lab also adds the two calls. Both hold the output's lock. */
#include "recorder.h"

static bool flip_pending;

static void flip_committed(void)
{
	flip_pending = true;
}

/* At vblank, before anyone hears of it, so that the log never has a flash before its flip. */
static void flip_shown(struct vkms_crtc_state *state)
{
	if (flip_pending && state && state->num_active_planes) {
		struct vkms_frame_info *frame = state->active_planes[0]->frame_info;

		if (frame->cpp == 4)
			recorder_flip(frame->map[0].vaddr, frame->fb->width, frame->fb->height, frame->pitch);
	}
	flip_pending = false;
}
