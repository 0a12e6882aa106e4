"""Gauges that are read in the five wet months alone, against their whole records."""

import numpy as np
import pytest
from basinwise.core import ModelledRunoff, UngaugedFlows
from rivers import region

BASINS, KM2, DATES, TEMPERATE = region(32, years=3)
IS_DRY = ~np.isin(DATES.astype("M8[M]").astype(int) % 12, [10, 11, 0, 1, 2])
DRY_SHARES = 0.4 * np.exp(np.random.default_rng(0).normal(0, 0.5, len(KM2)))
FLOW = TEMPERATE * np.where(IS_DRY[:, None], DRY_SHARES, 1)
GAUGES, SEASONAL = 12, 10
GUESS = ModelledRunoff(DATES, 86.4 * TEMPERATE / KM2)
"""It knows the weather, and gives the dry months far too much."""


def means(is_seasonal, guess, regulated=None):
    """The rows of every basin's mean and its limits, over its true mean."""
    flow = FLOW[:, :GAUGES].copy()
    if is_seasonal:
        flow[IS_DRY, :SEASONAL] = np.nan
    model = UngaugedFlows().fit(
        BASINS[:GAUGES], flow, DATES, regulated=regulated, runoff=guess and guess[:GAUGES]
    )
    return model.predict(BASINS, runoff=guess).statistics["mean"] / FLOW.mean(axis=0)


@pytest.mark.parametrize("guess", [GUESS, None], ids=["weather", "none"])
@pytest.mark.parametrize("dams", [0, 8])
def test_the_means_interval_holds_and_at_most_doubles(guess, dams):
    regulated = np.where(np.arange(GAUGES) < dams, 1, np.nan)
    whole, (value, lower, upper) = (means(x, guess, regulated) for x in (False, True))
    is_held = (lower < 1) & (upper > 1)
    assert is_held[:SEASONAL].mean() >= 0.9
    assert is_held[GAUGES:].mean() >= 0.9
    assert np.median((upper / lower)[GAUGES:]) < 2 * np.median((whole[2] / whole[1])[GAUGES:])
    # The wet months alone, or the guess's own dry ones, would give over a third too much.
    assert np.median(value[:SEASONAL]) == pytest.approx(1, abs=0.15)


def test_a_gauge_that_is_read_all_year_stays_sure_among_seasonal_ones():
    _, lower, upper = means(True, GUESS)[:, SEASONAL:GAUGES]
    assert (upper / lower < 1.2).all()
