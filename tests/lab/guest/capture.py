"""Capture, through everything that a desktop does."""

import os
import shlex
import subprocess
import time
from pathlib import Path

import uinput
from rig import PATIENCE_S, RECORDER, Client, Lab, Picture, Primux, Weston, descriptors, end, wait

BLACK: Picture = {"black": True}
CAP_SYS_ADMIN = 1 << 21
NOBODY = ["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups", "--no-new-privs"]


def capturing(lab: Lab, *settings: str, prefix: list[str] | None = None) -> Primux:
    primux = Primux(lab, "st7789", "source.card=vkms", *settings, prefix=prefix or [])
    primux.says("capturing Virtual-")
    return primux


def weston_planes(lab: Lab) -> None:
    """Weston's pointer and an overlay appear, and so does the next weston's desktop."""
    codes = [(uinput.REL, 0), (uinput.REL, 1), (uinput.KEY, 0x110)]
    mouse = uinput.Device("lab mouse", codes)
    lab.cleanup.callback(mouse.close)
    # No udev runs here to tell libinput that this is a mouse.
    number = os.stat(str(uinput.node("lab mouse"))).st_rdev
    entry = Path(f"/run/udev/data/c{os.major(number)}:{os.minor(number)}")
    entry.parent.mkdir(parents=True, exist_ok=True)
    entry.write_text("I:1\nE:ID_INPUT=1\nE:ID_INPUT_MOUSE=1\n")
    lab.cleanup.callback(entry.unlink)

    primux = capturing(lab)
    desktop = Weston(lab, (240, 320), "804020", gl=True)

    def pointer_has_a_plane() -> bool:
        mouse.send((uinput.REL, 0, 1), (uinput.REL, 1, 1))
        time.sleep(0.5)
        return (RECORDER.parent / "dri/0/state").read_text().count("allocated by = weston") == 2

    wait("weston to use the cursor plane", pointer_has_a_plane)
    # Weston gives overlays only to GPU clients, so one is set through its own open card.
    overlay = Client(lab, desktop.process.pid)
    overlay("plane 0 20 200 90 60 80008040")
    primux.shows("planes", {"file": "first.png", "planes": [[20, 200, 90, 60, 0x80008040]]})
    # Only now, since a screenshot makes weston draw the pointer itself.
    desktop.screenshot("first")
    end(overlay.process)
    end(desktop.process)
    mouse.close()

    desktop = Weston(lab, (480, 640), "208040")
    primux.shows("restarted", desktop.screenshot("second"))
    primux.stop()


def changes(lab: Lab) -> None:
    """Capture follows planes, modes, formats, blanking and unplugging, and survives a strange format."""
    client = Client(lab)
    picture = client.mode(240, 320, seed=1)
    primux = capturing(lab)
    planes = [[100, 60, 120, 100, 0xFF2060C0], [200, -10, 64, 100, 0x80400000]]
    for kind, (x, y, width, height, argb) in zip((0, 2), planes):
        client(f"plane {kind} {x} {y} {width} {height} {argb:x}")
    primux.shows("planes", picture, planes=planes)
    end(client.process)

    client = Client(lab)
    primux.shows("wider", client.mode(720, 480, seed=2))
    primux.shows("rgb565", picture := client.mode(240, 320, seed=3, fourcc="RG16"))
    client("power 0")
    primux.shows("blanked", BLACK)
    client("power 1")
    primux.shows("woken", picture)
    status = Path("/sys/class/drm/card0-Virtual-1/status")
    lab.cleanup.callback(status.write_text, "detect")
    status.write_text("off")
    primux.shows("unplugged", BLACK)
    status.write_text("on")
    primux.shows("plugged in", picture)
    client.mode(240, 320, seed=4, fourcc="XR48")
    primux.shows("unknown format", BLACK)
    primux.shows("known again", client.mode(240, 320, seed=5))
    assert primux.log().count("XR48") == 1, "an unknown format gets one line"
    primux.stop()


def gbm(lab: Lab) -> None:
    """Buffers are read through libgbm."""
    client = Client(lab)
    picture = client.mode(240, 320, seed=1)
    primux = capturing(lab, "source.force_gbm=true")
    primux.says("through libgbm")
    maps = Path(f"/proc/{primux.process.pid}/maps")
    wait("Mesa's driver", lambda: "_dri.so" in maps.read_text())
    wait("the first frame", lambda: primux.status()["frames"] > 0)
    primux.shows("first", picture)
    client("draw 2")
    primux.shows("drawn over", {"client": [240, 320, 2]})
    primux.stop()


def no_vblank(lab: Lab) -> None:
    """A card with no vblank is found by its connector's name, and paced by timer."""
    client = Client(lab, "bochs-drm")
    picture = client.mode(320, 240, seed=1)
    primux = Primux(lab, "st7789", "source.connector=virtual-2", "source.rotate=90")
    primux.says("has no vblank")
    primux.shows("first", picture, turns=1)
    client("draw 2")
    primux.shows("drawn over", {"client": [320, 240, 2]}, turns=1)
    primux.stop()


def open_devices(lab: Lab) -> None:
    """Does for the user nobody what udev's rules do for the service."""
    for pattern in ("dri/card*", "spidev*", "gpiochip*"):
        for device in Path("/dev").glob(pattern):
            lab.cleanup.callback(device.chmod, device.stat().st_mode)
            device.chmod(0o666)


