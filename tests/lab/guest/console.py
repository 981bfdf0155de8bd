"""The kernel's own console."""

import time
from pathlib import Path

from rig import Client, Lab, Picture, Primux, wait

CROP = [0, 0, 240, 320]


def write_to_console(lab: Lab, name: str) -> Picture:
    """Draws text with no cursor, and gives the console's picture as /dev/fb0 has it."""
    Path("/dev/tty1").write_text(f"\033[?25l\033[2J\033[H\033[42m{name}\n\033[0;33m" + "the console\n" * 9)
    width, height = map(int, Path("/sys/class/graphics/fb0/virtual_size").read_text().split(","))
    with open("/dev/fb0", "rb") as framebuffer:
        pixels = framebuffer.read(width * height * 4)
    rgb = bytearray(width * height * 3)
    for channel in range(3):
        rgb[channel::3] = pixels[2 - channel :: 4]
    assert any(rgb), "the console is blank"
    (lab.out / f"{name}.ppm").write_bytes(f"P6 {width} {height} 255\n".encode() + rgb)
    return {"file": f"{name}.ppm", "crop": CROP}


def console(lab: Lab) -> None:
    """A console alone is captured, and counts as still while nothing is written to it."""
    picture = write_to_console(lab, "first")
    primux = Primux(lab, "st7789", "source.card=vkms", f"source.crop={CROP}")
    primux.shows("first", picture)

    def buffers() -> set[str]:
        maps = Path(f"/proc/{primux.process.pid}/maps").read_text().splitlines()
        return {line.split()[4] for line in maps if "dmabuf" in line}

    # A buffer that seems new is read in full, as after a flip.
    seen = buffers()
    for _ in range(10):
        time.sleep(0.3)
        seen |= buffers()
    assert len(seen) == 1, f"the still console had {len(seen)} inodes"
    primux.shows("written to", write_to_console(lab, "second"))
    primux.stop()


def killed_client(lab: Lab) -> None:
    """When a KMS program is killed, the console comes back on the monitor and on the panel."""
    text = write_to_console(lab, "console")
    primux = Primux(lab, "st7789", "source.card=vkms", f"source.crop={CROP}")
    primux.shows("before", text)
    state = Path("/sys/kernel/debug/dri/0/state")
    for label, blanked in [("killed", False), ("killed while blanked", True)]:
        client = Client(lab)
        primux.shows(f"client to be {label}", client.mode(240, 320, seed=1))
        if blanked:
            client("power 0")
            primux.shows("blanked", {"black": True})
        captures = primux.log().count("capturing Virtual-1")
        client.process.kill()
        wait("the console on the monitor", lambda: "allocated by = [fbcon]" in state.read_text())
        primux.says("capturing Virtual-1", captures + 1)
        primux.shows(label, text)
    primux.stop()


SCENARIOS = [console, killed_client]
