"""The SPI screens that people own: a shift-register board, and its touch calibration."""

import tomllib

from rig import Client, Lab, Picture, Primux, Weston, end, wait
from uinput import ABS, KEY, Device, Listener

BTN_TOUCH, X, Y = 0x14A, 0, 1
TARGETS = [(0.2, 0.2), (0.8, 0.2), (0.8, 0.8), (0.2, 0.8), (0.5, 0.5)]


def shift_register(lab: Lab) -> None:
    """Weston's desktop arrives on a Waveshare 3.5" (A), which is left black since it is always lit."""
    desktop = Weston(lab, (480, 320), "107080")
    picture = desktop.screenshot("screenshot")
    primux = Primux(lab, "waveshare-35a")
    primux.says("capturing Virtual-1")
    wait("the first frame", lambda: primux.status()["frames"] > 0)
    primux.shows("desktop", picture)
    primux.stop(always_lit=True)


def cross(lab: Lab, x: int, y: int) -> Picture:
    """A cross with arms of 26 pixels, on 320x480 glass that is seen from its side."""
    offsets = ((abs(column + 0.5 - x), abs(row + 0.5 - y)) for row in range(480) for column in range(320))
    pixels = bytes(255 * (max(offset) <= 320 / 12 and min(offset) <= 1) for offset in offsets)
    (lab.out / "cross.pgm").write_bytes(b"P5 320 480 255\n" + pixels)
    return {"file": "cross.pgm", "turns": 3}


def touch_calibration(lab: Lab) -> None:
    """`calibrate --touch` shows crosses and writes a matrix, with which touches land where they should."""
    glass = Device("lab glass", [(KEY, BTN_TOUCH), (ABS, X), (ABS, Y)], direct=True)
    lab.cleanup.callback(glass.close)

    def press(x: float, y: float, error: int = 0) -> None:
        """Its axes are swapped, one is reversed, and the glass spans only part of each."""
        glass.send((ABS, X, round(100 + 800 * y) + error), (ABS, Y, round(950 - 900 * x)), (KEY, BTN_TOUCH, 1))

    output = lab.out / "calibrated.toml"
    primux = Primux(lab, "waveshare-35a", command=["calibrate", "--touch", "-o", str(output)])
    for number, (x, y) in enumerate(TARGETS, 1):
        primux.says(f"{number}/5")
        if number == 2:
            picture = cross(lab, 256, 96)
            primux.shows("cross", picture)
        # A finger lands a little off.
        for error in (60, 1, 0, -1):
            press(x, y, error)
        glass.send((KEY, BTN_TOUCH, 0))
    assert primux.process.wait(60) == 0, "calibrate failed; see primux.log"
    matrix = tomllib.loads(output.read_text())["input"]["touch_matrix"]
    expected = [0, -1 / 0.9, 0.95 / 0.9, 1.25, 0, -0.125]
    assert all(abs(found - wanted) < 0.003 for found, wanted in zip(matrix, expected, strict=True)), matrix

    Client(lab).mode(480, 320, seed=1)
    service = lab.start("service.log", ["primux", "run", "-p", output], env=primux.env)
    wait("capture", lambda: "capturing" in (lab.out / "service.log").read_text())
    # The mapping is known only once the first frame has been taken.
    wait("the first frame", lambda: primux.status()["frames"] > 0)
    virtual = Listener("primux touch")
    lab.cleanup.callback(virtual.close)
    press(0.75, 0.1)
    report = virtual.report()
    # A clockwise turn puts the picture's top left at the glass's top right.
    assert abs(report[ABS, X] / 32767 - 0.1) < 0.005 and abs(report[ABS, Y] / 32767 - 0.25) < 0.005, report
    end(service)


SCENARIOS = [shift_register, touch_calibration]
