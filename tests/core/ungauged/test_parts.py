"""Each part of the estimate, on a region that is made so that only this part can get it right."""

import numpy as np
import pytest
from basinwise.core import UngaugedFlows, nse
from basinwise.core.ungauged import fitted_parts
from cases import random_field
from rivers import region, square
from scipy.signal import lfilter
from scipy.spatial.distance import cdist

DATES = np.arange("2001-01-01", "2005-01-01", dtype="M8[D]")


def scattered(count, seed, km2=100.0):
    random = np.random.default_rng(seed)
    xy, km2 = random.uniform(0, 2e5, (count, 2)), np.broadcast_to(km2, count)
    return random, xy, [square(*centre, area) for centre, area in zip(xy, km2)]


def shared_weather(random):
    return lfilter([0.6], [1, -0.8], random.standard_normal(len(DATES)))


@pytest.mark.parametrize("range_km", [25, 150])
def test_the_likelihood_finds_how_far_the_weather_reaches(range_km):
    random, xy, basins = scattered(40, 0, km2=4.0)
    mixing = np.linalg.cholesky(np.exp(-cdist(xy, xy) / (1000 * range_km)))
    flow = (1 + 0.2 * random.standard_normal((len(DATES), 40)) @ mixing.T).clip(0) ** 3
    likeness = fitted_parts(UngaugedFlows().fit(basins, flow, DATES))[0].shapes.likeness

    def semivariance(km):
        near = likeness.near_weight * (1 - np.exp(-km / likeness.near_range_km))
        return 1 - np.exp(-km / likeness.far_range_km) + near

    truth = (1 - np.exp(-20 / range_km)) / (1 - np.exp(-150 / range_km))
    assert semivariance(20) / semivariance(150) == pytest.approx(truth, rel=0.2)


@pytest.mark.parametrize("is_smooth", [True, False])
def test_the_likelihood_tells_smooth_runoff_from_noise(is_smooth):
    random, xy, basins = scattered(60, 1)
    logs = random_field(random, 3e5)(xy) if is_smooth else random.standard_normal(60)
    flow = np.exp(0.5 * shared_weather(random)[:, None] + 0.3 * logs)
    field = fitted_parts(UngaugedFlows().fit(basins, flow, DATES))[0].runoff
    heaviest = np.median([field.weights_without(gauge).max() for gauge in range(60)])
    assert heaviest > 0.35 if is_smooth else heaviest < 0.15


def test_a_larger_basin_answers_later():
    km2 = np.append(np.geomspace(20, 400, 16), 2500)
    random, _, basins = scattered(17, 2, km2)
    days, weather = (
        np.arange(len(DATES)),
        np.convolve(shared_weather(random), [0.25, 0.5, 0.25], "same"),
    )
    late = np.transpose([np.interp(days - 0.3 * np.log(area), days, weather) for area in km2])
    flow = km2 * 0.01 * (1 + 0.2 * late) ** 3
    model = UngaugedFlows().fit(basins[:16], flow[:, :16], DATES)
    assert fitted_parts(model)[0].shapes.lag == pytest.approx(0.3, abs=0.05)
    assert nse(model.predict(basins[16:]).flow[:, 0], flow[:, 16]) > 0.98


def test_a_series_gets_back_the_variability_that_kriging_smooths_away():
    random, _, basins = scattered(20, 3)
    noise = shared_weather(random)[:, None] + random.standard_normal((len(DATES), 20))
    flow = np.exp(0.5 * noise)
    found = UngaugedFlows().fit(basins[:15], flow[:, :15], DATES).predict(basins[15:])
    assert found.statistics["q10"][0] == pytest.approx(np.quantile(flow[:, 15:], 0.9, 0), rel=0.06)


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
