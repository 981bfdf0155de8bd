/* SPDX-License-Identifier: MIT OR GPL-2.0 */
void recorder_flip(const void *pixels, unsigned int width, unsigned int height, unsigned int pitch);
extern bool recorder_vc4;
