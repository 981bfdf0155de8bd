"""`doctor`, and the udev rule that keeps compositors off a card."""

import re
import shutil
import subprocess
from pathlib import Path

from rig import RECORDER, Client, Lab

SMALL_SCANOUT = ["panel.width=48", "panel.height=32", "panel.scanout.connector=Virtual-1"]


def doctor(lab: Lab, profile: str, settings: list[str], *options: str) -> str:
    command = ["primux", "doctor", "-p", profile, *(word for key in settings for word in ("--set", key)), *options]
    said = subprocess.run(command, capture_output=True, text=True, check=False, cwd=lab.out)
    with (lab.out / "doctor.log").open("a") as log:
        log.write(said.stdout + said.stderr)
    return said.stdout


def figures(report: str, name: str) -> list[float]:
    """The numbers in a row of the table: the assumed one, and then those measured."""
    (row,) = (line for line in report.splitlines() if line.startswith(name))
    assert "not measured" not in row, row
    return [float(number) for number in re.findall(r"\d+\.\d+", row)]


def measure(lab: Lab) -> None:
    """`doctor --measure` times the real devices, saves its report, and lights nothing."""
    (RECORDER / "length").write_text("0")
    Client(lab, "bochs-drm").mode(320, 240, seed=1)
    slow = ["timing.frame_rate=4", "timing.allow_flicker=true"]
    printed = doctor(lab, "rgbw-5", [*SMALL_SCANOUT, *slow], "--measure")
    report = (lab.out / "primux-report.txt").read_text()
    assert all(line in report for line in printed.splitlines()[:-1]) and "Linux 6." in report
    assumed, measured = figures(report, "flip period")
    assert abs(assumed - 1000 / 12) < 0.1 and abs(measured / assumed - 1) < 0.01
    assert all(figures(report, name)[1] > 0 for name in ("wake-up error", "an SPI call", "capturing a frame"))
    packets = re.findall(r" S 0\.0 \d+ 0 (?:00)*(96..)", (RECORDER / "log").read_text())
    assert packets and set(packets) == {"96ff"}, "a packet to the TLC59711 lacked its BLANK bit"

    report = doctor(lab, "st7789", ["panel.dbi.speed_mhz=2"], "--measure")
    # The recorder takes as long as the wire would, and the emulator adds to that.
    assert 0 < figures(report, "SPI throughput")[1] <= 2 and figures(report, "a GPIO call")[1] > 0
    assert " G 18 0" in (log := (RECORDER / "log").read_text()) and " G 18 1" not in log


def card_owner(lab: Lab) -> None:
    """`doctor` names a card's master, and udev gives the installed profile's card a seat of its own."""
    client = Client(lab)
    client.mode(240, 320, seed=1)
    assert f"client (process {client.process.pid}) is the master of card0" in doctor(lab, "rgbw-5", SMALL_SCANOUT)

    for folder in map(Path, ("/run/udev", "/etc/primux")):
        lab.cleanup.callback(shutil.rmtree, folder)
    shutil.copytree("/lab/udev", "/run/udev/rules.d", ignore=shutil.ignore_patterns("60-*"))
    Path("/usr/bin/primux").symlink_to(str(shutil.which("primux")))
    lab.cleanup.callback(Path("/usr/bin/primux").unlink)
    Path("/etc/primux").mkdir()

    def is_for_the_desktop(card: str, profile: str) -> bool:
        Path("/etc/primux/profile.toml").write_text(f"version = 1\n{profile}\n")
        shutil.rmtree("/run/udev/data", ignore_errors=True)
        said = subprocess.check_output(["udevadm", "test", f"/sys/class/drm/{card}"], text=True, stderr=subprocess.DEVNULL)
        properties = dict(line.split("=", 1) for line in said.splitlines() if "=" in line)
        on_first_seat = "ID_SEAT" not in properties
        assert on_first_seat == ("master-of-seat" in properties["CURRENT_TAGS"]), properties
        return on_first_seat

    owner = 'extends = "rgbw-5"\npanel.scanout.card = "/dev/dri/card0"'
    assert not is_for_the_desktop("card0", owner)
    assert is_for_the_desktop("card1", owner) and is_for_the_desktop("card0", 'extends = "st7789"')


SCENARIOS = [measure, card_owner]