def no_privilege(lab: Lab) -> None:
    """Without CAP_SYS_ADMIN, or with no output that fits, the log says just that."""
    open_devices(lab)
    Client(lab).mode(240, 320, seed=1)
    primux = capturing(lab, prefix=NOBODY)
    primux.says("needs CAP_SYS_ADMIN")
    end(primux.process)
    primux = Primux(lab, "st7789", "source.card=vkms", "source.connector=HDMI-A-1")
    primux.says("card0: Virtual-1 is not the one in source.connector")
    end(primux.process)
    Client(lab, "bochs-drm").mode(320, 240, seed=1)
    primux = Primux(lab, "st7789", "source.card=vc4")
    primux.says('(bochs-drm): source.card asks for "vc4"')


def capabilities(task: Path) -> dict[str, int]:
    lines = (line.split(":") for line in (task / "status").read_text().splitlines())
    return {name: int(value, 16) for name, value in lines if name.startswith(("Cap", "NoNewPrivs"))}


def check_separation(lab: Lab, prefix: list[str]) -> None:
    picture = Client(lab).mode(240, 320, seed=1)
    primux = capturing(lab, prefix=prefix)
    primux.shows("picture", picture)
    for task in Path(f"/proc/{primux.process.pid}/task").iterdir():
        sets = capabilities(task)
        assert not (sets["CapPrm"] | sets["CapInh"] | sets["CapAmb"]) & CAP_SYS_ADMIN
        assert sets["NoNewPrivs"]
    broker = Path(f"/proc/{primux.broker()}")
    assert capabilities(broker)["CapPrm"] == CAP_SYS_ADMIN
    primux.stop()

    def has_ended() -> bool:
        try:
            return "zombie" in (broker / "status").read_text()
        except OSError:
            return True

    wait("the broker to end", has_ended)


def broker(lab: Lab) -> None:
    """As a plain user with the ambient capability, only the broker keeps it."""
    open_devices(lab)
    check_separation(lab, [*NOBODY, "--inh-caps=+sys_admin", "--ambient-caps=+sys_admin"])


def broker_as_root(lab: Lab) -> None:
    """The same under sudo."""
    check_separation(lab, [])


def leaks(lab: Lab) -> None:
    """10,000 frames with bursts of new buffers, some unreadable, leak nothing; flips allocate nothing."""
    client = Client(lab)
    client.mode(20, 20, seed=1, hz=1000)
    preload = ["env", "LD_PRELOAD=/run/bin/count-allocations.so"]
    primux = capturing(lab, "panel.width=8", "panel.height=8", "timing.frame_rate=1000", prefix=preload)
    pids = primux.process.pid, primux.broker()

    def captures() -> int:
        """Each frame reads one vblank event."""
        counters = Path(f"/proc/{pids[0]}/task/{pids[0]}/io").read_text()
        return int(counters.split("syscr:")[1].split()[0])

    def allocations() -> int:
        return int.from_bytes(Path(f"/run/allocations.{pids[0]}").read_bytes(), "little")

    def held() -> list[int]:
        """The least of a few looks, since a frame holds some things for a moment."""
        looks = []
        for _ in range(5):
            time.sleep(0.3)
            mappings = Path(f"/proc/{pids[0]}/maps").read_text().count("dmabuf")
            looks.append([mappings, *(len(descriptors(pid)) for pid in pids)])
        return [min(counts) for counts in zip(*looks)]

    client("churn 50")
    before, start = held(), captures()
    limit = time.monotonic() + 4 * PATIENCE_S
    while captures() < start + 10_000:
        assert time.monotonic() < limit, f"only {captures() - start} frames were captured"
        client("churn 48")
        time.sleep(1)
    assert held() == before, f"mappings and descriptors went from {before} to {held()}"
    # The kernel hands out the lowest free number, and one is kept open on purpose.
    for nth in (0, 1):
        assert int(Client(lab, pids[0], nth)("handle")[0]) <= 3, "GEM handles have leaked"

    client("flip 200")
    began, before_flips, start = time.monotonic(), allocations(), captures()
    client("flip 1000")
    made, frames = allocations() - before_flips, captures() - start
    seconds = time.monotonic() - began
    # The service's chores, once a second, allocate. Blanked, it does those and nothing else.
    subprocess.run(["primux", "ctl", "blank"], env=primux.env, check=True, capture_output=True)
    time.sleep(1)
    before_rest = allocations()
    time.sleep(3.9)  # three rounds at least, even if the guest stalls
    chores = (allocations() - before_rest) / 3 * (seconds + 1)
    print(f"       {made} allocations in {frames} frames; chores explain up to {chores:.0f}")
    assert before_flips > 0 and frames > 200 and made <= chores, "frames allocate"


def dump(lab: Lab) -> None:
    """`primux dump` saves each plane, and the command that it prints reads it back."""
    client = Client(lab)
    client.mode(100, 60, seed=1)
    client("plane 0 0 0 20 20 ff102030")
    where = lab.scratch / "a dump"
    printed = subprocess.check_output(["primux", "dump", "-o", where], text=True)
    commands = [shlex.split(line) for line in printed.splitlines() if "primux convert" in line]
    assert len(commands) == 2
    for command, last_pixel in zip(commands, ([139, 59, 120], [0x10, 0x20, 0x30])):
        subprocess.run([*command, "-p", "st7789", "--set", "panel.format=rgb666"], check=True, capture_output=True)
        cells = (Path(command[-1]) / "cells.npy").read_bytes()[-3:]
        assert all(abs(cell - code) <= 2 for cell, code in zip(cells, last_pixel)), list(cells)


SCENARIOS = [weston_planes, changes, gbm, no_vblank, no_privilege, broker, broker_as_root, leaks, dump]
