"""The learned guess and the travel time, against sums by hand and rivers that they never saw."""

from dataclasses import replace

import numpy as np
import pytest
from basinwise.core import ModelledRunoff, UngaugedFlows, nse
from basinwise.core.weather.ensemble import mean_runoff
from basinwise.core.weather.forcing import oudin_pet
from basinwise.core.weather.learned import NetworkInputs, Networks, shipped_networks
from basinwise.core.weather.travel import at_outlets, travel_time
from headless import ROOT
from regions import weather_of, with_weather
from rivers import daily_weather
from scipy.special import expit

DATES, RAIN, WARMTH = daily_weather(4)


def both_guesses(rain, warmth, **change):
    pet = oudin_pet(DATES, warmth[:, None], np.array([45.0]))
    guess = ModelledRunoff.from_weather(DATES, rain, warmth, pet[:, 0], **change)
    return guess, mean_runoff(rain[:, None], pet, warmth[:, None], np.zeros((1, 1)))[0]


def test_the_networks_are_small():
    assert (ROOT / "core/weather/networks.npz").stat().st_size < 1_000_000


def test_a_network_follows_the_published_equations():
    random = np.random.default_rng(0)
    gates, output = random.normal(0, 0.4, (12, 2 + 3 + 1 + 1)), random.normal(0, 1, 3)
    daily, hidden, memory, logs = random.normal(size=(400, 2)), np.zeros(3), np.zeros(3), []
    for day in np.vstack([daily[:365], daily]):
        let_in, kept, let_out, candidate = np.split(gates @ [*day, *hidden, 0.5, 1], 4)
        memory = expit(kept) * memory + expit(let_in) * np.tanh(candidate)
        hidden = expit(let_out) * np.tanh(memory)
        logs.append(output @ hidden)
    networks = Networks(*map(np.float32, ([gates], [output], [[-1], [0.5]])))
    found = networks.shares(NetworkInputs(daily[..., None], np.array([[3.0]]), np.zeros(1)))
    runoff = np.exp(logs[-400:])
    assert found[:, 0] == pytest.approx(runoff / runoff.mean(), rel=1e-4)


def test_the_mean_and_its_change_are_the_conceptual_models():
    guess, conceptual = both_guesses(RAIN, WARMTH, p_percent=-20)
    assert guess.runoff_mm.mean() == pytest.approx(conceptual.mean(), rel=1e-4)
    assert np.abs(guess.runoff_mm - conceptual).mean() > 0.05 * conceptual.mean()
    drier = both_guesses(0.8 * RAIN, WARMTH)[1]
    assert guess.changed_mm.mean() == pytest.approx(drier.mean(), rel=1e-4)


def test_the_networks_give_way_on_a_glacier():
    guess, conceptual = both_guesses(RAIN, WARMTH - WARMTH.mean() - 9)
    assert np.abs(guess.runoff_mm - conceptual).mean() < 0.01 * conceptual.mean()
    assert shipped_networks().familiarity(np.zeros((8, 1))) == 1


@pytest.mark.parametrize("share", [0, 1e-4, 30])
def test_any_rain_gives_a_possible_runoff(share):
    runoff = both_guesses(share * RAIN, WARMTH)[0].runoff_mm
    assert (runoff >= 0).all()
    assert runoff.mean() <= share * RAIN.mean() + 0.01


def test_the_networks_gain_around_lake_erie(data):
    """No gauge of the Great Lakes is among those that they were trained on."""
    region = with_weather("great-lakes")
    rain, warmth, pet = (x[region.table.station_id].to_numpy() for x in weather_of("great-lakes"))
    conceptual = mean_runoff(rain, pet, warmth, np.zeros((len(region), 1)))[0]
    runoff = region.flow * 86.4 / region.column("area_km2")
    alone, both = (np.median(nse(x, runoff, axis=0)) for x in (conceptual, region.runoff.runoff_mm))
    assert both > alone + 0.05


def test_a_pulse_arrives_whole_and_as_late_as_stated():
    pulse = np.tile(np.eye(200)[10], (3, 1))
    arriving = at_outlets(pulse, travel_time(np.array([10, 1000, 100_000])))
    assert arriving.sum(axis=1) == pytest.approx(1)
    assert arriving @ np.arange(-10, 190) == pytest.approx([0, 0.4, 4.9])
    assert (np.diff(arriving.max(axis=1)) < 0).all()


def test_a_large_river_is_later_than_its_land():
    runoff, square = both_guesses(RAIN, WARMTH)[0], [(0, 0), (1e4, 0), (1e4, 1e4), (0, 1e4)]
    model = UngaugedFlows().fit([], None, None, runoff=runoff)
    twice = replace(runoff, runoff_mm=np.tile(runoff.runoff_mm, 2))
    small, large = model.predict([square] * 2, area_km2=[10, 50_000], runoff=twice).flow.T
    fits = [np.corrcoef(np.roll(small, days), large)[0, 1] for days in range(8)]
    assert np.argmax(fits) in (2, 3)
