"""Replays what the guest recorded, and compares the virtual panel with what the clients drew.

usage: check.py DIR SCENARIO...
"""

import csv
import json
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

Expectation = dict[str, Any]
OPTICS = Path(__file__).parents[2] / "data/reference-optics.csv"
XYZ_TO_SRGB = np.array([[3.2410, -1.5374, -0.4986], [-0.9692, 1.8760, 0.0416], [0.0556, -0.2040, 1.0570]])
# In cd/m², with each sub-frame lit for a third of the time.
RGBW_5_WHITE = 168
# The XYZ of sk6812-rgbw's dies.
DIES = np.array([[326.0, 149.7, 0], [104.0, 564.0, 86.0], [252.9, 129.5, 1570.8], [1392.4, 1511.8, 1316.4]])


def to_linear(codes: np.ndarray) -> np.ndarray:
    level = codes / 255
    return np.where(level <= 0.04045, level / 12.92, ((level + 0.055) / 1.055) ** 2.4)


def source_picture(wanted: Expectation, folder: Path) -> np.ndarray:
    """What the captured output showed, as [row, column, RGB] from 0 to 255."""
    if "file" in wanted:
        # Where weston's buffer has alpha, which the output ignores, the PNG is divided by it.
        picture = np.array(Image.open(folder / wanted["file"]).convert("RGBA").convert("RGBa"))[..., :3]
    elif "client" in wanted:  # as client.c draws it
        width, height, seed = wanted["client"]
        y, x = np.mgrid[:height, :width]
        picture = np.dstack([x + 40 * seed, y, (x // 16 + y // 16 + seed) % 3 * 120]) % 256
        if wanted.get("fourcc") == "RG16":
            picture = picture // [8, 4, 8] * 255 / [31, 63, 31]
    elif "bars" in wanted:  # the SMPTE bars at 75%
        width, height = wanted["bars"]
        bars = [[1, 1, 1], [1, 1, 0], [0, 1, 1], [0, 1, 0], [1, 0, 1], [1, 0, 0], [0, 0, 1]]
        picture = np.tile(192 * np.array(bars)[np.arange(width) * 7 // width], (height, 1, 1))
    else:
        picture = np.zeros((1, 1, 3))
    picture = picture.astype(float)
    for x, y, width, height, argb in wanted.get("planes", []):
        alpha, *colour = argb.to_bytes(4, "big")
        below = picture[max(y, 0) : y + height, max(x, 0) : x + width]
        below[:] = below * (1 - alpha / 255) + colour
    x, y, width, height = wanted.get("crop", [0, 0, *picture.shape[1::-1]])
    return np.rot90(picture[y : y + height, x : x + width], -wanted.get("turns", 0))


def on_panel(picture: np.ndarray, shape: tuple[int, ...], stretch: bool) -> np.ndarray:
    """Scales by area, and centres on black."""
    scale = min(shape[axis] / picture.shape[axis] for axis in (0, 1))
    for axis in (0, 1):
        old = picture.shape[axis]
        new = shape[axis] if stretch else round(old * scale)
        weights = np.diff(np.clip(np.arange(new + 1)[:, None] * old / new - np.arange(old), 0, 1), axis=0) * new / old
        before = (shape[axis] - new) // 2
        weights = np.pad(weights, ((before, shape[axis] - new - before), (0, 0)))
        picture = np.moveaxis(np.tensordot(weights, picture, (1, axis)), 0, axis)
    return picture


def boost(picture: np.ndarray) -> np.ndarray:
    """RGBW by the `boost` method and the `min` rule, at gamma 2.2."""
    light = (picture / 255) ** 2.2
    least, most = light.min(axis=2, keepdims=True), light.max(axis=2, keepdims=True)
    colours = light + least * light / np.maximum(most, 1e-12) - least
    return 255 * np.dstack([colours.clip(0), least]) ** (1 / 2.2)


def on_time(cells: np.ndarray, subframes: list[dict[str, Any]]) -> np.ndarray:
    """The linear sRGB of rgbw-5's cells, under each recorded mix of light at its intended strength.

    An emulated flash lasts as long as the host pleases, so its own strength says nothing.
    """
    rows = csv.DictReader(OPTICS.read_text().splitlines())
    optics = {(row["emitter"], row["cell"]): np.array([float(row[axis]) for axis in "XYZ"]) for row in rows}
    xyz = np.zeros((*cells.shape[1:3], 3))
    for codes, subframe in zip(cells, subframes, strict=True):
        light = subframe["light"]
        assert any(light.values()), "a sub-frame was never lit"
        mix = np.array([sum(share * optics[name, cell] for name, share in light.items()) for cell in "rgbw"])
        xyz += (codes / 255) ** 2.2 @ mix / max(light.values()) / 3
    return xyz @ XYZ_TO_SRGB.T / RGBW_5_WHITE


def compare(wanted: Expectation, folder: Path, replayed: Path, frame: dict[str, Any]) -> None:
    cells = np.load(replayed / "cells.npy").astype(float)
    source = source_picture(wanted, folder)
    expected = on_panel(source, cells.shape[1:3], wanted.get("scale") == "stretch")
    if wanted.get("method") == "leds":
        # LEDs are scaled in linear light. Half a code of each die is up to 2.5 of these steps.
        shown = cells[0] / 255 @ DIES @ XYZ_TO_SRGB.T / frame["white"]
        error, limit = 255 * abs(shown - on_panel(to_linear(source), cells.shape[1:3], False)), 5.0
    elif wanted.get("method") == "exact":
        # Many sets of cells give one colour, so it is the perceived picture that must be right. It
        # is compared in linear light, in which a cell's step is small everywhere.
        error, limit = 255 * abs(on_time(cells, frame["subframes"]) - to_linear(expected)), 6.0
    elif wanted.get("method") == "boost":
        error, limit = abs(cells - boost(expected.round())), 7.0  # a dithered 6-bit step, and rounding
    else:
        error, limit = abs(cells - expected), 6.0  # half a 5-bit step, and rounding
    worst = np.unravel_index(error.argmax(), error.shape)
    assert error.max() <= limit, f"off by {error.max():.0f} at {worst}; see {replayed}"


def check(wanted: Expectation, folder: Path) -> None:
    replayed = folder / wanted["label"].replace(" ", "-")
    replayed.mkdir(exist_ok=True)
    log = replayed / "bus.log"
    # A still picture leaves no record, so a line that nothing is wired to marks the time.
    mark = f"{wanted['at_ns']} G 53 0\n".encode()
    log.write_bytes((folder / "bus.log").read_bytes()[: wanted["upto"]] + mark)
    command = [folder.parent / "bin/primux", "replay", log, *wanted["options"], "-o", replayed]
    replay = subprocess.run(command, capture_output=True, text=True, check=False)
    log.unlink()
    assert replay.returncode == 0, replay.stderr
    frame = json.loads((replayed / "frame.json").read_text())
    assert not frame["faults"], frame["faults"]
    if wanted.get("dark"):
        assert frame["dark_at_end"], "the backlight was left on"
        return
    assert any(any(subframe["light"].values()) for subframe in frame["subframes"]), "no light"
    compare(wanted, folder, replayed, frame)
    if cycle := wanted.get("flashes"):
        # An emulated flash can be late enough to be dropped, but most follow each other in order.
        turns = [[set(lit) for lit in cycle].index(set(flash)) for flash in frame["flashes"]]
        steps = np.diff(turns) % len(cycle)
        assert len(turns) > 10 and np.mean(steps == 1) > 0.75, f"the lights came as {turns}"


def failures(folder: Path) -> list[str]:
    if not (folder / "result.json").exists():
        return ["the guest did not finish it"]
    result = json.loads((folder / "result.json").read_text())
    found = [result["error"]] if result["error"] else []
    for wanted in result["pictures"]:
        try:
            check(wanted, folder)
        except (AssertionError, ValueError) as error:
            found.append(f"{wanted['label']}: {error}")
    return found


def main(out: Path, names: list[str]) -> int:
    failed = 0
    for name in names:
        found = failures(out / name)
        print("FAILED" if found else "ok    ", name, *(f"\n  {line}" for line in found), flush=True)
        failed += bool(found)
    print(f"lab: {len(names) - failed} of {len(names)} scenarios passed; logs and reports are in {out}")
    return int(failed > 0)


sys.exit(main(Path(sys.argv[1]), sys.argv[2:]))
