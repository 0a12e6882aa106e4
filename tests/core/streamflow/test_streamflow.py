import numpy as np
import pytest
from basinwise.core import InputError, StreamflowModel, allocate
from basinwise.core.streamflow.marginals import flow_correlation
from basinwise.core.streamflow.pooled import PooledModel, Structure, conversion_terms, l_moment_skew
from basinwise.core.supply.risk import measure_risk
from flow_statistics import assert_kept, compare_flows
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats


def river(kind, years=40, stations=4, seed=0):
    """Ten-day flows from a bucket, which no statistical model made."""
    random, season = (
        np.random.default_rng(seed),
        np.cos(np.arange(36 * years) * np.pi / 18)[:, None],
    )
    rain = (
        random.gamma(0.8, 1, season.shape)
        * random.gamma(4, 0.25, (len(season), stations))
        * (1 + 0.6 * season)
    )
    heat = -8 * season + 2.5 * random.standard_normal(season.shape) + np.linspace(-2, 1, stations)
    snow, store, flow = np.zeros(stations), np.ones(stations), []
    for fall, warmth in zip(rain, heat):
        if kind == "snow":
            snow = snow + fall
            fall = np.minimum(snow, 0.9 * np.maximum(warmth, 0))
            snow -= fall
        store = np.maximum(store + fall - (kind == "intermittent") * (1.1 + warmth / 8), 0)
        flow.append(0.35 * store)
        store *= 0.65
    return np.reshape(flow, (years, 36, stations))


def fitted(flow, **options):
    names = [f"0{n}" for n in range(flow.shape[2])]
    return StreamflowModel.fit(flow, names, [(1e4 * n, 0) for n in range(len(names))], **options)


def simulated(model, years=2000, **options):
    return np.concatenate(list(model.simulate(years, **options)))


@pytest.mark.parametrize("kind", ["rain", "snow", "intermittent"])
def test_site_keeps_every_kind_of_river(kind):
    record = river(kind)
    flow = simulated(fitted(record))
    assert_kept(compare_flows(record, flow))
    assert (flow == 0).mean(axis=0) == pytest.approx((record == 0).mean(axis=0), abs=0.05)


def test_years_join_up():
    flow = simulated(fitted(river("rain")))[..., 0]
    assert np.corrcoef(flow[:-1, -1], flow[1:, 0])[0, 1] > 0.45


def test_the_models_own_correlations_are_those_that_it_simulates():
    model = fitted(river("rain", stations=2))
    found = np.corrcoef(simulated(model, 20_000).reshape(20_000, -1).T)
    assert np.abs(found - model.generator.correlation(np.arange(2))).max() < 0.05


@pytest.mark.parametrize("method", ["site", "pooled"])
def test_awkward_records_work(method):
    record = river("rain", years=8, stations=12)
    record[..., 1], record[:, 5, 2], record[:, 7:9, 3] = record[..., 0], 0, np.nan
    record[:3, :, 4], record[5:, :, 5], record[..., 6] = np.nan, np.nan, 2.5
    model = fitted(record, method=method)
    flow = simulated(StreamflowModel.from_json(model.to_json()), 700)
    assert np.array_equal(flow, simulated(model, 700))
    assert flow[:50] == pytest.approx(simulated(model, 50))
    assert flow.min() >= 0
    assert not flow[:, 5, 2].any()
    assert flow[..., 6] == pytest.approx(2.5)
    assert flow.mean(axis=(0, 1)) == pytest.approx(np.nanmean(record, axis=(0, 1)), rel=0.1)
    if method == "site":
        assert flow[..., 1] == pytest.approx(flow[..., 0], rel=1e-3)


def test_a_short_record_is_refused_by_name():
    record = river("rain", years=8)
    record[2:, :, 3] = np.nan
    with pytest.raises(InputError, match="record of 03 is too short"):
        fitted(record)


