"""Targets beyond the gauges are marked, and ordinary targets among them are not."""

import numpy as np
import pytest
from basinwise.core import Outline
from basinwise.core.geostat.extrapolation import (
    Extrapolation,
    basin_extrapolation,
    beyond_points,
    beyond_range,
    beyond_sizes,
)


def square(x, y, side):
    return Outline([[(x, y), (x + side, y), (x + side, y + side), (x, y + side)]])


@pytest.mark.parametrize(("gauges", "most"), [(6, 0.15), (15, 0.04), (200, 0.005)])
def test_targets_drawn_like_the_gauges_are_seldom_marked(gauges, most):
    random = np.random.default_rng(1)
    shares = [
        beyond_points(random.random((gauges, 2)), random.random((100, 2))).mean() for _ in range(50)
    ]
    assert np.mean(shares) < most


def test_a_gap_between_two_networks_is_beyond_both():
    west = np.random.default_rng(2).random((20, 2)) * 50
    gauges = np.vstack([west, west + np.array([1000, 0])])
    targets = [(25, 25), (500, 25), (1025, 25), (25, 150)]
    assert beyond_points(gauges, targets).tolist() == [False, True, False, True]


def test_gauges_in_a_line_cover_a_strip():
    gauges = [(x, 0) for x in range(0, 101, 10)]
    targets = [(55, 5), (55, 30), (105, 0), (130, 0)]
    assert beyond_points(gauges, targets).tolist() == [False, True, False, True]
    assert beyond_points(gauges, []).tolist() == []


def test_sizes_and_covariates_have_a_margin_and_pass_over_what_is_missing():
    sizes = beyond_sizes([60, np.nan, 1000], [29, 31, 1999, 2001, np.nan])
    assert sizes.tolist() == [True, False, False, True, False]
    climate = [(500, 7), (1500, 7)]
    targets = [(401, 7), (399, 7), (1601, np.nan), (np.nan, 7), (900, 8)]
    assert beyond_range(climate, targets).tolist() == [False, True, True, False, True]


def test_basins_are_labelled_with_each_reason():
    gauged = [square(x, y, 10) for x in (0, 10, 30) for y in (0, 20)]
    targets = [square(20, 10, 10), square(1, 1, 2), square(200, 0, 30), square(20, 0, 10)]
    found = basin_extrapolation(gauged, targets, climate=np.array([False, False, False, True]))
    assert found.labels() == ["", "size", "space, size", "climate"]
    assert "3 of 4 basins (1 in space, 2 in size, 1 in climate)" in found.summary("basins")
    assert Extrapolation({"space": np.array([False])}).summary() == ""
