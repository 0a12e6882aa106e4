"""Filled flows against the flows that were taken out."""

from datetime import datetime, timedelta, timezone

import numpy as np
import pytest
from basinwise.core import fill_flows, nse
from rivers import region

_, _, DATES, FLOW = region(12, years=8)


@pytest.mark.parametrize(("gauges", "known_years"), [(12, 6), (12, 1), (2, 6)])
def test_intervals_hold_and_observations_stay(gauges, known_years):
    held = []
    for seed in range(6):
        _, _, dates, truth = region(gauges, years=8, seed=seed)
        flow, cut = truth.copy(), 365 * known_years
        flow[cut:, 0] = np.nan
        filled = fill_flows(flow, dates)
        assert (filled.filled == np.isnan(flow)).all()
        assert (filled.flow[~filled.filled] == truth[~filled.filled]).all()
        held.append(((filled.lower <= truth) & (truth <= filled.upper))[cut:, 0].mean())
    assert 0.9 <= np.mean(held) <= 0.985


def test_a_short_gap_joins_its_ends_where_the_regression_is_off():
    truth = FLOW.copy()
    truth[1000:1100, 0] *= 3
    flow = truth.copy()
    flow[1050:1053, 0] = np.nan
    assert fill_flows(flow, DATES).flow[1050:1053, 0] == pytest.approx(
        truth[1050:1053, 0], rel=0.25
    )


def test_days_without_any_gauge_are_bridged_if_few_and_else_stay_missing():
    flow = FLOW.copy()
    flow[100:103], flow[500:560] = np.nan, np.nan
    filled = fill_flows(flow, DATES)
    assert filled.flow[101] == pytest.approx(np.sqrt(FLOW[99] * FLOW[103]), rel=0.05)
    assert np.isnan(filled.flow[500:560]).all()
    assert not filled.filled[500:560].any()


def test_staggered_records_and_a_river_that_runs_dry():
    truth = FLOW.copy()
    truth[:, 0] = np.maximum(truth[:, 0] - np.quantile(truth[:, 0], 0.3), 0)
    flow = truth.copy()
    flow[:700, 0], flow[:1500, 1:6], flow[2000:, 6:] = np.nan, np.nan, np.nan
    filled = fill_flows(flow, DATES)
    assert np.median(nse(np.where(filled.filled, filled.flow, np.nan), truth, axis=0)) > 0.7
    assert (filled.flow[:700, 0] == 0).mean() == pytest.approx(
        (truth[:700, 0] == 0).mean(), abs=0.08
    )
    assert (filled.lower >= 0).all()


def test_the_skill_is_that_of_filling_each_year_in_its_absence():
    flow, dates, estimates = FLOW[:1095], DATES[:1095], []
    for year in (slice(start, start + 365) for start in (0, 365, 730)):
        blanked = flow.copy()
        blanked[year, 0] = np.nan
        estimates.append(fill_flows(blanked, dates).flow[year, 0])
    expected = nse(np.concatenate(estimates), flow[:, 0])
    assert fill_flows(flow, dates).skill.nse[0] == pytest.approx(expected)


def filled_year(own, donor):
    flow = np.column_stack([own, donor])
    flow[1100:1465, 0] = np.nan
    return nse(fill_flows(flow, DATES).flow[1100:1465, 0], own[1100:1465])


def test_a_donor_that_runs_a_day_ahead_is_read_a_day_ahead():
    donor = np.random.default_rng(0).lognormal(0, 0.3, len(DATES)) * FLOW[:, 0]
    assert filled_year(np.roll(donor, 1), donor) > 0.97


def test_a_season_that_the_donor_lacks_is_learnt():
    snowmelt = (1 + 0.4 * np.sin(2 * np.pi * np.arange(len(DATES)) / 365.25)) ** 2
    assert filled_year(snowmelt * FLOW[:, 0], FLOW[:, 0]) > 0.97


def test_several_donors_beat_the_best_one():
    parts = np.random.default_rng(0).lognormal(0, 0.3, (len(DATES), 4))
    assert filled_year(parts.sum(axis=1), parts) > 0.95


def test_dates_with_a_time_zone_keep_their_own_day():
    vienna = timezone(timedelta(hours=1))
    dates = [datetime(2001, month, 1, tzinfo=vienna) for month in range(1, 13)]
    assert str(fill_flows(np.arange(12.0), dates).dates[0]) == "2001-01-01"


def test_neighbours_found_in_blocks_are_those_of_the_whole_matrix():
    from basinwise.core.flows.regression import best_correlated

    series = np.random.default_rng(1).normal(size=(900, 30))
    expected = np.argsort(-np.corrcoef(series), axis=1)[:, 1:4]
    assert np.array_equal(best_correlated(series, 10, 0, 3), expected)


def test_a_month_takes_nothing_from_neighbours_whose_errors_do_not_last():
    random, months = np.random.default_rng(0), np.arange("1951-01", "2001-01", dtype="M8[M]")
    donor = random.uniform(3, 6, len(months))
    truth = np.column_stack([donor + random.normal(0, 0.3, len(months)), donor]) ** 2
    flow = truth.copy()
    flow[5::4, 0] = np.nan
    errors = np.sqrt(fill_flows(flow, months).flow[5::4, 0]) - np.sqrt(truth[5::4, 0])
    assert errors.std() < 1.1 * 0.3


def test_a_flashy_river_is_filled_with_its_whole_volume():
    storms = np.random.default_rng(0).gamma(1, 1, len(DATES))
    truth = np.column_stack([storms * FLOW[:, 1], FLOW[:, 1]])
    flow = truth.copy()
    flow[1460:, 0] = np.nan
    filled = fill_flows(flow, DATES).flow[1460:, 0]
    # The square of the mean root would carry π/4 of it.
    assert filled.sum() == pytest.approx(truth[1460:, 0].sum(), rel=0.06)
