"""Input devices that the kernel takes for real ones."""

import fcntl
import os
import select
import struct
from collections.abc import Sequence
from pathlib import Path

from rig import PATIENCE_S, wait

SYN, KEY, REL, ABS = 0, 1, 2, 3
SLOT = 0x2F
EVENT = struct.Struct("llHHi")
Event = tuple[int, int, int]

# From linux/uinput.h. SET_BIT + an event type enables a code of that type; + 0, the type itself.
SET_BIT, SET_PROPERTY, CREATE = 0x40045564, 0x4004556E, 0x5501


def node(name: str) -> Path | None:
    for event in Path("/sys/class/input").glob("event*"):
        if (event / "device/name").read_text().strip() == name:
            return Path("/dev/input") / event.name
    return None


class Device:
    """`codes` are pairs of type and code; positions run from 0 to 1000."""

    def __init__(self, name: str, codes: Sequence[tuple[int, int]], direct: bool = False) -> None:
        self.file = open("/dev/uinput", "wb", buffering=0)
        for kind, code in codes:
            fcntl.ioctl(self.file, SET_BIT, kind)
            fcntl.ioctl(self.file, SET_BIT + kind, code)
        if direct:
            fcntl.ioctl(self.file, SET_PROPERTY, 1)
        highest = [4 if axis == SLOT else 1000 for axis in range(64)]
        self.file.write(struct.pack("80s4HI256i", name.encode(), 3, 1, 1, 1, 0, *highest, *[0] * 192))
        fcntl.ioctl(self.file, CREATE)

    def send(self, *events: Event) -> None:
        self.file.write(b"".join(EVENT.pack(0, 0, *event) for event in (*events, (SYN, 0, 0))))

    def press(self, key: int) -> None:
        self.send((KEY, key, 1))
        self.send((KEY, key, 0))

    def close(self) -> None:
        self.file.close()


class Listener:
    """Reads a device as a compositor would."""

    def __init__(self, name: str) -> None:
        wait(f"the device {name}", lambda: node(name))
        self.fd = os.open(str(node(name)), os.O_RDONLY)

    def heard(self, seconds: float = 0) -> bool:
        return bool(select.select([self.fd], [], [], seconds)[0])

    def report(self) -> dict[tuple[int, int], int]:
        values = {}
        while True:
            assert self.heard(PATIENCE_S), "no event came"
            _, _, kind, code, value = EVENT.unpack(os.read(self.fd, EVENT.size))
            if kind == SYN:
                return values
            values[kind, code] = value

    def close(self) -> None:
        os.close(self.fd)
