"""Other climates with no new fit, against models that were fitted for them; a basin's facts."""

import io
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from basinwise.core import Drainage, Influence, InputError, ModelledRunoff, RiverModel, flow_members
from basinwise.core.rivers.basin import basin_facts
from basinwise.core.rivers.climates import in_climates, in_observed_climate
from basinwise.core.weather.runoff import ClimateChange
from rivers import daily_weather, terrain, upstream_flow, weather

LAND = terrain(30)
GAUGES = np.array([(3, 12), (9, 18), (15, 12), (27, 18), (21, 15)])
DATES, RAIN, WARMTH = daily_weather(3)
SUMMER = np.sin(np.pi * np.arange(12) / 11)
DRY = ClimateChange(10 - 40 * SUMMER, 2 + SUMMER)
WET = ClimateChange(np.full(12, 15.0), np.zeros(12))
COLUMNS = np.array([[0], [1], [2], [3]])
DAM = Influence("dam", "reservoir", (6, 15), 0.5, capacity_mcm=10, release_m3s=0.1)
TAKE = Influence("take", "abstraction", (10, 15), 0.3)


@cache
def runoff(climate=None):
    change = {"dry": DRY, "wet": WET}.get(climate, (None, None))
    return ModelledRunoff.from_weather(
        DATES,
        np.c_[RAIN, 0.7 * RAIN],
        np.c_[WARMTH - 3, WARMTH],
        latitude=[46, 45],
        heights_m=[[400], [-300], [200], [0]],
        weather_columns=[0, 0, 1, 1],
        p_percent=change[0],
        t_celsius=change[1],
    )


def reloaded(model):
    file = io.BytesIO()
    model.save(file)
    return RiverModel.load(io.BytesIO(file.getvalue())).rivers


@cache
def fitted(climate=None, step="day"):
    """The rivers rise a day after the rain, and the lowest gauge gains water in its channel."""
    km2 = upstream_flow(LAND, np.ones((30, 31)), GAUGES)
    flow = np.roll(runoff().runoff_mm[:, :1], 1, axis=0) * weather(5, 3)[1] ** 0.1 * km2 / 86.4
    flow, dates = flow * [1, 1.2, 0.9, 0.8, 1.6], DATES
    if step == "month":
        dates, starts, days = np.unique(DATES.astype("M8[M]"), True, return_counts=True)
        flow, dates = np.add.reduceat(flow, starts) / days[:, None], dates.astype("M8[D]")
    given = {"runoff": runoff(climate), "runoff_columns": COLUMNS, "influences": [DAM]}
    return reloaded(
        RiverModel.fit(
            LAND, GAUGES, flow, dates, river_km2=20, snap_m=0, regulated=[0, 0, 0, 0, 1], **given
        )
    )


def assert_alike(rivers, refitted, nodes, rtol):
    found, wanted = (own.with_proposed([TAKE]).flows(nodes) for own in (rivers, refitted))
    for name, rows in wanted.statistics.items():
        # A lower limit is a small difference of two large numbers, so it errs as its estimate does.
        scale = np.fmax(rows, rows[0]) + 1e-30
        np.testing.assert_allclose(found.statistics[name] / scale, rows / scale, atol=rtol)
    mean = np.nanmean(wanted.flow)
    for own in (lambda x: [x.flow, x.lower, x.upper], lambda x: flow_members(x, 3)):
        np.testing.assert_allclose(own(found), own(wanted), rtol, atol=rtol * mean)
    return found


@pytest.mark.parametrize("step", ["day", "month"])
def test_a_scenario_is_that_of_a_model_that_was_fitted_for_it(step):
    today = fitted(None, step)
    assert today.offset == (step == "day")
    nodes = today.network.labels[[12, 20], 15].astype(int)
    now = today.with_proposed([TAKE]).flows(nodes)
    changed = in_climates(today, [DRY, WET], nodes)
    for name, rivers, sign in zip(("dry", "wet"), changed, (-1, 1)):
        flows = assert_alike(rivers, fitted(name, step), nodes, 0.01)
        assert (sign * (flows.statistics["mean"][0] / now.statistics["mean"][0] - 1) > 0.05).all()
        np.testing.assert_allclose(flows.today, now.flow, rtol=1e-5, atol=1e-6)


def test_a_scenario_replaces_a_models_own_and_keeps_its_proposed_works():
    nodes = fitted().network.labels[[12], 15].astype(int)
    assert_alike(in_observed_climate(fitted("dry")), fitted(), nodes, 1e-5)
    (rivers,) = in_climates(fitted("dry").with_proposed([TAKE]), [WET], nodes)
    wanted = fitted("wet").with_proposed([TAKE]).flows(nodes).statistics["q95"]
    assert rivers.flows(nodes).statistics["q95"] == pytest.approx(wanted, rel=0.01)


def test_columns_that_share_their_weather_run_as_if_each_had_it():
    alone = ModelledRunoff.from_weather(DATES, 0.7 * RAIN, WARMTH, latitude=45, heights_m=[[200]])
    np.testing.assert_allclose(runoff()[[2]].runoff_mm, alone.runoff_mm, rtol=1e-3)
    assert (runoff()[[2]].weather.rain == alone.weather.rain).all()


@pytest.mark.parametrize(
    ("name", "value"),
    [("place", np.array([0, 0, 1, 2])), ("temperature", np.zeros((9, 2))), ("dates", DATES[::-1])],
)
def test_edited_weather_is_refused(name, value):
    model, rivers = RiverModel(), fitted()
    model.about = {}
    model.rivers = replace(rivers, weather=replace(rivers.weather, **{name: value}))
    with pytest.raises(InputError, match="damaged"):
        reloaded(model)


def test_a_basins_facts_are_those_of_a_valley_worked_by_hand():
    row, column = np.indices((40, 5))
    valley = Drainage(500 - 6 * row + 8 * abs(column - 2), cell_width=100, cell_height=100)
    rain, pet = np.full((len(DATES), 2), [4.0, 2.0]), np.full((len(DATES), 2), 1.5)
    guess = ModelledRunoff.from_weather(DATES, rain, pet=pet)
    given = {"runoff": guess, "runoff_columns": [[0], [1]], "river_km2": 0.1}
    rivers = reloaded(RiverModel.fit(valley, [], None, None, **given))
    mouth = int(rivers.network.labels[39, 2])
    facts = basin_facts(rivers, mouth)
    assert facts[:2] == pytest.approx([3 * 365.25, 1.5 * 365.25], rel=0.03)
    assert facts.highest_m == 516
    assert (facts.lowest_m, facts.cell_m) == (500 - 6 * 39, 100)
    assert facts.slope_percent == pytest.approx((4 * 10 + 6) / 5, rel=0.01)
    mapped = RiverModel.fit(valley, [], None, None, **given, precipitation=[[900]]).rivers
    assert basin_facts(mapped, mouth)[:2] == pytest.approx([900, 1.5 * 365.25])
    assert np.isnan(basin_facts(replace(rivers, weather=None, heights=None), mouth)).sum() == 6
