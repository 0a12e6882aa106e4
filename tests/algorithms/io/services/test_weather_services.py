"""Daily weather from NASA POWER and Open-Meteo, as a server on loopback replays them."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest
from basinwise.algorithms.io.services import open_meteo, power
from basinwise.algorithms.io.services.catalog import OPEN_METEO, POWER
from basinwise.algorithms.io.services.weather import WEATHER, daily_weather
from basinwise.algorithms.io.services.web import ServiceError
from basinwise.core import InputError
from replay import Reply
from replay_weather import erie_cell, open_meteo_answer, power_answer, serve_weather

BOTH = pytest.mark.parametrize("source", WEATHER.values(), ids=WEATHER)
LAYOUTS = {POWER: power_answer, OPEN_METEO: open_meteo_answer}
YEAR = pd.date_range("2010-01-01", "2010-12-31")


def one_cell(replay, source, rain, temperature, years=(2010, 2010)):
    replay.route(source.service.base, LAYOUTS[source.service](0, 0, 9.0, rain, temperature))
    return daily_weather(replay.web(), source, [(0.0, 0.0)], years).table


@BOTH
def test_each_cell_gives_its_own_days_and_height_once(replay, data, source):
    serve_weather(replay, data)
    cells, shares = source.cells(np.array([-83.2, -83.19, -80.5]), np.array([41, 41, 43.4])), []
    web = replay.web(progress=shares.append)
    weather = daily_weather(web, source, cells, (2010, 2011))
    for station in weather.stations.itertuples():
        days = pd.date_range("2010-01-01", "2011-12-31")
        height, rain, temperature = erie_cell(data, station.lon, station.lat, days)
        own = weather.table[weather.table.station_id == station.station_id]
        assert station.elevation_m == height
        assert list(own.date) == list(days)
        assert np.allclose(own[["precipitation_mm", "temperature_c"]].T, [rain, temperature])
    assert shares == sorted(shares)
    assert shares[-1] == 1
    assert not web.log.warnings
    assert web.accessed == {source.service: date.today()}
    daily_weather(replay.web(), source, cells, (2010, 2011))
    assert len(replay.requests) == source.cost(cells, (2010, 2011))[0] == 2


@BOTH
def test_thirty_real_years_keep_their_means(replay, data, source):
    real = pd.read_csv(data / "services/nasa_power/values_bangalore_1991_2020.csv")
    real.index = pd.date_range("1991-01-01", "2020-12-31")
    table = one_cell(replay, source, real.PRECTOTCORR, real.T2M, (1991, 2020))
    assert len(table) == 10_958
    assert 365.25 * table.precipitation_mm.mean() == pytest.approx(858.6, abs=0.05)
    assert table.temperature_c.mean() == pytest.approx(23.63, abs=0.005)


def test_recorded_answers_give_their_heights(data):
    def recorded(name):
        return json.loads((data / "services" / name).read_bytes())

    assert power.elevation_m(recorded("nasa_power/point.json")) == 1801.15
    assert open_meteo.elevation_m(recorded("open_meteo/archive_daily.json")) == 1134


@pytest.mark.parametrize(
    ("name", "file", "status", "words"),
    [
        ("power", "nasa_power/point.json", 200, "lacks the data"),
        ("power", "nasa_power/error_422.json", 422, r"422 \(.*degree"),
        ("open-meteo", "open_meteo/archive_daily.json", 200, "lacks the data"),
        ("open-meteo", "open_meteo/error_400.json", 400, r"400 \(Cannot initialize"),
    ],
)
def test_recorded_answers_without_rain_are_refused(replay, data, name, file, status, words):
    replay.route("https://", Reply(data / "services" / file, status))
    with pytest.raises(ServiceError, match=words):
        daily_weather(replay.web(), WEATHER[name], [(0.0, 0.0)], (2010, 2010))
    assert not list(replay.cache.rglob("*.*"))


@BOTH
def test_a_gap_is_no_zero_and_a_desert_is_no_error(replay, source):
    rain, temperature = pd.Series(np.arange(365) % 2 / 100, YEAR), pd.Series(18.5, YEAR)
    rain.iloc[3] = np.nan
    table = one_cell(replay, source, rain, temperature)
    np.testing.assert_allclose(table.precipitation_mm, rain)


@BOTH
@pytest.mark.parametrize("rain", [pd.Series(2.5, YEAR[:200]), pd.Series(np.nan, YEAR)])
def test_missing_days_and_nothing_but_gaps_are_refused_and_not_kept(replay, source, rain):
    with pytest.raises(ServiceError, match=source.service.name) as refusal:
        one_cell(replay, source, rain, pd.Series(18.5, rain.index))
    assert ".json" not in str(refusal.value)
    assert not list(replay.cache.rglob("*.*"))


def test_cells_are_the_nearest_centres_on_either_side_of_the_equator_and_the_date_line(qgis):
    lon, lat = np.array([-105.27, 36.8, 179.9, -179.9]), np.array([40.02, -1.3, -16.9, -16.9])
    assert WEATHER["power"].cells(lon, lat) == [(-180, -17), (36.875, -1.5), (-105, 40)]


def test_open_meteo_is_thinned_to_spare_its_free_quota(qgis):
    lon, lat = np.meshgrid(np.linspace(10, 12, 50), np.linspace(0, 2, 50))
    assert len(WEATHER["open-meteo"].cells(lon, lat)) == 5 * 5


@pytest.mark.parametrize(
    ("name", "count", "years", "words"),
    [
        ("power", 1, (1975, 2000), "from 1981"),
        ("power", 1, (2990, 2999), "until last week"),
        ("power", 501, (1991, 2020), "limit is 500"),
        ("open-meteo", 64, (1991, 2020), "gives 63 a day"),
    ],
)
def test_too_much_is_refused_before_any_request(replay, name, count, years, words):
    with pytest.raises(InputError, match=words):
        daily_weather(replay.web(), WEATHER[name], [(n / 4, 0) for n in range(count)], years)
    assert not replay.requests
