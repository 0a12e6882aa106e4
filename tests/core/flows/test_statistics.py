"""Flow statistics against pandas, scipy and cases worked by hand."""

import numpy as np
import pandas as pd
import pytest
from basinwise.core import InputError, flow_statistics
from basinwise.core.flows.low_flows import baseflow_indices, low_flow_quantile
from basinwise.core.flows.screening import suspicions
from rivers import region
from scipy import stats

_, _, DATES, FLOW = region(6, years=12)
MONTH = DATES.astype("M8[M]").astype(int) % 12 + 1


def test_delaware_agrees_with_pandas_and_scipy(data):
    table = pd.read_csv(data / "delaware/daily_flow_m3s.csv", index_col=0, parse_dates=True)
    found = flow_statistics(table.to_numpy(), table.index.to_numpy(), year_start=4)
    assert found.mean == pytest.approx(table.mean().to_numpy())
    assert [found.q10, found.q50, found.q95] == pytest.approx(
        table.quantile([0.9, 0.5, 0.05]).to_numpy()
    )
    assert found.monthly == pytest.approx(table.groupby(table.index.month).mean().to_numpy())
    year = table.index.year - (table.index.month < 4)
    minima = table.rolling(7, center=True).mean().groupby(year).min().iloc[1:-1]
    assert found.years.tolist() == [43] * 8
    assert found.mam7 == pytest.approx(minima.mean().to_numpy())
    logs = np.log(minima)
    expected = [
        np.exp(stats.pearson3.ppf(0.1, x.skew(), x.mean(), x.std())) for _, x in logs.items()
    ]
    assert found.q710 == pytest.approx(expected)


def test_the_baseflow_index_worked_by_hand():
    # The blocks' minima are 4, 2, 5, 3, 6. Those of 2 and 3 turn, on days 7 and 17.
    flow = np.array([[9, 9, low, 9, 9] for low in (4, 2, 5, 3, 6)], dtype=float).ravel()
    under_the_line = 11 * (2 + 3) / 2
    assert baseflow_indices(flow[None]) == pytest.approx(under_the_line / (8 * 9 + 2 + 5 + 3))
    flow[8] = 2.05  # Below the line, which is 2.1 there, so the baseflow is the flow itself.
    assert baseflow_indices(flow[None]) == pytest.approx(
        (under_the_line - 0.05) / (7 * 9 + 2.05 + 10)
    )


@pytest.mark.parametrize(("dry_years", "chance"), [(1, 0.05 / 0.95), (2, None)])
def test_dry_years_enter_by_conditional_probability(dry_years, chance):
    logs = pd.Series(np.random.default_rng(0).normal(0, 0.4, 20 - dry_years))
    minima = np.append(np.exp(logs), [0.0] * dry_years)
    expected = (
        np.exp(stats.pearson3.ppf(chance, logs.skew(), logs.mean(), logs.std())) if chance else 0
    )
    assert low_flow_quantile(minima[None], 0.1)[0] == pytest.approx(expected)


def test_a_year_without_its_dry_season_is_no_whole_year():
    flow = FLOW[:, 0].copy()
    whole = flow_statistics(flow, DATES, year_start=1)
    flow[(np.datetime64("2005-06-01") <= DATES) & (np.datetime64("2005-08-01") > DATES)] = np.nan
    patchy = flow_statistics(flow, DATES, year_start=1)
    assert (whole.years[0], patchy.years[0]) == (12, 11)
    assert patchy.mam7[0] == pytest.approx(np.delete(whole.minima[0], 4).mean())


@pytest.mark.parametrize("missing", [11, 70])
def test_a_gap_does_not_hide_a_drought_that_was_measured_in_its_year(missing):
    days = np.arange("2001-01-01", "2013-01-01", dtype="M8[D]")
    flow = np.where(days.astype("M8[M]").astype(int) % 12 == 7, 2.0, 5.0)
    flow[days.astype("M8[M]") == np.datetime64("2005-08")] = 0.2
    whole = flow_statistics(flow, days, year_start=1)
    flow[np.flatnonzero(days == np.datetime64("2005-01-10")) + np.arange(missing)] = np.nan
    patchy = flow_statistics(flow, days, year_start=1)
    assert patchy.mam7 == pytest.approx([(11 * 2 + 0.2) / 12])
    assert patchy.q710 == pytest.approx(whole.q710)


