"""The streamflow models find the parameters of records that were made from known ones."""

import numpy as np
import pytest
from basinwise.core import StreamflowModel
from basinwise.core.streamflow.marginals import FAMILIES, fit_marginals
from basinwise.core.streamflow.pooled import PooledModel, Structure
from scipy.signal import lfilter


def simulated(model, years):
    return np.concatenate(list(model.simulate(years)))


def site_model(record):
    return StreamflowModel.fit(record.reshape(-1, 12, 1), ["gauge"], [(0, 0)])


def autoregression(random, correlation, count):
    return lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], random.standard_normal(count))


def test_pooled_recovers_its_skew_and_both_ranges():
    truth = Structure(skew=1.2, space_range=50_000, time_range=2.5)
    points = np.array([(0, 0), (20_000, 0), (0, 45_000), (70_000, 30_000)], float)
    inner = PooledModel(np.full((36, 4), 10.0), np.ones((36, 4)), points, truth)
    record = simulated(StreamflowModel("abcd", truth, inner), 200)
    fitted = StreamflowModel.fit(record, list("abcd"), points, method="pooled").structure
    assert fitted.skew == pytest.approx(truth.skew, rel=0.1)
    assert fitted.space_range == pytest.approx(truth.space_range, rel=0.1)
    assert fitted.time_range == pytest.approx(truth.time_range, rel=0.1)


def test_each_family_of_distributions_is_recognised():
    random, shape = np.random.default_rng(0), (2000, 12)
    drawn = {
        "lognormal": random.lognormal(0, 0.5, shape),
        "gamma": random.gamma(4, 1, shape),
        "weibull": random.weibull(3, shape),
    }
    family = fit_marginals(np.stack([drawn[name] for name in FAMILIES], axis=2)).family
    assert (family == np.arange(3)).mean(axis=0).min() >= 0.75


def test_site_keeps_low_flows_that_persist_more_than_high_ones():
    random = np.random.default_rng(0)
    base_flow = np.exp(0.5 * autoregression(random, 0.95, 2400))
    record = base_flow + 10 * random.exponential(1, 2400) * (random.random(2400) < 0.2)

    def chance_of_staying_low(flow):
        low = flow < np.quantile(flow, 0.2)
        return low[1:][low[:-1]].mean()

    flow = simulated(site_model(record), 2000).ravel()
    assert chance_of_staying_low(flow) == pytest.approx(chance_of_staying_low(record), abs=0.15)
