"""Storage for a yield, against the textbook's rule and a plain simulation."""

import numpy as np
import pytest
from basinwise.core import storage_yield
from basinwise.core.supply.storage import sized_storage
from decisions import later_failures

MONTHS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]) * 0.0864
RANDOM = np.random.default_rng(0)
FLOW = RANDOM.gamma(1.5, 1, (40, 12)) * RANDOM.gamma(8, 1 / 8, (40, 1))
YIELDS = FLOW.mean() * np.linspace(0.05, 0.95, 10)


def failing_years(rate, capacity):
    stored, failed = capacity, set()
    for run in range(2):
        for (year, month), flow in np.ndenumerate(FLOW):
            stored = min(stored + (flow - rate) * MONTHS[month], capacity)
            if stored < 0 and run:
                failed.add(year)
            stored = max(stored, 0)
    return len(failed)


def test_full_reliability_is_the_sequent_peak_rule():
    deficit = deepest = np.zeros(len(YIELDS))
    for (_, month), flow in [*np.ndenumerate(FLOW)] * 2:
        deficit = np.maximum(deficit + (YIELDS - flow) * MONTHS[month], 0)
        deepest = np.maximum(deepest, deficit)
    assert storage_yield(FLOW, YIELDS, reliability=1) == pytest.approx(deepest)


@pytest.mark.parametrize(("reliability", "may_fail"), [(0.95, 1), (0.8, 7)])
def test_the_storage_is_the_least_that_fails_seldom_enough(reliability, may_fail):
    """Failing in k of 40 years means failing in (k + 1) / 41 of later ones."""
    rate = YIELDS[2]
    (capacity,) = storage_yield(FLOW, [rate], reliability=reliability)
    assert failing_years(rate, capacity + 1e-6) <= may_fail < failing_years(rate, capacity - 1e-4)


def test_a_reservoir_that_carries_water_over_may_fail_in_fewer_years():
    sizes = storage_yield(FLOW, YIELDS[2:], reliability=0.8)
    failed = [failing_years(rate, size + 1e-6) for rate, size in zip(YIELDS[2:], sizes)]
    assert failed == sorted(failed, reverse=True)
    assert failed[0] == 7 > failed[-1] > 0


@pytest.mark.parametrize(("years", "asked"), [(20, 0.95), (25, 0.998), (60, 0.9)])
def test_the_stated_reliability_holds_in_later_years(years, asked):
    """Rivers of another kind than those that the allowance was set on: gamma, and persistent."""
    random = np.random.default_rng(years)
    wetness = random.gamma(5, 1 / 10, (years + 101, 1, 400))
    seasons = 1.2 + np.sin(np.arange(12) * np.pi / 6)[:, None]
    flow = (wetness[1:] + wetness[:-1]) * seasons * random.gamma(3, 1 / 3, (years + 100, 12, 400))
    flow /= flow[:years].mean(axis=(0, 1))
    for rate in (0.3, 0.6, 0.85):
        sized = sized_storage(flow[:years], [rate], reliability=asked)
        promised = 1 - sized.reliability.mean()
        failed = later_failures(flow[years:], rate, sized.storage[:, 0]).mean()
        assert 0.6 * promised < failed < 1.25 * promised


def test_25_years_bear_no_more_than_25_in_26():
    for asked in (0.97, 0.998, 1):
        sized = sized_storage(FLOW[:25], YIELDS[1:2], reliability=asked)
        assert sized.reliability == pytest.approx([25 / 26])


def test_storage_never_falls_as_yield_or_reliability_rises():
    table = np.array([storage_yield(FLOW, YIELDS, reliability=r) for r in (0, 0.5, 0.9, 0.95, 1)])
    assert (np.diff(table, axis=0) >= 0).all()
    assert (np.diff(table, axis=1) >= 0).all()


def test_the_environmental_flow_passes_first():
    flow = np.where(np.arange(12) == 5, 1.5, 9.0)[None]
    assert storage_yield(flow, [2, 8], environmental_flow=1)[0] == pytest.approx(1.5 * MONTHS[5])
    assert np.isnan(storage_yield(flow, [8], environmental_flow=1)).all()