def test_months_that_are_seldom_measured_keep_their_weight():
    flow = np.where(MONTH <= 6, 10.0, 2.0)
    flow[(MONTH <= 6) & (np.datetime64("2003-01-01") < DATES)] = np.nan
    found = flow_statistics(flow, DATES)
    assert (found.mean[0], found.q10[0]) == pytest.approx((2 + 8 * 181.25 / 365.25, 10), rel=1e-3)


@pytest.mark.parametrize(
    ("steps", "lacking", "reason"),
    [
        ((MONTH > 3) & (MONTH < 11), "mean q10 q50 q95 mam7 q710 bfi", "misses some months"),
        (np.arange(len(DATES)) < 1500, "q710", "7Q10 needs 10 whole years, not 4"),
        (np.arange(len(DATES)) < 500, "mam7 q710", "MAM7 needs 2"),
        (DATES.astype("M8[M]") == DATES, "mam7 q710 bfi", "need daily flows"),
    ],
)
def test_what_a_record_is_too_short_for_is_nan_with_its_reason(steps, lacking, reason):
    found = flow_statistics(FLOW[steps, 0], DATES[steps], year_start=1)
    names = ["mean", "q10", "q50", "q95", "mam7", "q710", "bfi"]
    assert [name for name in names if np.isnan(getattr(found, name)[0])] == lacking.split()
    assert reason in found.reasons[0]


def test_a_river_that_is_always_dry_and_a_gauge_without_flows():
    found = flow_statistics(np.column_stack([0 * FLOW[:, 0], np.nan * FLOW[:, 0]]), DATES)
    assert (found.mean[0], found.q710[0], found.years[1]) == (0, 0, 0)
    assert np.isnan([*found.bfi, found.mean[1]]).all()


@pytest.mark.parametrize("stations", [1, 6])
@pytest.mark.parametrize(
    ("first", "last", "factor"),
    [
        ("2009-01-01", "2012-12-31", 35.3),
        ("2005-01-01", "2005-12-31", 0.001),
        ("2001-01-01", "2004-12-31", 2.5),
    ],
)
def test_a_change_of_unit_and_a_jump_are_found(stations, first, last, factor):
    flow = FLOW[:, :stations].copy()
    assert not suspicions(flow, DATES)
    flow[(np.datetime64(first) <= DATES) & (np.datetime64(last) >= DATES), 0] *= factor
    (found,) = suspicions(flow, DATES)
    assert (found.station, found.kind) == (0, "jump")
    assert found.size == pytest.approx(factor, rel=0.3)
    assert abs((found.last - np.datetime64(last)).astype(int)) < 100


def test_a_constant_run_is_found_and_a_dry_one_is_not():
    flow = FLOW[:, 0].copy()
    flow[100:160], flow[500:600] = 1.5, 0
    (found,) = suspicions(flow[:, None], DATES)
    assert (found.kind, found.first, found.last, found.size) == (
        "constant",
        DATES[100],
        DATES[159],
        1.5,
    )


@pytest.mark.parametrize(
    ("flow", "dates", "message"),
    [
        ([1, 2], ["2001-01-02", "2001-01-01"], "must rise"),
        ([1], DATES, "shape"),
        ([-1], DATES[:1], "negative"),
    ],
)
def test_bad_arguments(flow, dates, message):
    with pytest.raises(InputError, match=message):
        flow_statistics(flow, dates)


def test_a_series_has_the_same_baseflow_index_alone_as_among_others():
    flow = np.random.default_rng(0).lognormal(size=(6, 403))
    flow[1], flow[2], flow[3] = 0, np.exp(np.arange(403) / 9), 2
    for gap in (slice(0), slice(100, 130)):
        flow[4, gap] = np.nan
        alone = [baseflow_indices(series[None])[0] for series in flow]
        np.testing.assert_allclose(baseflow_indices(flow), alone, rtol=1e-12)
        assert np.isnan(alone[1:3]).all()
        assert alone[3] == 1


@pytest.mark.parametrize("years", [3, 8, 20])
def test_a_part_year_gives_its_season_no_more_weight(years):
    dates = np.arange("2001-06-01", f"{2001 + years}-10-01", dtype="M8[D]")
    is_monsoon = np.isin(dates.astype("M8[M]").astype(int) % 12, [5, 6, 7, 8])
    found = flow_statistics(np.where(is_monsoon, 100.0, 1), dates)
    assert found.mean[0] == pytest.approx(1 + 99 * 122 / 365.25)
    assert found.duration[found.exceedance == 0.34].item() == 1
