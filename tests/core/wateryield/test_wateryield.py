import numpy as np
import pytest
from basinwise.core import Grid, Outline, Variogram
from basinwise.core.flows import Flows, period_means, with_winter_zeros
from basinwise.core.wateryield import WaterYield, annual_trend, cells_of_pieces
from scipy import stats
from scipy.spatial.distance import cdist
from shapes import square

GRID = Grid.covering((0, 0, 3e5, 3e5), 12_500)


def cells_of(outline):
    return cells_of_pieces(GRID, np.ones(GRID.shape, bool), np.ones(GRID.size), outline, [outline])


def as_records(stations, depth):
    month, station = np.indices(depth.shape).reshape(2, -1)
    return stations[station], 2000 + month // 12, month % 12 + 1, depth.ravel()


def trial(seed, outlines, persistence):
    """The true mm of one year, and the account."""
    random = np.random.default_rng(seed)
    stations = random.uniform(0, 3e5, (45, 2))
    places = np.vstack([stations, GRID.centres()])
    factor = np.linalg.cholesky(np.exp(-cdist(places, places) / 6e4))
    lasting, passing = (factor @ random.standard_normal((len(places), n)) for n in (1, 12))
    field = persistence**0.5 * lasting + (1 - persistence) ** 0.5 * passing
    depth = (10 ** (1.6 + 0.3 * np.cos(np.arange(12) / 2) + 0.2 * field) - 1).T
    model = WaterYield(zones=outlines).fit(*as_records(stations, depth[:, :45]))
    return depth[:, 45:].sum(axis=0).reshape(GRID.shape), model.predict(GRID)


@pytest.mark.parametrize(
    ("persistence", "strips", "trials"), [(0.8, 1, 75), (0.1, 1, 25), (0.8, 2, 25)]
)
def test_annual_intervals_cover_the_truth_and_are_not_needlessly_wide(persistence, strips, trials):
    outlines = [Outline([(square(i, 0, 1) * (3e5 / strips, 3e5))]) for i in range(strips)]
    results = [trial(seed, outlines, persistence) for seed in range(trials)]
    yields = [(mm.sum() * 12.5**2 * 1e-6, account.annual_yield) for mm, account in results]
    maps = [(mm, account.mean_runoff) for mm, account in results]
    covered = np.mean([total.lower <= truth <= total.upper for truth, total in yields])
    scaled = np.sqrt(np.mean([((truth - total.value) / total.se) ** 2 for truth, total in yields]))
    cells_covered = np.mean([(runoff.lower <= mm) & (mm <= runoff.upper) for mm, runoff in maps])
    assert 0.9 <= cells_covered <= 0.98
    assert covered >= 0.88
    assert 0.7 <= scaled <= 1.25


def test_the_variance_of_a_sum_equals_the_sum_over_all_pairs():
    cells = cells_of(Outline([[(1e4, 2e4), (2.8e5, 5e4), (9e4, 2.5e5)]]))
    v = Variogram("spherical", 2, 2e5, 0.3, azimuth=30, ratio=0.4)
    gain = np.random.default_rng(0).random(len(cells.cells))
    weights = cells.km2.toarray()[0] * gain
    east, north = (cells.centres[:, None] - cells.centres).transpose(2, 0, 1)
    turn = np.arctan2(east, north) - np.radians(30)
    gamma = v.semivariance(np.hypot(east, north) * np.hypot(np.cos(turn), np.sin(turn) / 0.4))
    assert cells.prior_variance(v, gain) == pytest.approx([weights @ (2.3 - gamma) @ weights])


@pytest.mark.parametrize("years", [8, 30, 45])
def test_trend_agrees_with_scipy(years):
    random = np.random.default_rng(years)
    times = 1970 + np.arange(years)
    values = random.normal(10, 2, (years, 40)) + np.outer(
        np.arange(years), random.normal(0, 0.05, 40)
    )
    values[:, 20:] = values[:, 20:].round()
    values[random.random(values.shape) < 0.12] = np.nan
    trend = annual_trend(times, values)
    for cell, series in enumerate(values.T):
        x, y = times[np.isfinite(series)], series[np.isfinite(series)]
        assert trend.slope[cell] == pytest.approx(stats.theilslopes(y, x)[0])
        assert trend.p_value[cell] == pytest.approx(stats.kendalltau(x, y)[1])
        assert trend.variability[cell] == pytest.approx(y.std(ddof=1) / y.mean())


@pytest.mark.parametrize(
    ("before", "after", "january"), [(0, 0, 0), (0, 1, np.nan), (1, 0, np.nan)]
)
def test_the_winter_rule_needs_zero_on_both_sides(before, after, january):
    days = np.array(["1990-12-20", "1991-03-05"], "M8[D]")
    flows, _ = with_winter_zeros(
        Flows(["A"], np.zeros(2, int), days, np.array([before, after], float))
    )
    assert period_means(flows, "month", 0.8)[1][1, 0, 0] == pytest.approx(january, nan_ok=True)
