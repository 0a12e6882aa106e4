"""Flows at ungauged basins, against basins whose flows were kept back."""

from dataclasses import replace

import numpy as np
import pytest
from basinwise.core import Climate, ModelledRunoff, UngaugedFlows, flow_statistics, nse
from rivers import region

BASINS, KM2, DATES, FLOW = region(40)


def fitted(flow=FLOW, count=25, **more):
    return UngaugedFlows().fit(BASINS[:count], flow[:, :count], DATES, **more)


@pytest.mark.parametrize(("gauges", "repeats"), [(4, 12), (8, 10), (30, 4)])
def test_the_band_and_the_intervals_hold_with_few_gauges_and_many(gauges, repeats):
    days, means, lows = [], [], []
    for seed in range(repeats):
        basins, _, dates, flow = region(gauges + 20, years=3, seed=seed)
        found = (
            UngaugedFlows().fit(basins[:gauges], flow[:, :gauges], dates).predict(basins[gauges:])
        )
        truth = flow[:, gauges:]
        days.append((found.lower <= truth) & (truth <= found.upper))
        for held, name, value in (
            (means, "mean", truth.mean(0)),
            (lows, "q95", np.quantile(truth, 0.05, 0)),
        ):
            held.append((found.statistics[name][1] <= value) & (value <= found.statistics[name][2]))
    assert 0.9 <= np.mean(days) <= 0.995
    assert 0.88 <= np.mean(means) <= 0.995
    assert 0.88 <= np.mean(lows) <= (0.995 if gauges > 4 else 1)


def test_nothing_of_a_withheld_record_enters_its_estimate():
    """Its neighbour's short record would be extended from it, which must not leak either."""
    flow = FLOW[:, :25].copy()
    neighbour = np.corrcoef(np.cbrt(flow.T))[0].argsort()[-2]
    flow[:1200, neighbour] = np.nan
    honest = fitted(flow).regional.natural
    spoilt = flow.copy()
    spoilt[:1200, 0] *= 1.3
    other = fitted(spoilt).regional.natural
    assert other.withheld(0).flow == pytest.approx(honest.withheld(0).flow, rel=1e-6)


def test_validation_scores_are_those_of_a_fit_without_the_gauge():
    apart = UngaugedFlows().fit(BASINS[1:25], FLOW[:, 1:25], DATES).predict(BASINS[:1])
    assert fitted().leave_one_out().nse[0] == pytest.approx(
        nse(apart.flow[:, 0], FLOW[:, 0]), abs=0.02
    )


def test_a_gauges_own_basin_gets_its_flows_even_if_its_stated_area_differs():
    found = fitted(area_km2=1.1 * KM2[:25]).predict(BASINS[:2])
    assert found.flow == pytest.approx(FLOW[:, :2], rel=1e-6)
    assert found.weights[:, :2] == pytest.approx(np.eye(2), abs=1e-3)


def test_a_wet_decade_does_not_read_as_a_wet_basin():
    truth = FLOW * np.where(np.arange(len(DATES)) < 730, 2.0, 1.0)[:, None]
    flow = truth.copy()
    flow[730:, 5:25] = np.nan
    short, whole = (fitted(each).regional.means[5:] for each in (flow, truth))
    assert np.median(np.nanmean(flow[:, 5:25], axis=0) / whole) > 1.4
    assert np.median(short / whole) == pytest.approx(1, abs=0.1)


def test_seasonal_gauges_dry_rivers_and_days_without_a_gauge():
    truth = np.maximum(FLOW - np.quantile(FLOW, 0.25, axis=0), 0)
    flow = truth.copy()
    flow[np.isin(DATES.astype("M8[M]").astype(int) % 12, [0, 1, 2, 10, 11]), :8] = np.nan
    flow[400:420] = np.nan
    found = fitted(flow).predict(BASINS[25:])
    assert np.isnan(found.flow).any(axis=1).nonzero()[0].tolist() == list(range(400, 420))
    assert np.median(nse(found.flow, truth[:, 25:], axis=0)) > 0.7
    assert (found.flow == 0).mean() == pytest.approx(0.25, abs=0.06)
    assert np.median(found.statistics["q95"][0]) == 0


@pytest.mark.parametrize("as_covariate", [False, True])
def test_what_explains_the_runoff_is_used(as_covariate):
    wetness = np.random.default_rng(1).uniform(600, 2000, 40)
    flow, unknown = FLOW * (wetness / 1000) ** 1.8, np.full(40, np.nan)
    climate = Climate(unknown, unknown, wetness) if as_covariate else Climate(wetness, unknown)
    model = fitted(flow, climate=climate[:25])

    def error(given):
        means = model.predict(BASINS[25:], climate=given).statistics["mean"][0]
        return np.abs(np.log(means / flow[:, 25:].mean(axis=0))).mean()

    assert error(climate[25:]) < 0.5 * error(None)


def test_monthly_flows_give_no_seven_day_statistics():
    months, starts = np.unique(DATES.astype("M8[M]"), return_index=True)
    monthly = np.add.reduceat(FLOW, starts) / np.diff(starts, append=len(DATES))[:, None]
    found = UngaugedFlows().fit(BASINS[:25], monthly[:, :25], months).predict(BASINS[25:])
    assert np.median(nse(found.flow, monthly[:, 25:], axis=0)) > 0.7
    assert np.isnan([found.statistics[name] for name in ("mam7", "q710", "bfi")]).all()


def test_two_gauges_with_one_basin():
    model = UngaugedFlows().fit([*BASINS[:9], BASINS[0]], FLOW[:, [*range(9), 0]], DATES)
    assert np.isfinite(model.predict(BASINS[20:]).upper).all()


def test_validation_is_the_same_if_only_some_series_can_be_kept(monkeypatch):
    whole = fitted()
    monkeypatch.setattr("basinwise.core.ungauged.validation._STEPS_KEPT", 3 * len(DATES))
    part = fitted()
    np.testing.assert_equal(vars(part.leave_one_out()), vars(whole.leave_one_out()))
    np.testing.assert_equal(part.validation.upper, whole.validation.upper)


@pytest.mark.parametrize("kind", ["plain", "dry", "regulated", "changed", "part years", "gaps"])
def test_the_statistics_are_those_of_the_series_at_gauges_and_between(kind):
    days = slice(-100 if kind == "part years" else None)
    flow, dates, guess = FLOW[days], DATES[days], None
    if kind == "dry":
        flow = np.maximum(flow - np.quantile(flow, 0.25, axis=0), 0)
    if kind == "gaps":
        flow = flow.copy()
        flow[400:420] = flow[900:1500, ::2] = np.nan
    if kind == "changed":
        guess = ModelledRunoff(dates, flow, changed_mm=np.sqrt(flow[::-1]))
    marks = np.arange(25) % 5 == 0 if kind == "regulated" else None
    model = UngaugedFlows().fit(
        BASINS[:25], flow[:, :25], dates, regulated=marks, runoff=guess and guess[:25]
    )
    found = model.predict(BASINS, runoff=guess)
    wanted = flow_statistics(found.flow, found.dates)
    for name, (values, _, _) in found.statistics.items():
        np.testing.assert_allclose(values, getattr(wanted, name), 1e-9, err_msg=name)


def test_flows_cannot_change_and_keep_their_old_quantiles():
    natural = UngaugedFlows().fit(BASINS[:10], FLOW[:, :10], DATES).regional.natural
    _, found = next(natural.estimate(natural.gauges.beside(np.arange(10))))
    assert found.around is not None
    assert replace(found, flow=2 * found.flow).around is None
    with pytest.raises(ValueError, match="read-only"):
        found.flow[0] *= 2
