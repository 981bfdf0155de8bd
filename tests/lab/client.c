/*
 * A KMS client for the lab. It obeys one command a line on standard input, and answers "ok".
 *
 *   client DRIVER        opens the card, as its master
 *   client PID FD        shares the open card of a running process
 *
 *   mode W H HZ FOURCC SEED   sets a mode, and shows a picture in XR24, RG16 or XR48
 *   draw SEED                 draws over the picture on show, with no flip
 *   plane TYPE X Y W H ARGB   shows a flat plane: type 0 is an overlay, 2 the cursor
 *   power 0|1                 DPMS
 *   flip N                    flips N times, between two pictures
 *   churn N                   flips N times, each time to a new buffer; one in eight is XR48
 *   handle                    answers with the number of the next GEM handle
 *
 * check.py has the same formula for the picture.
 */
#include <drm_fourcc.h>
#include <err.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>
#include <xf86drm.h>
#include <xf86drmMode.h>

#define MUST(call) do { if (call) err(1, "%s", #call); } while (0)

/* The time between flips in which a real client would draw. */
#define DRAWING_US 3000

struct buffer {
	struct drm_mode_create_dumb dumb;
	uint32_t id, fourcc;
	uint8_t *pixels;
};

static int card;
static uint32_t crtc, connector;
static struct buffer shown;

static struct buffer create(uint32_t width, uint32_t height, uint32_t fourcc)
{
	uint32_t bits = fourcc == DRM_FORMAT_RGB565 ? 16 : fourcc == DRM_FORMAT_XRGB16161616 ? 64 : 32;
	/* Rows are longer than they need be, as on real hardware. */
	struct buffer b = { .dumb = { .width = width + 16, .height = height, .bpp = bits }, .fourcc = fourcc };

	MUST(drmIoctl(card, DRM_IOCTL_MODE_CREATE_DUMB, &b.dumb));
	b.dumb.width = width;
	struct drm_mode_map_dumb map = { .handle = b.dumb.handle };
	MUST(drmIoctl(card, DRM_IOCTL_MODE_MAP_DUMB, &map));
	MUST((b.pixels = mmap(NULL, b.dumb.size, PROT_WRITE, MAP_SHARED, card, map.offset)) == MAP_FAILED);
	MUST(drmModeAddFB2(card, width, height, fourcc, (uint32_t[4]){ b.dumb.handle },
			   (uint32_t[4]){ b.dumb.pitch }, (uint32_t[4]){ 0 }, &b.id, 0));
	return b;
}

static void replace_shown(struct buffer next)
{
	if (shown.id) {
		MUST(drmModeRmFB(card, shown.id) || munmap(shown.pixels, shown.dumb.size));
		MUST(drmCloseBufferHandle(card, shown.dumb.handle));
	}
	shown = next;
}

static void draw(struct buffer *b, uint32_t seed)
{
	for (uint32_t y = 0; y < b->dumb.height; y++) {
		void *row = b->pixels + y * b->dumb.pitch;

		for (uint32_t x = 0; x < b->dumb.width; x++) {
			uint8_t red = x + 40 * seed, green = y, blue = (x / 16 + y / 16 + seed) % 3 * 120;

			if (b->dumb.bpp == 16)
				((uint16_t *)row)[x] = red >> 3 << 11 | green >> 2 << 5 | blue >> 3;
			else
				((uint32_t *)row)[x] = red << 16 | green << 8 | blue;
		}
	}
}

static void set_mode(uint32_t width, uint32_t height, uint32_t hz, const char *name, uint32_t seed)
{
	struct buffer next = create(width, height, fourcc_code(name[0], name[1], name[2], name[3]));
	drmModeModeInfo mode = {
		.clock = (width + 24) * (height + 6) * hz / 1000, .name = "lab",
		.hdisplay = width, .hsync_start = width + 8, .hsync_end = width + 16, .htotal = width + 24,
		.vdisplay = height, .vsync_start = height + 2, .vsync_end = height + 4, .vtotal = height + 6,
	};

	draw(&next, seed);
	MUST(drmModeSetCrtc(card, crtc, next.id, 0, 0, &connector, 1, &mode));
	replace_shown(next);
}

