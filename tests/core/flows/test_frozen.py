import numpy as np
import pytest
from basinwise.core.flows.frozen import with_winter_zeros
from basinwise.core.flows.records import Flows, period_means

FROZEN = np.array([0, 0, 0, 2, 9, 6, 3, 2, 1, 0, 0, 0.0])
MONSOON = np.array([0, 0, 0, 0, 0, 8, 30, 25, 9, 0, 0, 0.0])


def filled(*tables):
    """Tables of [year, month] through the winter rule; the first one's result."""
    values = np.array([table.ravel() for table in tables])
    station, month = np.nonzero(np.isfinite(values))
    days = (np.datetime64("1990-01") + month * np.timedelta64(1, "M")).astype("M8[D]")
    flows = Flows(list("ABC"[: len(tables)]), station, days, values[station, month], "month")
    return period_means(with_winter_zeros(flows)[0], "month", 0.8)[1][..., 0]


def test_a_missing_wet_season_stays_missing():
    record = np.tile(MONSOON, (4, 1))
    record[2, 3:10] = np.nan
    expected = np.tile(MONSOON, (4, 1))
    expected[2, 5:9] = np.nan
    assert filled(record) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("winters", [[1], [0, 1, 2]])
def test_a_frozen_rivers_missing_winters_are_zero(winters):
    record = np.tile(FROZEN, (4, 1))
    for year in winters:
        record[year, 10:] = record[year + 1, :2] = np.nan
    assert filled(record) == pytest.approx(np.tile(FROZEN, (4, 1)))


def test_a_season_that_a_gauge_never_measured_is_judged_by_the_other_gauges():
    seasonal = np.tile(FROZEN, (4, 1))
    seasonal[:, [0, 1, 10, 11]] = np.nan
    assert (filled(seasonal, np.tile(FROZEN + 0.1, (4, 1)))[1:3, [0, 1, 10, 11]] == 0).all()
    never_in_the_rains = np.tile(np.where(MONSOON > 0, np.nan, 0), (4, 1))
    assert np.isnan(filled(never_in_the_rains, np.tile(MONSOON, (4, 1)))[:, 5:9]).all()
    assert np.isnan(filled(never_in_the_rains[:1])[:, 5:9]).all()
