"""Gauges that correct a first guess from the weather."""

import io

import numpy as np
import pandas as pd
import pytest
from basinwise.core import ModelledRunoff, RainfallRunoff, RiverModel, UngaugedFlows, nse
from real_networks import draws, five_fold, judged
from regions import with_weather
from rivers import daily_weather, square, terrain

DATES, RAIN, WARMTH = daily_weather(6)
PET = np.maximum(WARMTH, 0) / 5
GUESS = ModelledRunoff.from_weather(DATES, RAIN, WARMTH, PET)
TRUTH = (
    1.3
    * RainfallRunoff(200, routing_mm=50, time_base_days=1.3).run(RAIN, PET, WARMTH).runoff
    * 100
    / 86.4
)
BASINS = [square(x, 0, 100) for x in (0, 11e3, 22e3, 33e3)]


def estimated(flow, dates=DATES, guess=GUESS):
    model = UngaugedFlows().fit(
        BASINS[: flow.shape[1]], flow, dates, runoff=guess[[0] * flow.shape[1]]
    )
    return model, model.predict(BASINS[3:], runoff=guess)


def test_old_records_correct_the_years_that_follow():
    old = np.tile(TRUTH[:730, None], 3)
    taught, untaught = (estimated(flow, DATES[:730])[1] for flow in (old, old[:, :0]))
    assert len(taught.dates) == len(DATES)
    errors = [1 - nse(x.flow[730:, 0], TRUTH[730:]) for x in (taught, untaught)]
    assert errors[0] < 0.75 * errors[1]


def test_a_wet_spell_at_the_gauges_does_not_read_as_a_wet_region():
    rain = RAIN * np.where(np.arange(len(DATES)) < 730, 1.6, 1)
    guess = ModelledRunoff.from_weather(DATES, rain, WARMTH, PET)
    truth = guess.runoff_mm * 100 / 86.4
    found = estimated(np.tile(truth[:730], 3), DATES[:730], guess)[1]
    assert found.statistics["mean"][0, 0] == pytest.approx(truth.mean(), rel=0.02)


@pytest.mark.parametrize("days", [-1, 0, 1])
def test_a_days_offset_is_found(days):
    prompt = RainfallRunoff(200, routing_mm=50, time_base_days=1.0)  # TRUTH is half a day late.
    flow = np.roll(prompt.run(RAIN, PET, WARMTH).runoff, days)
    model, found = estimated(np.tile(flow[:, None], 2))
    assert model.alignment.offset == days
    assert nse(found.flow[:, 0], flow) > 0.9


def test_monthly_flows_and_monthly_runoff():
    flow, runoff = (pd.Series(x, DATES).resample("MS") for x in (TRUTH, GUESS.runoff_mm[:, 0]))
    months, means = flow.mean().index.to_numpy("M8[D]"), flow.mean().to_numpy()
    found = estimated(np.tile(means[:24, None], 3), months[:24])[1]
    assert nse(found.flow[:, 0], means) > 0.85
    monthly = ModelledRunoff(months, runoff.sum().to_numpy()[:, None])
    assert nse(estimated(np.tile(TRUTH[:, None], 3), guess=monthly)[1].flow[:, 0], TRUTH) > 0.95
    assert len(estimated(np.empty((0, 0)), guess=monthly)[1].dates) == 72


def test_a_network_without_gauges_adds_up_in_a_changed_climate_and_is_saved():
    rain, land = np.outer(RAIN, [0.7, 1.5]), terrain(24)
    weather = DATES, rain, np.tile(WARMTH[:, None], 2), np.tile(PET[:, None], 2)
    runoff = ModelledRunoff.from_weather(*weather, p_percent=-20)
    model = RiverModel.fit(
        land, [], None, None, runoff=runoff, runoff_columns=[[0], [1]], river_km2=10
    )
    file = io.BytesIO()
    model.save(file)
    found = RiverModel.load(io.BytesIO(file.getvalue())).predict([(23, 12)])
    expected = runoff.changed_mm.mean() * found.area_km2 / 86.4
    assert found.statistics["mean"][0] == pytest.approx(expected, rel=0.03)
    assert found.flow.mean() == pytest.approx(found.statistics["mean"][0, 0], rel=1e-4)
    rivers = model.rivers
    below = rivers.network.below
    assert (rivers.mean > np.bincount(below[1:], rivers.mean[1:], len(below))).all()


@pytest.mark.parametrize(
    ("name", "none", "three", "many"),
    [("great-lakes", 0.35, 0.50, 0.82), ("us-plains", 0.28, 0.34, 0.55)],
)
def test_real_regions(data, name, none, three, many):
    region = with_weather(name)
    rows = np.arange(len(region))
    few = pd.concat(judged(region, *draw) for draw in draws(region, 3, 40))
    for table, least in (
        (judged(region, rows[:0], rows), none),
        (few, three),
        (five_fold(region), many),
    ):
        assert table.nse.median() >= least
        assert 0.9 <= table.days.mean() <= 0.98
