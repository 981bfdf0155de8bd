"""Keys and touch."""

from rig import Client, Lab, Primux, line_is_high, wait
from uinput import ABS, KEY, SLOT, Device, Listener, node

BACKLIGHT = 18
KEY_A, KEY_F1, KEY_F2, BTN_TOUCH = 30, 59, 60, 0x14A
X, Y, MT_X, MT_Y, TRACKING_ID = 0, 1, 0x35, 0x36, 0x39


def keyboard(lab: Lab, primux: Primux, name: str) -> Device:
    device = Device(name, [(KEY, key) for key in (KEY_A, KEY_F1, KEY_F2)])
    lab.cleanup.callback(device.close)
    primux.says(f'"{name}" is in use')
    return device


def keys(lab: Lab) -> None:
    """Mapped keys dim and blank, on keyboards that come and go."""
    picture = Client(lab).mode(240, 320, seed=1)
    primux = Primux(lab, "st7789", 'input.keys={KEY_F1="brightness-down", KEY_F2="blank"}')
    first = keyboard(lab, primux, "first keyboard")
    primux.shows("lit", picture)
    first.press(KEY_F1)
    wait("less brightness", lambda: primux.status()["brightness"] < 1)
    first.close()
    primux.says('"first keyboard" is gone')
    keyboard(lab, primux, "second keyboard").press(KEY_F2)
    wait("the backlight to go off", lambda: not line_is_high(BACKLIGHT))
    primux.expect("blanked", {}, dark=True)


def idle(lab: Lab) -> None:
    """The backlight goes off when idle, and any key brings it back."""
    Client(lab).mode(240, 320, seed=1)
    primux = Primux(lab, "st7789", "input.idle_blank_s=3")
    device = keyboard(lab, primux, "keyboard")
    wait("light", lambda: device.press(KEY_A) or line_is_high(BACKLIGHT))
    wait("the backlight to go off", lambda: not line_is_high(BACKLIGHT))
    device.press(KEY_A)
    wait("the backlight to come back", lambda: line_is_high(BACKLIGHT))


def touch(lab: Lab) -> None:
    """A touch on a cropped, scaled and turned picture lands on what is under the finger."""
    picture = Client(lab).mode(800, 600, seed=1)
    crop = [100, 60, 640, 480]
    primux = Primux(lab, "st7789", "input.touch=auto", "panel.rotation=90", f"source.crop={crop}")
    primux.says("capturing Virtual-1")
    primux.shows("turned", picture, crop=crop)
    axes = [(ABS, axis) for axis in (X, Y, SLOT, MT_X, MT_Y, TRACKING_ID)]
    glass = Device("lab glass", [(KEY, BTN_TOUCH), *axes], direct=True)
    lab.cleanup.callback(glass.close)
    primux.says('touch screen "lab glass" is in use')
    real, virtual = Listener("lab glass"), Listener("primux touch")
    for listener in (real, virtual):
        lab.cleanup.callback(listener.close)

    glass.send((ABS, TRACKING_ID, 7), (ABS, MT_X, 750), (ABS, MT_Y, 100), (KEY, BTN_TOUCH, 1))
    report = virtual.report()
    # A clockwise turn puts the picture's top left at the glass's top right. So the finger is a
    # tenth of the way across the crop, and a quarter of the way down.
    landed = report[ABS, MT_X] * 800 / 32767, report[ABS, MT_Y] * 600 / 32767
    assert [round(value) for value in landed] == [100 + 64, 60 + 120], landed
    assert report[KEY, BTN_TOUCH] == 1 and not real.heard(), "the real screen must be grabbed"
    glass.send((ABS, TRACKING_ID, -1), (KEY, BTN_TOUCH, 0))
    assert virtual.report() == {(ABS, TRACKING_ID): -1, (KEY, BTN_TOUCH): 0}
    glass.close()
    primux.says('"lab glass" is gone')
    wait("the virtual screen to go too", lambda: not node("primux touch"))


SCENARIOS = [keys, idle, touch]
