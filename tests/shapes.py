"""Rings for the tests of the core."""

import numpy as np


def square(west, south, side):
    return np.array([(0, 0), (side, 0), (side, side), (0, side)], dtype=float) + np.array(
        [west, south]
    )


def star(random, centre, radius, corners=9):
    angle = (np.arange(corners) + random.uniform(0, 0.9, corners)) * 2 * np.pi / corners
    reach = radius * random.uniform(0.3, 1, corners)
    return np.column_stack([reach * np.cos(angle), reach * np.sin(angle)]) + centre
