"""Whole paths, from a client's picture to each kind of panel."""

import os
import re
import subprocess
import time

from rig import NOBODY, RECORDER, Client, Lab, Primux, Sway, Weston, end, recorder, wait

FIVE_COLOURS = [["red", "green", "blue"], ["cyan"], ["yellow"]]


def weston(lab: Lab) -> None:
    """Weston starts after primux, and its desktop arrives on RGBW glass under five colours."""
    primux = Primux(lab, "rgbw-5-spi")
    primux.says("capturing Virtual-1")
    desktop = Weston(lab, (180, 320), "107080")
    primux.shows("desktop", desktop.screenshot("screenshot"), method="boost")
    primux.stop()


def modetest(lab: Lab) -> None:
    """modetest's colour bars arrive on RGBW glass, and the lights take their turns."""
    bars = lab.start("modetest.log", ["modetest", "-M", "vkms", "-s", "Virtual-1:640x480"])
    state = RECORDER.parent / "dri/0/state"
    wait("modetest", lambda: bars.poll() is None and "allocated by = modetest" in state.read_text())
    # The top two thirds are seven plain bars.
    primux = Primux(lab, "rgbw-5-spi", "source.crop=[0, 0, 640, 320]", "source.scale=stretch")
    primux.says("capturing Virtual-1")
    primux.shows("bars", {"bars": [640, 320]}, method="boost", scale="stretch", flashes=FIVE_COLOURS)
    primux.stop()


def spi_screen(lab: Lab) -> None:
    """An ordinary screen shows a client's picture, and a still picture sends nothing."""
    client = Client(lab)
    picture = client.mode(480, 640, seed=1)
    primux = Primux(lab, "ili9341")
    primux.says("capturing Virtual-1")
    primux.shows("first", picture)
    time.sleep(1)
    assert recorder("transfers0") == primux.transfers, "a still picture was sent again"
    client("draw 2")
    primux.shows("drawn over", {"client": [480, 640, 2]})
    primux.stop()


def scanout(lab: Lab) -> None:
    """rgbw-5 flips on vkms, and each flip gets its own light over SPI."""
    lab.switch_on("scanout")
    lab.switch_on("vc4")
    # It captures the other card meanwhile, and must pass over its own.
    picture = Client(lab, "bochs-drm").mode(96, 64, seed=3)
    panel = ["panel.width=48", "panel.height=32", "panel.scanout.card=vkms"]
    primux = Primux(lab, "rgbw-5", *panel, "timing.frame_rate=4", "timing.allow_flicker=true")
    primux.says("capturing Virtual-2")
    start = recorder("transfers0")
    wait("some frames", lambda: primux.log() and recorder("transfers0") > start + 60)
    primux.expect("flips", picture, method="exact", flashes=FIVE_COLOURS)
    primux.stop()


def weston_scanout(lab: Lab) -> None:
    """Weston's desktop arrives as rgbw-5's three sub-frames, at full size and within vc4's limits."""
    lab.switch_on("vc4")
    desktop = Weston(lab, (800, 480), "107080", card=1)
    picture = desktop.screenshot("screenshot")
    keys = ["panel.scanout.card=vkms", "timing.frame_rate=1", "timing.allow_flicker=true"]
    # The limits bite: a Pi 4's DPI holds a back porch that its HDMI does not.
    refused = Primux(lab, "rgbw-5-dpi", *keys, "panel.scanout.connector=Virtual-1")
    refused.says("cannot set the mode")
    end(refused.process)

    lab.switch_on("scanout")
    primux = Primux(lab, "rgbw-5", *keys)
    start = recorder("transfers0")
    wait("five frames", lambda: primux.log() and recorder("transfers0") > start + 30)
    (RECORDER / "scanout").write_text("0")
    primux.expect("desktop", picture, method="exact", flashes=FIVE_COLOURS)
    state = (RECORDER.parent / "dri/0/state").read_text()
    assert re.search(r" 1068 \d+ \d+ \d+ 480 607 609 1120 ", state), "the porches are not 127 and 511"
    properties = subprocess.check_output(["modetest", "-M", "vkms", "-c"], text=True)
    assert re.search(r"Broadcast RGB:\n.*\n.*Full=1.*\n\s*value: 1", properties), "the range is not full"


def weston_leds(lab: Lab) -> None:
    """Weston's desktop arrives on a 16x16 matrix of RGBW LEDs, and `blank` darkens it after a kill."""
    desktop = Weston(lab, (320, 320), "107080")
    picture = desktop.screenshot("screenshot")
    # Whole codes, so that the wire goes quiet.
    primux = Primux(lab, "sk6812-rgbw", "panel.dither=false")
    primux.says("capturing Virtual-1")
    primux.shows("desktop", picture, method="leds")
    primux.process.kill()
    primux.process.wait()
    subprocess.run(["primux", "blank"], env=primux.env, check=True)
    primux.expect("blanked", {}, dark=True)


def sway_scanout(lab: Lab) -> None:
    """Sway runs with no card while primux owns it, and its desktop arrives as rgbw-5's sub-frames."""
    lab.switch_on("vc4")
    lab.switch_on("scanout")
    ring = lab.scratch / "frames"
    keys = ["panel.width=192", "panel.height=128", "timing.frame_rate=2", "timing.allow_flicker=true"]
    primux = Primux(lab, "rgbw-5", *keys, "panel.scanout.card=vkms", "source.kind=ring")
    wait("the ring", lambda: primux.log() is not None and ring.exists())
    desktop = Sway(lab)
    for file in lab.scratch.glob("frames*"):
        os.chown(file, NOBODY, NOBODY)
    desktop.start("wayland.log", ["primux", "wayland", "--run-dir", lab.scratch])
    wait("the capture", lambda: "straight into the ring" in (lab.out / "wayland.log").read_text())
    picture = desktop.screenshot("grim")
    start = recorder("transfers0")
    wait("eight frames", lambda: primux.log() is not None and recorder("transfers0") > start + 48)
    (RECORDER / "scanout").write_text("0")
    primux.expect("desktop", picture, method="exact", flashes=FIVE_COLOURS)


SCENARIOS = [weston, modetest, spi_screen, scanout, weston_scanout, weston_leds, sway_scanout]