def test_the_papers_conversion_and_skew():
    converted = flow_correlation(conversion_terms(2.317), np.array([0.3, 0.6, 0.9, 1]))
    assert converted == pytest.approx([0.2485, 0.5383, 0.8718, 0.9931], abs=1e-4)
    for shape in (0.7453, 5):
        values = stats.gamma.ppf((np.arange(20_000) + 0.5) / 20_000, shape)
        assert l_moment_skew(values) == pytest.approx(2 / shape**0.5, abs=0.005)


def test_pooled_flows_have_the_correlation_of_eq_8():
    km, structure = np.array([0.0, 20, 70]), Structure(2.317, 54.6, 2.38)
    inner = PooledModel(
        np.full((36, 3), 10.0), np.ones((36, 3)), np.column_stack([km, 0 * km]), structure
    )
    found = np.corrcoef(
        simulated(StreamflowModel("abc", structure, inner), 26_000).reshape(26_000, -1).T
    )
    time, place = np.repeat(np.arange(36), 3), np.tile(km, 36)
    expected = np.exp(
        -np.hypot(time[:, None] - time, 2.38 / 54.6 * (place[:, None] - place)) / 2.38
    )
    assert np.sqrt(np.mean((found - expected) ** 2)) < 1.3 / np.sqrt(26_000)


@pytest.mark.parametrize(
    ("supply", "priority", "options", "expected"),
    [
        ([[10]], [2, 1, 3], {}, [[0, 10, 0]]),
        ([[24]], [2, 1, 3], {}, [[7, 14, 3]]),
        ([[43]], [2, 1, 3], {}, [[7, 15, 21]]),
        ([[15]], [1, 1, 2], {}, [[5, 10, 0]]),
        ([[24]], [2, 1, 3], {"initial_share": 1}, [[4, 20, 0]]),
        ([[50, 6]], [1, 2, 3], {"intake": [0, 1, 0]}, [[10, 6, 30]]),
        ([[100], [0], [0]], [1, 2, 3], {"capacity": 25}, [[10, 20, 30], [7, 14, 4], [0, 0, 0]]),
    ],
)
def test_allocation_worked_by_hand(supply, priority, options, expected):
    found = allocate(supply, [[10, 20, 30]] * len(supply), priority, **options)
    assert found.delivered == pytest.approx(np.array(expected))


@given(st.integers(0, 9999), st.booleans(), st.floats(0, 1), st.sampled_from([0, 3, 1000]))
def test_water_is_conserved_and_wells_never_raise_a_shortage(seed, own_intakes, share, capacity):
    random = np.random.default_rng(seed)
    supply, demand = random.gamma(0.5, 6, (50, 3)), random.random((50, 6)).round(1) * 3
    intake = random.integers(0, 3, 6) if own_intakes else None
    found = allocate(
        supply,
        demand,
        random.integers(1, 4, 6),
        intake=intake,
        initial_share=share,
        capacity=capacity,
    )
    used = found.delivered.sum(axis=1) + found.spill + np.diff(found.storage, prepend=0)
    assert used == pytest.approx(supply.sum(axis=1), abs=1e-9)
    assert ((found.delivered >= 0) & (found.delivered <= demand + 1e-12)).all()


def test_risk_worked_by_hand():
    ratio = np.array([[0, 0.5, 0], [0.3, 0.2, 0], [0, 0, 0], [0, np.nan, 0]])[..., None]
    found = measure_risk(ratio, np.array([[1], [1], [0]]), 0.3)
    assert found.risk[:, 0] == pytest.approx([1 / 4, 2 / 3, 0])
    assert found.p_exceed[:, 0] == pytest.approx([0, 1 / 3, 0])
    assert found.risk_se[0, 0] == pytest.approx(np.sqrt(0.25 * 0.75 / 4))
    assert (found.overall_risk[0], found.resilience[0], found.vulnerability[0]) == pytest.approx(
        (3 / 7, 1 / 3, 1 / 3)
    )
