"""A changed climate obeys the water balance, however far the gauges are from the weather."""

import io
from dataclasses import replace

import numpy as np
import pytest
from basinwise.core import ModelledRunoff, RiverModel, UngaugedFlows, flow_members
from regions import weather_of, with_weather
from rivers import daily_weather, square, terrain

DATES, RAIN, WARMTH = daily_weather(3)
PET = np.maximum(WARMTH, 0) / 5
YEARLY_RAIN = 365.25 * RAIN.mean()
CHANGES = [{"t_celsius": 2}, {"t_celsius": -2}, {"p_percent": -15}, {"p_percent": 15}]


def mm(flow, km2):
    return flow * 31_557.6 / km2


def allowed(change, runoff_mm):
    """The least and the most change of runoff, in mm a year."""
    more_pet = 365.25 * np.mean(PET * change.get("t_celsius", 0) / np.maximum(WARMTH + 5, 5))
    most = np.maximum(YEARLY_RAIN, runoff_mm) * change.get("p_percent", 0) / 100 - more_pet
    return np.minimum(most, 0) - 0.01, np.maximum(most, 0) + 0.01


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("wetter", [0.5, 1, 3])
def test_means_limits_series_and_members(change, wetter):
    runoff = ModelledRunoff.from_weather(DATES, RAIN, WARMTH, PET, **change)[[0, 0]]
    basins = [square(x, 0, 86.4) for x in (0, 11e3, 40e3)]
    model = UngaugedFlows().fit(basins[:2], wetter * runoff.runoff_mm, DATES, runoff=runoff)
    before, after = (
        model.predict(basins[1:], runoff=own) for own in (replace(runoff, changed_mm=None), runoff)
    )
    for of in (
        lambda flows: flows.statistics["mean"],
        lambda flows: flows.flow.mean(axis=0),
        lambda flows: flow_members(flows).mean(axis=1),
    ):
        was, now = mm(of(before), 86.4), mm(of(after), 86.4)
        least, most = allowed(change, was)
        assert ((least <= now - was) & (now - was <= most)).all()
        assert np.median((now - was) / (least + most)) > 0.15


@pytest.mark.parametrize("change", CHANGES[::2])
def test_a_saved_network_obeys_it_on_every_river_and_keeps_todays_flows(change):
    runoff = ModelledRunoff.from_weather(DATES, RAIN, WARMTH, PET, **change)
    land, gauges = terrain(24), [(9, 9), (23, 12)]
    flow = runoff.runoff_mm * [3, 2] * [land.upstream_area()[cell] for cell in gauges] / 86.4
    before, after = (
        RiverModel.fit(land, gauges, flow, DATES, snap_m=0, runoff=own, river_km2=10)
        for own in (replace(runoff, changed_mm=None), runoff)
    )
    after.save(file := io.BytesIO())
    after = RiverModel.load(io.BytesIO(file.getvalue()))
    below, area = after.rivers.network.below, after.rivers.land.area

    def own_land(total):
        return total - np.bincount(below[1:], total[1:], len(below))

    was, now = (mm(own_land(x.rivers.mean), own_land(area)) for x in (before, after))
    assert ((allowed(change, was)[0] <= now - was) & (now < was)).all()
    today = after.predict([(15, 12)]).today
    assert today == pytest.approx(before.predict([(15, 12)]).flow, rel=1e-5)


def test_no_swiss_basin_loses_more_to_warming_than_its_pet_gains(data):
    region, (_, warmth, pet) = with_weather("swiss-rhine", t_celsius=2), weather_of("swiss-rhine")
    rows = np.arange(0, len(region), 4)
    rows = np.union1d(rows, np.flatnonzero(region.table.station_id == "2299"))
    given = {"basins": region.basins(rows), **region.traits(rows)}
    model = UngaugedFlows().fit(**given, flow=region.flow[:, rows], dates=region.dates)
    found = model.predict(**given)
    lost = mm(found.today.mean(axis=0) - found.flow.mean(axis=0), found.area_km2)
    gained = (
        365.25 * (pet * 2 / np.maximum(warmth + 5, 5)).mean()[region.table.station_id.iloc[rows]]
    )
    assert ((0.1 * gained < lost) & (lost < gained)).all()