/* The id of an object's property; its value goes to `value`. */
static uint32_t property(uint32_t object, const char *name, uint64_t *value)
{
	drmModeObjectProperties *all = drmModeObjectGetProperties(card, object, DRM_MODE_OBJECT_ANY);

	for (uint32_t i = 0; all && i < all->count_props; i++)
		if (!strcmp(drmModeGetProperty(card, all->props[i])->name, name)) {
			*value = all->prop_values[i];
			return all->props[i];
		}
	errx(1, "no property %s", name);
}

static uint32_t plane_of_type(uint64_t wanted)
{
	drmModePlaneRes *all = drmModeGetPlaneResources(card);
	uint64_t type;

	for (uint32_t i = 0; i < all->count_planes; i++)
		if (property(all->planes[i], "type", &type) && type == wanted)
			return all->planes[i];
	errx(1, "no such plane");
}

static void put(uint32_t plane, struct buffer *b, int x, int y)
{
	uint32_t width = b->dumb.width, height = b->dumb.height;

	MUST(drmModeSetPlane(card, plane, crtc, b->id, 0, x, y, width, height, 0, 0, width << 16, height << 16));
}

static void show_plane(uint32_t type, int x, int y, uint32_t width, uint32_t height, uint32_t argb)
{
	struct buffer b = create(width, height, DRM_FORMAT_ARGB8888);

	for (size_t i = 0; i < b.dumb.size / 4; i++)
		((uint32_t *)b.pixels)[i] = argb;
	put(plane_of_type(type), &b, x, y);
}

static void flip(uint32_t flips)
{
	static struct buffer other;
	uint32_t primary = plane_of_type(DRM_PLANE_TYPE_PRIMARY);

	if (!other.id) {
		other = create(shown.dumb.width, shown.dumb.height, DRM_FORMAT_XRGB8888);
		draw(&other, 7);
	}
	while (flips--) {
		put(primary, flips % 2 ? &other : &shown, 0, 0);
		usleep(DRAWING_US);
	}
}

static void churn(uint32_t flips)
{
	uint32_t primary = plane_of_type(DRM_PLANE_TYPE_PRIMARY);

	while (flips--) {
		uint32_t fourcc = flips % 8 == 7 ? DRM_FORMAT_XRGB16161616 : DRM_FORMAT_XRGB8888;
		struct buffer next = create(shown.dumb.width, shown.dumb.height, fourcc);

		put(primary, &next, 0, 0);
		replace_shown(next);
		usleep(DRAWING_US);
	}
}

int main(int argc, char **argv)
{
	char line[100], name[5];
	int n[5];
	uint32_t argb;
	uint64_t unused;

	if (argc == 3)
		card = syscall(SYS_pidfd_getfd, syscall(SYS_pidfd_open, atoi(argv[1]), 0), atoi(argv[2]), 0);
	else
		card = drmOpen(argv[1], NULL);
	MUST(card < 0 || drmSetClientCap(card, DRM_CLIENT_CAP_UNIVERSAL_PLANES, 1));
	/* primux is the master for an instant whenever it opens a card that has none. */
	for (int tries = 0; argc == 2 && drmSetMaster(card) && tries < 100; tries++)
		usleep(10000);
	drmModeRes *resources = drmModeGetResources(card);
	crtc = resources->crtcs[0];
	connector = resources->connectors[0];

	while (fgets(line, sizeof(line), stdin)) {
		if (sscanf(line, "mode %d %d %d %4s %d", n, n + 1, n + 2, name, n + 3) == 5)
			set_mode(n[0], n[1], n[2], name, n[3]);
		else if (sscanf(line, "draw %d", n) == 1)
			draw(&shown, n[0]);
		else if (sscanf(line, "plane %d %d %d %d %d %x", n, n + 1, n + 2, n + 3, n + 4, &argb) == 6)
			show_plane(n[0], n[1], n[2], n[3], n[4], argb);
		else if (sscanf(line, "power %d", n) == 1)
			MUST(drmModeConnectorSetProperty(card, connector, property(connector, "DPMS", &unused),
							 n[0] ? DRM_MODE_DPMS_ON : DRM_MODE_DPMS_OFF));
		else if (sscanf(line, "flip %d", n) == 1)
			flip(n[0]);
		else if (sscanf(line, "churn %d", n) == 1)
			churn(n[0]);
		else if (!strcmp(line, "handle\n"))
			printf("%u ", create(20, 20, DRM_FORMAT_XRGB8888).dumb.handle);
		else
			errx(1, "unknown command: %s", line);
		puts("ok");
		fflush(stdout);
	}
}
