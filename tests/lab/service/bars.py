"""Checks that the cells in a cells.npy are modetest's bars at 75%, by the `subtract` method."""

import sys

import numpy as np

BARS = 192 * np.array([[1, 1, 1], [1, 1, 0], [0, 1, 1], [0, 1, 0], [1, 0, 1], [1, 0, 0], [0, 0, 1]])


def main(path: str) -> None:
    white = BARS.min(axis=1, keepdims=True)
    middles = np.load(path)[0, 4, 3::6].astype(int)
    # One step of a 6-bit cell.
    assert np.abs(middles - np.hstack([BARS - white, white])).max() <= 4, middles


if __name__ == "__main__":
    main(sys.argv[1])
