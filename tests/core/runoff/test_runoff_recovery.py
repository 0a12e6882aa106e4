"""The runoff models find the parameters of data that were made from known ones."""

import numpy as np
import pytest
from basinwise.core import Budyko, Climate, CoupledRunoff, Grid, TopKriging, Variogram, fu_runoff
from calibration_basins import World
from scipy.spatial.distance import cdist
from shapes import square


def climate_of(random, count):
    return Climate(random.uniform(500, 2000, count), random.uniform(600, 1100, count))


def on_curve(climate, omega):
    return fu_runoff(climate.precipitation, climate.pet, omega)


def small_basins(random, count):
    """Squares of 1 km², so small beside their spacing that each is all but a point."""
    corners = random.uniform(0, 200_000, (count, 2))
    return corners, [square(x, y, 1000) for x, y in corners]


@pytest.mark.parametrize("fit", ["least-squares", "mean", "mae"])
@pytest.mark.parametrize("omega", [1.8, 3.4])
def test_budyko_recovers_omega(fit, omega):
    random = np.random.default_rng(0)
    climate = climate_of(random, 30)
    runoff = on_curve(climate, omega) * random.normal(1, 0.01, 30)
    assert Budyko(fit=fit).fit(runoff, climate).omega == pytest.approx(omega, rel=0.03)


def test_budyko_recovers_errors_that_grow_with_the_runoff():
    random = np.random.default_rng(0)
    climate = climate_of(random, 150)
    runoff = on_curve(climate, 2.5) * random.normal(1, 0.08, 150)
    estimate = Budyko().fit(runoff, climate).predict(Climate([700, 1800], [900, 900]))
    assert estimate.se / estimate.value == pytest.approx([0.08, 0.08], rel=0.3)


@pytest.mark.parametrize("true_range", [10_000, 30_000])
def test_topkriging_recovers_range_and_sill(true_range):
    fits = []
    for seed in range(5):
        random = np.random.default_rng(seed)
        corners, basins = small_basins(random, 70)
        factor = np.linalg.cholesky(np.exp(-cdist(corners, corners) / true_range))
        runoff = 600 + 80 * factor @ random.standard_normal(70)
        fits.append(TopKriging().fit(basins, runoff).variogram)
    assert np.median([fit.range for fit in fits]) == pytest.approx(true_range, rel=0.4)
    assert np.median([fit.sill for fit in fits]) == pytest.approx(80**2, rel=0.4)
    assert sum(fit.short_share > 0 for fit in fits) <= 1, "a second scale is invented"


def test_topkriging_finds_a_second_scale_in_basins_of_many_sizes():
    world = World((("exponential", 80, 100), ("exponential", 80, 5)))
    fits = []
    for seed in range(5):
        random = np.random.default_rng(seed)
        field = world.field(random)
        sides = random.choice([2, 4, 10, 25], 120)
        boxes = np.column_stack([random.integers(0, 275, (120, 2)), sides])
        runoff = [800 + field[x : x + side, y : y + side].mean() for x, y, side in boxes]
        fits.append(TopKriging().fit([1000 * square(*box) for box in boxes], runoff).variogram)
    assert np.median([fit.short_share for fit in fits]) == pytest.approx(0.5, abs=0.25)
    assert 2500 < np.median([fit.short_range for fit in fits]) < 10_000


def test_topkriging_cells_keep_their_gauges_water_only_with_the_balance():
    basins = [square(x, 0, 10_000) for x in (0, 20_000, 40_000)]
    grid = Grid.covering((0, 0, 50_000, 10_000), 1000)
    variogram = Variogram("exponential", 5000, 20_000, nugget=5000)

    def mean_over_middle_basin(water_balance):
        model = TopKriging(variogram=variogram, water_balance=water_balance)
        return model.fit(basins, [300, 500, 320]).surface(grid).value[:, 20:30].mean()

    assert mean_over_middle_basin(True) == pytest.approx(500, rel=0.01)
    assert mean_over_middle_basin(False) < 470


def test_the_coupling_beats_the_curve_and_the_kriging_alone():
    random = np.random.default_rng(0)
    corners, basins = small_basins(random, 50)
    climate = climate_of(random, 50)
    runoff = on_curve(climate, 2.2) + 60 * np.sin(corners[:, 0] / 40_000)
    model = CoupledRunoff(coupling="residual").fit(basins[:35], runoff[:35], climate[:35])
    targets, target_climate = basins[35:], climate[np.arange(35, 50)]

    def error(estimate):
        return np.abs(estimate.value - runoff[35:]).mean()

    alone = min(
        error(model.budyko.predict(target_climate)), error(model.topkriging.predict(targets))
    )
    assert error(model.predict(targets, target_climate)) < 0.5 * alone


def test_the_drift_is_chosen_where_runoff_follows_the_curve_at_half_its_slope():
    random = np.random.default_rng(0)
    _, basins = small_basins(random, 25)
    climate = climate_of(random, 25)
    runoff = 200 + 0.5 * on_curve(climate, 2.5) + random.normal(0, 5, 25)
    model = CoupledRunoff(omega=2.5).fit(basins, runoff, climate)
    assert model.coupling == "drift"
    assert model.leave_one_out().scores().rmse < 10
