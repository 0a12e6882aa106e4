import numpy as np
import pytest
from basinwise.core import Grid, InputError, Outline
from basinwise.core.wateryield.estimator import WaterYield
from basinwise.core.wateryield.polygons import distances_to, shared_cover
from shapely.geometry import Point, Polygon, box

GRID = Grid.covering((0, 0, 1e5, 1e5), 7000)
STATIONS = np.random.default_rng(0).uniform(0, 1e5, (6, 2))
MONTH, STATION = np.indices((24, 6)).reshape(2, -1)
RECORDS = {
    "points": STATIONS[STATION],
    "years": 2000 + MONTH // 12,
    "months": MONTH % 12 + 1,
    "depths": np.full(144, 50.0),
}
WEST, EAST = box(0, 0, 45e3, 1e5), box(45e3, 0, 1e5, 1e5)


def fitted(zones=None, **changes):
    return WaterYield(zones=zones).fit(**{**RECORDS, **changes})


def star_with_a_hole(seed):
    random = np.random.default_rng(seed)
    angle, radius = np.linspace(0, 2 * np.pi, 40, endpoint=False), random.uniform(2e4, 4.5e4, 40)
    shell = 5e4 + radius[:, None] * np.column_stack([np.cos(angle), np.sin(angle)])
    hole = 5e4 + (shell - 5e4) / 4
    return Outline([shell], [hole]), Polygon(shell, [hole])


def test_regions_across_zones_get_their_exact_volumes():
    triangle = Polygon([(3300, 1700), (93_300, 1700), (41_000, 81_700)])
    account = fitted([WEST, EAST]).predict(GRID, [triangle, WEST, box(4e4, 0, 46e3, 1e3)])
    assert account.years.tolist() == [2000, 2001]
    assert account.area_km2 == pytest.approx([3600, 4500, 6])
    assert account.mean_yield.value == pytest.approx([2.16, 2.7, 0.0036])
    assert account.annual_yield.upper == pytest.approx(np.tile([2.16, 2.7, 0.0036], (2, 1)))
    assert account.annual_runoff.value == pytest.approx(np.full((2, *GRID.shape), 600))


def test_a_zone_off_the_grid_does_no_harm():
    account = fitted([WEST, box(2e5, 0, 3e5, 1e5)]).predict(GRID, [WEST, EAST])
    assert account.mean_yield.value == pytest.approx([2.7, np.nan], nan_ok=True)


@pytest.mark.parametrize("masked", [False, True])
def test_an_unknown_month_is_not_zero(masked):
    depths = np.where(MONTH == 14, np.nan, 50.0)
    if masked:
        depths = np.ma.masked_equal(np.nan_to_num(depths, nan=-9999), -9999)
    account = fitted(depths=depths).predict(GRID, [WEST])
    assert account.annual_yield.value[:, 0] == pytest.approx([2.7, np.nan], nan_ok=True)
    assert account.mean_yield.value == pytest.approx([2.7])


def test_the_period_chooses_the_years():
    model = fitted(depths=np.where(MONTH < 12, 50.0, 100.0), period=(2001, 2001))
    assert model.predict(GRID, [WEST]).mean_yield.value == pytest.approx([5.4])


def test_leave_one_out_is_calibrated_and_says_where():
    depths = np.random.default_rng(1).lognormal(3, 0.3, 144)
    validation = fitted(depths=depths).leave_one_out()
    assert validation.predicted.value.sum() == pytest.approx(depths.sum())
    first = (validation.points == STATIONS[0]).all(axis=1)
    assert validation.observed[first] == pytest.approx(depths[STATION == 0])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: WaterYield(buffer=np.nan), "buffer"),
        (lambda: WaterYield(back_transform="mean"), "no back-transform"),
        (lambda: WaterYield(zones=[]), "zones is empty"),
        (lambda: WaterYield(zones=[WEST, box(4e4, 0, 1e5, 1e5)]), "overlap"),
        (lambda: WaterYield().predict(GRID), "call fit"),
        (lambda: fitted(points=STATIONS), "6 numbers"),
        (lambda: fitted(points=np.full((144, 2), np.nan)), "finite"),
        (lambda: fitted(months=MONTH % 12), "1 for January"),
        (lambda: fitted(months=["May"] * 144), "must be numbers"),
        (lambda: fitted(years=2000 + MONTH / 12), "whole numbers"),
        (lambda: fitted(years=MONTH * 10**9), "span at most"),
        (lambda: fitted(depths=np.full(144, -9999)), "negative"),
        (lambda: fitted(depths=np.full(144, np.nan)), "No depth"),
        (lambda: fitted(period=(2001, 2000)), "in order"),
        (lambda: fitted(period=(1990, 1991)), "No station"),
        (lambda: fitted(months=np.ones(144)).predict(GRID), "all twelve months"),
        (lambda: fitted(points=np.ones((144, 2))).leave_one_out(), "two stations"),
        (lambda: fitted().predict(Grid.covering((8, 47, 12, 52), 1)), "degrees"),
        (lambda: fitted().predict(Grid.covering((0, 5e6, 1e5, 6e6), 1e5)), "same projection"),
        (lambda: fitted().predict(GRID, []), "regions is empty"),
        (lambda: fitted().predict(GRID, [box(0, 0, 2e5, 1e5)]), "beyond the grid"),
        (lambda: fitted([WEST]).predict(GRID, [EAST]), "no land in common"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize("seed", range(3))
def test_distances_and_shared_cover_agree_with_shapely(seed):
    (zone, zone_shape), (region, region_shape) = star_with_a_hole(seed), star_with_a_hole(seed + 9)
    points = np.vstack([np.random.default_rng(seed).uniform(-1e5, 2e5, (200, 2)), GRID.centres()])
    expected = [zone_shape.distance(Point(point)) for point in points]
    assert distances_to(zone, points) == pytest.approx(expected, abs=1e-5)
    assert not distances_to(zone, zone.rings[0]).any()
    both = zone_shape.intersection(region_shape)
    cells = [box(*(centre - 3500), *(centre + 3500)) for centre in GRID.centres()]
    expected = [both.intersection(cell).area / cell.area for cell in cells]
    shares = shared_cover(zone, region, GRID, np.arange(GRID.size))
    assert shares == pytest.approx(expected, abs=1e-8)
