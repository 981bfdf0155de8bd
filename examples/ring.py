#!/usr/bin/env python3
"""Fades through colours in primux's frame ring, which docs/frame-ring.md describes.

usage: ring.py /run/primux/frames [FRAMES]
"""

import fcntl
import mmap
import struct
import sys
import time


def animate(path: str, frames: int) -> None:
    with open(path, "r+b") as file:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        ring = mmap.mmap(file.fileno(), 0)
        magic, version, first_slot, _, slot_bytes, width, height, fourcc = struct.unpack_from(
            "<8s6I4s", ring
        )
        if (magic, version, fourcc) != (b"PRIMUXIN", 1, b"XR24"):
            sys.exit(f"{path}: not a version 1 frame ring in XR24")
        words = memoryview(ring).cast("I")  # reads and writes a whole word at once
        latest, held = 64 // 4, 128 // 4

        for frame in range(frames):
            slot = min({0, 1, 2} - {words[latest] % 4, words[held] % 4})
            ring.seek(first_slot + slot * slot_bytes)
            ring.write(bytes([frame % 256, 128, 255 - frame % 256, 0]) * (width * height))
            # Python has no memory barrier, but taking a lock in the kernel is one.
            fcntl.flock(file, fcntl.LOCK_EX)
            words[latest] = (words[latest] // 4 % (2**30 - 1) + 1) * 4 + slot
            time.sleep(1 / 60)


if __name__ == "__main__":
    animate(sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else sys.maxsize)
