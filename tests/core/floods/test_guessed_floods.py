"""Floods from the weather, with no gauge that has floods and with a few."""

import io

import numpy as np
import pandas as pd
import pytest
from basinwise.core import InputError, ModelledRunoff, RiverModel
from basinwise.core.floods.guessed import GuessTuning, annual_maxima, reached_floods
from rivers import daily_weather, terrain
from scipy import stats
from world_floods import flood_scores, flood_summary, michigan_near_erie

LAND = terrain()
DATES, RAIN, WARMTH = daily_weather(6)
PET = np.maximum(WARMTH, 0) / 5
GAUGE, SITES = (35, 30), [(35, 30), (21, 26), (59, 30)]


def guess(days=None, rain=RAIN, **change):
    return ModelledRunoff.from_weather(*(x[:days] for x in (DATES, rain, WARMTH, PET)), **change)


def fitted(runoff, flow=None, dates=None, **more):
    gauges = [] if flow is None else [GAUGE]
    given = {"runoff": runoff, "runoff_columns": [[0]], "snap_m": 0, "river_km2": 20, **more}
    return RiverModel.fit(LAND, gauges, flow, dates, **given)


def rows(model):
    floods = model.floods(SITES, [2, 10, 100])
    return np.array([floods.flow, floods.lower, floods.upper])


@pytest.fixture(scope="module")
def models():
    """With no gauge, a short flashy record, monthly flows, and peaks."""
    runoff = guess()
    alone = fitted(runoff)
    flow = pd.Series(alone.predict([GAUGE]).flow[:, 0], DATES)
    months, flashy = 3 * flow.resample("MS").mean(), flow[:1000] ** 3
    peaks = rows(alone)[0, 0, 0] * np.tile([1.2, 1.6, 2, 2.5, 3.5], 4)
    return {
        "alone": alone,
        "short": fitted(runoff, (flashy * flow.mean() / flashy.mean()).to_numpy(), DATES[:1000]),
        "monthly": fitted(runoff, months.to_numpy(), months.index.to_numpy("M8[D]")),
        "peaks": fitted(runoff, peaks={"a": (GAUGE, peaks)}),
    }


@pytest.mark.parametrize("name", ["alone", "short", "monthly", "peaks"])
def test_the_floods_lie_above_the_sites_own_flows_and_are_saved(models, name):
    model, file = models[name], io.BytesIO()
    (flow, lower, upper), series = rows(model), model.predict(SITES)
    highest = pd.DataFrame(series.flow, series.dates).resample("365D").max()[:6]
    assert (flow[0] >= 0.99 * highest.median()).all()
    assert (flow[2] >= 0.999 * series.flow.max(axis=0)).all()
    assert ((lower < flow) & (flow < upper)).all()
    model.save(file)
    np.testing.assert_allclose(
        rows(RiverModel.load(io.BytesIO(file.getvalue()))), rows(model), 1e-5
    )


def test_gauges_correct_the_floods_and_narrow_their_limits(models):
    alone, monthly, gauged = (rows(models[name]) for name in ("alone", "monthly", "peaks"))
    assert monthly[0, 0, 0] == pytest.approx(3 * alone[0, 0, 0], rel=0.1)
    days = [models[x].rivers.flood_guess.runoff.guess.travel for x in ("alone", "monthly")]
    assert days[0] == pytest.approx(days[1])
    assert gauged[0, 0, 0] == pytest.approx(2 * alone[0, 0, 0], rel=0.1)
    assert (gauged[2] / gauged[1] < alone[2] / alone[1]).all()


def test_floods_take_no_climate_scenario(models):
    changed = fitted(guess(p_percent=30, t_celsius=2))
    np.testing.assert_allclose(rows(changed), rows(models["alone"]), rtol=1e-4)


def test_a_dry_river_has_a_steeper_curve_and_wider_limits(models):
    dry, wet = rows(fitted(guess(rain=RAIN / 2))), rows(models["alone"])
    assert (dry[0, 2] / dry[0, 0] > wet[0, 2] / wet[0, 0]).all()
    assert (dry[2] / dry[1] > wet[2] / wet[1]).all()


def test_three_years_or_another_models_runoff_give_no_floods():
    for runoff in (guess(1400), ModelledRunoff(DATES, guess().runoff_mm)):
        with pytest.raises(InputError, match="4 years of daily flows or of daily weather"):
            fitted(runoff).floods(SITES)


def test_the_maxima_lose_no_day_and_are_ranked_by_gringortens_rule():
    assert annual_maxima(np.arange(11.0)[None], 3).tolist() == [[2, 6, 10]]
    periods = np.array([2, 5.12 / 1.56, 100])
    assert reached_floods(np.array([[5.0, 1, 4, 2, 3]]), periods)[:, 0] == pytest.approx([3, 4, 5])


def test_the_limits_hold_michigans_peaks_with_no_gauge(data):
    region, records = michigan_near_erie()
    sites = np.arange(len(region))
    found = flood_scores(records, [(region, sites[:0], sites)], GuessTuning())
    for period in (0, 1):
        error, held, span, _ = flood_summary(found, period)
        assert error < 2
        assert round(held * len(sites)) >= stats.binom.ppf(0.05, len(sites), 0.95)
        assert span < 60  # One gauge without weather gives 47 and 82.
