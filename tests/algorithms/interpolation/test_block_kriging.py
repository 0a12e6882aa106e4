"""The mean over a polygon, against gstat's block kriging and against a known truth."""

import numpy as np
import pytest
from basinwise import core
from cases import random_field
from files import points, polygon, read_layer, write_layer

ORIGIN = np.array([5e5, 5.2e6])
XY = 1000 * np.array([[1, 4, 9, 12, 15, 3, 8, 14, 18, 6], [2, 11, 5, 14, 3, 17, 9, 8, 16, 1]]).T
RAIN = [12.0, 30.0, 18.0, 41.0, 15.0, 36.0, 27.0, 22.0, 47.0, 9.0]
SHAPES = [
    1000 * np.array(ring)
    for ring in (
        [(2, 2), (16, 3), (9, 15)],
        [(10, 10), (12, 10), (12, 12), (10, 12)],
        [(18, 0), (30, 0), (30, 6), (18, 6)],
    )
]


@pytest.mark.parametrize(
    ("variogram", "means", "errors"),
    [
        (
            {"MODEL": "exponential", "RANGE": 6000, "NUGGET": 15},
            [21.9541, 31.2725, 25.2156],
            [2.84786, 6.49770, 8.16701],
        ),
        (
            {"MODEL": "spherical", "RANGE": 14_000, "NUGGET": 0, "AZIMUTH": 30, "RATIO": 0.5},
            [21.5656, 33.6072, 25.7909],
            [2.35620, 5.76602, 7.48409],
        ),
    ],
)
def test_means_and_their_errors_are_those_of_gstat(qgis, here, variogram, means, errors):
    qgis.run(
        "kriging",
        INPUT=write_layer(here / "p.gpkg", points(XY + ORIGIN), z=RAIN),
        FIELD="z",
        TARGETS=write_layer(here / "t.gpkg", [polygon(s + ORIGIN) for s in SHAPES], n=[1, 2, 3]),
        SUPPORT="area",
        SILL=120,
        OUTPUT_TARGETS="o.gpkg",
        **variogram,
    )
    table = read_layer("o.gpkg")
    assert table.estimate.tolist() == pytest.approx(means, rel=0.002)
    assert table.se.tolist() == pytest.approx(errors, rel=0.01)


@pytest.mark.parametrize(
    ("transform", "neighbours"), [("none", 0), ("log10", 0), ("sqrt", 0), ("none", 12)]
)
def test_the_intervals_of_means_hold(transform, neighbours):
    random, held = np.random.default_rng(5), []
    square = np.array([(0, 0), (2e4, 0), (2e4, 2e4), (0, 2e4)])
    inside = core.Grid.covering((0, 0, 2e4, 2e4), 2000).centres()
    for _ in range(45 if transform == "sqrt" else 15):
        field, xy = random_field(random, 25_000), random.uniform(0, 1e5, (25, 2))
        corners = random.uniform(0, 8e4, (10, 1, 2))
        at_gauges, in_squares = field(xy), field(corners + inside)
        if transform == "log10":
            at_gauges, in_squares = (100 * np.exp(0.5 * each) for each in (at_gauges, in_squares))
        if transform == "sqrt":
            at_gauges, in_squares = (
                np.maximum(each + 1, 0) ** 2 for each in (at_gauges, in_squares)
            )
        model = core.Kriging(transform=core.Transform(transform), neighbours=neighbours)
        lower, upper = model.fit(xy, at_gauges).predict_means(corners + square).interval()
        truth = in_squares.mean(axis=1)
        held.append((lower <= truth) & (truth <= upper))
    assert 0.88 <= np.mean(held) <= 0.995
