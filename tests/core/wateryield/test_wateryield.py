import calibration_yield as calibration
import numpy as np
import pytest
from basinwise.core import Grid, Outline, Variogram
from basinwise.core.flows.frozen import with_winter_zeros
from basinwise.core.flows.records import Flows, period_means
from basinwise.core.wateryield.layout import cells_of_pieces
from basinwise.core.wateryield.trend import annual_trend
from scipy import stats

GRID = Grid.covering((0, 0, 3e5, 3e5), 12_500)


def cells_of(outline):
    return cells_of_pieces(GRID, np.ones(GRID.shape, bool), np.ones(GRID.size), outline, [outline])


@pytest.mark.parametrize("land", ["45 stations", "errors that hardly persist", "two zones"])
def test_annual_intervals_cover_the_truth_and_are_not_needlessly_wide(land):
    figures = calibration.coverage(calibration.INTERVAL_LANDS[land], trials=12)
    assert 0.9 <= figures["cells"] <= 0.98
    assert figures["annual"] >= 0.88
    assert 0.7 <= figures["error over se"] <= 1.25


def test_annual_intervals_hold_where_most_months_are_dry():
    figures = calibration.coverage(calibration.DRY, trials=6)
    assert min(figures["annual"], figures["cells"]) >= 0.85


def test_a_changing_network_makes_no_trend_and_hides_none():
    assert calibration.trend_share(calibration.CHANGING, trials=2)["account"] <= 0.15
    rising = calibration.TREND_LANDS["a rise of 20 %"]
    assert calibration.trend_share(rising, trials=1)["account"] >= 0.8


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
    trend = annual_trend(times, values, independent=True)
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


@pytest.mark.parametrize(
    ("persistence", "rise", "least", "most"),
    [(0, 0, 0.02, 0.06), (0.5, 0, 0.03, 0.08), (0, 2, 0.72, 1), (0.5, 4, 0.75, 1)],
)
def test_persistence_is_no_trend_and_a_trend_is_still_found(persistence, rise, least, most):
    values = np.random.default_rng(0).normal(size=(30, 2000))
    for year in range(1, 30):
        values[year] = persistence * values[year - 1] + np.sqrt(1 - persistence**2) * values[year]
    values += 10 + rise * np.arange(30)[:, None] / 30
    assert least <= np.mean(annual_trend(np.arange(1991, 2021), values).p_value < 0.05) <= most
