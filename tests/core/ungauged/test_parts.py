"""Each part of the estimate, on a region that is made so that only this part can get it right."""

import numpy as np
import pytest
from basinwise.core import Climate, UngaugedFlows, nse
from basinwise.core.ungauged.uncertainty import IntervalSizing, folds_by_size
from rivers import region, square
from scipy.signal import lfilter

DATES = np.arange("2001-01-01", "2005-01-01", dtype="M8[D]")


def scattered(count, seed, km2=100.0):
    random = np.random.default_rng(seed)
    xy, km2 = random.uniform(0, 2e5, (count, 2)), np.broadcast_to(km2, count)
    return random, xy, [square(*centre, area) for centre, area in zip(xy, km2)]


def shared_weather(random):
    return lfilter([0.6], [1, -0.8], random.standard_normal(len(DATES)))


def test_a_larger_basin_answers_later():
    km2 = np.append(np.geomspace(20, 400, 16), 2500)
    random, _, basins = scattered(17, 2, km2)
    days, weather = (
        np.arange(len(DATES)),
        np.convolve(shared_weather(random), [0.25, 0.5, 0.25], "same"),
    )
    late = np.transpose([np.interp(days - 0.2 * np.log(area), days, weather) for area in km2])
    flow = km2 * 0.01 * (1 + 0.2 * late) ** 3
    model = UngaugedFlows().fit(basins[:16], flow[:, :16], DATES)
    assert nse(model.predict(basins[16:]).flow[:, 0], flow[:, 16]) > 0.99


def test_a_series_gets_back_the_variability_that_kriging_smooths_away():
    random, _, basins = scattered(20, 3)
    noise = shared_weather(random)[:, None] + random.standard_normal((len(DATES), 20))
    flow = np.exp(0.5 * noise)
    found = UngaugedFlows().fit(basins[:15], flow[:, :15], DATES).predict(basins[15:])
    truth = np.quantile(flow[:, 15:], 0.9, axis=0)
    assert found.statistics["q10"][0].mean() == pytest.approx(truth.mean(), rel=0.03)


def test_low_flows_keep_a_floor_that_kriging_smooths_away():
    random, _, basins = scattered(20, 4)
    noise = shared_weather(random)[:, None] + random.standard_normal((len(DATES), 20))
    flow = 1 + np.exp(noise)
    found = UngaugedFlows().fit(basins[:15], flow[:, :15], DATES).predict(basins[15:])
    assert found.statistics["q95"][0] == pytest.approx(np.quantile(flow[:, 15:], 0.05, 0), rel=0.1)


def test_runoff_follows_the_area_where_the_gauges_show_it():
    basins, km2, dates, flow = region(40, years=2)
    flow = flow * (km2 / 100) ** -0.6
    found = UngaugedFlows().fit(basins[:28], flow[:, :28], dates).predict(basins[28:])
    assert np.abs(np.log(found.statistics["mean"][0] / flow[:, 28:].mean(axis=0))).mean() < 0.15


def test_far_gauges_stand_in_for_years_that_the_near_ones_lack():
    basins, _, dates, truth = region(31, years=3)
    far = [outline + (3e6, 0) for outline in basins[25:30]]
    flow = truth[:, :30].copy()
    flow[:365, :25] = np.nan
    found = UngaugedFlows().fit(basins[:25] + far, flow, dates).predict(basins[30:])
    assert np.isfinite(found.flow).all()


@pytest.mark.parametrize("trait", ["elevation_m", "lake_share", "covariate"])
def test_a_basin_leans_on_gauges_that_are_like_it(trait):
    random, _, basins = scattered(40, 5)
    is_other = np.arange(40) % 2 == 1
    regimes = np.exp(0.5 * np.transpose([shared_weather(random), shared_weather(random)]))
    flow = regimes[:, is_other.astype(int)]

    def given(rows):
        if trait == "covariate":
            unknown = np.full(40, np.nan)
            return {"climate": Climate(unknown, unknown, 1.0 * is_other)[rows]}
        return {trait: is_other[rows] * {"elevation_m": 1500, "lake_share": 0.15}[trait]}

    gauges, sites = slice(30), slice(30, None)
    model = UngaugedFlows().fit(basins[gauges], flow[:, gauges], DATES, **given(gauges))
    blind, informed = (
        nse(model.predict(basins[sites], **more).flow, flow[:, sites], axis=0).mean()
        for more in ({}, given(sites))
    )
    assert informed > blind + 0.3


def test_an_interval_is_sized_as_worked_by_hand():
    sizing = IntervalSizing(least_gauges=4, prior_gauges=4, in_rms=2.0, over_ranked=(1.0, 1.5))
    assert sizing.half_width(np.array([9.0, 9, 9]), usual=2.0) == 2.0
    # Twice their root mean square is 2, which is held to 1.5 times the largest error.
    assert sizing.half_width(np.array([1.0, -1, 1, -1]), usual=2.5) == pytest.approx(2.0)


def test_each_fold_has_basins_of_every_size():
    area, is_scored = np.arange(12.0, 0, -1), np.arange(12) > 1
    assert folds_by_size(area, is_scored).tolist() == [-1, -1, 4, 3, 2, 1, 0, 4, 3, 2, 1, 0]
