"""Storage for a yield, against the textbook's rule and a plain simulation."""

import numpy as np
import pytest
from basinwise.core import storage_yield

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


@pytest.mark.parametrize(("reliability", "may_fail"), [(0.95, 2), (0.8, 8)])
def test_the_storage_is_the_least_that_fails_seldom_enough(reliability, may_fail):
    for rate, capacity in zip(YIELDS[2:], storage_yield(FLOW, YIELDS[2:], reliability=reliability)):
        assert (
            failing_years(rate, capacity + 1e-6) <= may_fail < failing_years(rate, capacity - 1e-4)
        )


def test_storage_never_falls_as_yield_or_reliability_rises():
    table = np.array([storage_yield(FLOW, YIELDS, reliability=r) for r in (0, 0.5, 0.9, 0.95, 1)])
    assert (np.diff(table, axis=0) >= 0).all()
    assert (np.diff(table, axis=1) >= 0).all()


def test_the_environmental_flow_passes_first():
    flow = np.where(np.arange(12) == 5, 1.5, 9.0)[None]
    assert storage_yield(flow, [2, 8], environmental_flow=1)[0] == pytest.approx(1.5 * MONTHS[5])
    assert np.isnan(storage_yield(flow, [8], environmental_flow=1)).all()
