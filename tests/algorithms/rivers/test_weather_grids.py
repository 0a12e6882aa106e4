"""Grids of weather as they are downloaded, against the days that the model should get of them."""

import numpy as np
import pandas as pd
import pytest
from basinwise.algorithms.io.crs import choose_frame
from basinwise.algorithms.io.log import Log
from basinwise.algorithms.io.rasters.raster import Raster
from basinwise.algorithms.io.rasters.sources import RasterSource
from basinwise.algorithms.io.series.gridded import read_gridded
from basinwise.algorithms.io.series.quantities import PRECIPITATION, RUNOFF, TEMPERATURE
from basinwise.algorithms.io.settings import Setting
from basinwise.core import InputError, ModelledRunoff, Outline
from embedded import Refused
from files import write_netcdf
from qgis.core import QgsCoordinateTransformContext, QgsProcessingFeedback

DAYS = np.arange(365)
RAIN = np.where(DAYS % 4 == 1, 8.0, 0)
WARMTH = 11 - 9 * np.cos(2 * np.pi * DAYS / 365)
SHOWERS = np.tile([0, 0, 1, 3, 0, 2], 4) / 24
HOURLY = np.outer(RAIN, SHOWERS).ravel()
HOURS = np.arange(len(HOURLY))


@pytest.fixture
def cases(data):
    return data.parent / "cases" / "weather"


@pytest.fixture
def grid(here):
    """Writes uniform maps over the site. A variable is (values, unit), or has more attributes."""

    def write(name, hours, cell=0.25, calendar="standard", west=9.5, about=None, **variables):
        lon, lat = west + np.arange(0, 1.01, cell), 49.5 + np.arange(0, 1.01, cell)
        maps = {
            key: (
                ["time", "lat", "lon"],
                np.reshape(values, (-1, 1, 1)) * np.ones((len(hours), len(lat), len(lon))),
                {"units": unit, **(more[0] if more else {})},
            )
            for key, (values, unit, *more) in variables.items()
        }
        time = {"units": "hours since 2003-01-01", "calendar": calendar}
        axes = {
            "time": (["time"], hours, time),
            "lat": (["lat"], lat, {"units": "degrees_north"}),
            "lon": (["lon"], lon, {"units": "degrees_east"}),
        }
        return str(write_netcdf(here / name, about, **axes, **maps))

    return write


@pytest.fixture
def weather_from(qgis, here, cases, grid, monkeypatch):
    """Runs on the site, and gives the precipitation and the temperature by date."""
    given, model = [], ModelledRunoff.from_weather

    def recorded(dates, rain, warmth, *rest, **more):
        given.append(pd.DataFrame({"p": rain[:, 0], "t": warmth[:, 0]}, pd.DatetimeIndex(dates)))
        return model(dates, rain, warmth, *rest, **more)

    def run(**files):
        if "DAILY_T" not in files:
            files["DAILY_T"] = grid(f"t{len(given)}.nc", 24 * DAYS, tas=(WARMTH, "degC"))
        given.append(None)
        done = qgis.run("ungaugedflows", TARGETS=cases / "site.geojson", OUTPUT="o.csv", **files)
        assert "month's mean, so floods" not in done.log
        return given[-1]

    monkeypatch.setattr(ModelledRunoff, "from_weather", recorded)
    return run


def read(paths, quantity, bounds=(10, 50, 10.1, 50.1)):
    """A box's values by date, for series that are too short or too long to run the model on."""
    log, context = Log(QgsProcessingFeedback()), QgsCoordinateTransformContext()
    rasters = [Raster(RasterSource("grid", str(path)), context, log) for path in paths]
    west, south, east, north = bounds
    corners = np.array([[west, south], [east, south], [east, north], [west, north]], float)
    frame = choose_frame(rasters[0].crs, corners, "box", None, context, log)
    box = Outline([frame.into(corners, rasters[0].crs, "box")])
    got = read_gridded(rasters, len(paths), [box], frame, quantity, Setting(), log, lambda _: None)
    return pd.Series(got.values[:, 0], pd.DatetimeIndex(got.dates))


def assert_is_the_rain(weather):
    assert weather.index.equals(pd.date_range("2003-01-01", "2003-12-31"))
    np.testing.assert_allclose(weather.p, RAIN, atol=1e-4)


@pytest.mark.parametrize("name", ["era5_land_midnight.nc", "noleap_six_hours.nc"])
def test_cases_that_have_one_reading(weather_from, cases, name):
    assert pd.read_csv(cases / "rain.csv").a.tolist() == RAIN.tolist()
    assert_is_the_rain(weather_from(DAILY_P=cases / name))


@pytest.mark.parametrize("name", ["era5_every_sixth_hour.nc", "era5_daily_mean.nc"])
def test_era5s_hours_do_not_pass_for_days(weather_from, cases, name):
    with pytest.raises(Refused, match="one hour 728; set .*P_UNIT.* to m or m/h"):
        weather_from(DAILY_P=cases / name)
    assert_is_the_rain(weather_from(DAILY_P=cases / name, P_UNIT="m/h"))


@pytest.mark.parametrize(("how", "metres"), [("mean", RAIN / 24_000), ("sum", RAIN / 1000)])
def test_era5s_daily_statistics_say_what_they_are(weather_from, grid, how, metres):
    history = f"earthkit.transforms.aggregate.temporal.daily_reduce(tp, how={how}, **{{}})"
    path = grid("p.nc", 24 * DAYS, about={"history": history}, tp=(metres, "m"))
    assert_is_the_rain(weather_from(DAILY_P=path))


@pytest.mark.parametrize("hours_apart", [1, 6])
def test_era5_lands_running_totals_end_at_midnight(weather_from, grid, hours_apart):
    running = np.outer(RAIN, SHOWERS).cumsum(axis=1).ravel() / 1000
    kept = slice(hours_apart - 1, None, hours_apart)
    path = grid("p.nc", (HOURS + 1)[kept], cell=0.1, tp=(running[kept], "m"))
    assert_is_the_rain(weather_from(DAILY_P=path))


def test_era5s_hours_end_at_their_stamps(weather_from, grid):
    assert_is_the_rain(weather_from(DAILY_P=grid("p.nc", HOURS + 1, tp=(HOURLY / 1000, "m"))))


def test_era5_land_at_noon_is_half_a_day(weather_from, grid):
    with pytest.raises(Refused, match="download the time 00:00"):
        weather_from(DAILY_P=grid("p.nc", 24 * DAYS + 12, cell=0.1, tp=(RAIN / 2000, "m")))


def test_era5s_monthly_runoff_is_in_metres_a_day(qgis, grid):
    starts = pd.date_range("2003-01-01", periods=12, freq="MS")
    path = grid("r.nc", 24 * (starts.dayofyear - 1), ro=(0.001, "m"))
    assert read([path], RUNOFF).tolist() == pytest.approx(starts.days_in_month.tolist())


def test_a_real_download_of_era5_land(qgis, data):
    path = data / "services" / "era5_land" / "hourly_2025-02_sierra_leone.nc"
    cells = (-12.1536, 7.868, -11.4534, 8.568)
    rain = read([f'NETCDF:"{path}":tp'], PRECIPITATION, cells)
    assert rain["2025-02-01":"2025-02-27"].sum() == pytest.approx(3.056, abs=0.003)
    warmth = read([f'NETCDF:"{path}":t2m'], TEMPERATURE, cells)
    assert warmth.mean() == pytest.approx(302.38 - 273.15, abs=0.01)


def test_daily_and_hourly_files_may_be_mixed(weather_from, grid):
    days = grid("days.nc", 24 * DAYS[:300], pr=(RAIN[:300], "mm"))
    hours = grid("hours.nc", HOURS[24 * 290 :], pr=(HOURLY[24 * 290 :], "mm"))
    assert_is_the_rain(weather_from(DAILY_P=[hours, days]))


def test_more_steps_than_gdal_allows_bands(qgis, grid):
    path = grid("p.nc", np.arange(4 * 8760), cell=1, pr=(np.tile(HOURLY, 4), "mm"))
    np.testing.assert_allclose(read([path], PRECIPITATION), np.tile(RAIN, 4), atol=1e-4)


def test_grids_of_the_same_days_must_agree(weather_from, grid):
    one, same, other = (
        grid(f"{name}.nc", 24 * DAYS, pr=(factor * RAIN, "mm"))
        for name, factor in {"one": 1, "same": 1, "other": 3}.items()
    )
    assert_is_the_rain(weather_from(DAILY_P=[one, same]))
    with pytest.raises(
        Refused, match="'one' and 'other' both give the precipitation of 2003-01-02"
    ):
        weather_from(DAILY_P=[one, other])


def test_tiles_count_for_the_land_that_they_cover(qgis, grid):
    west = grid("w.nc", 24 * DAYS, pr=(RAIN, "mm"))
    east = grid("e.nc", 24 * DAYS, west=10.75, pr=(2 * RAIN, "mm"))
    rain = read([west, east], PRECIPITATION, (10.505, 50, 10.705, 50.1))
    np.testing.assert_allclose(rain, 1.4 * RAIN, rtol=1e-3)


def test_each_parameter_takes_its_own_variable(weather_from, grid):
    path = grid(
        "all.nc",
        24 * DAYS,
        d2m=(WARMTH + 270, "K", {"long_name": "2 metre dewpoint temperature"}),
        t2m=(WARMTH + 273.15, "K"),
        tmax=(WARMTH + 5, "degC"),
        v1=(RAIN, "mm", {"standard_name": "precipitation_amount"}),
    )
    weather = weather_from(DAILY_P=path, DAILY_T=path)
    assert_is_the_rain(weather)
    np.testing.assert_allclose(weather.t, WARMTH, atol=1e-3)
    two = grid("two.nc", 24 * DAYS, precip_a=(RAIN, "mm"), precip_b=(RAIN, "mm"))
    with pytest.raises(Refused, match="precip_a, precip_b.*NETCDF:"):
        weather_from(DAILY_P=two)


def test_a_part_of_the_rain_or_the_actual_evaporation_is_not_picked(weather_from, grid):
    rain = grid("p.nc", 24 * DAYS, pr=(RAIN, "mm"))
    path = grid(
        "other.nc",
        24 * DAYS,
        cp=(RAIN / 2, "mm", {"long_name": "Convective precipitation"}),
        e=(WARMTH / 10, "mm", {"long_name": "Evaporation"}),
    )
    for files in ({"DAILY_P": path}, {"DAILY_P": rain, "DAILY_PET": path}):
        with pytest.raises(Refused, match="cp, e.*NETCDF:"):
            weather_from(**files)


def test_extremes_of_temperature_count_only_in_pairs(weather_from, grid):
    rain = grid("p.nc", 24 * DAYS, pr=(RAIN, "mm"))
    lowest, highest = (WARMTH - 4, "degC"), (WARMTH + 4, "degC")
    apart = [grid("a.nc", 24 * DAYS, tn=lowest), grid("b.nc", 24 * DAYS, tx=highest)]
    for files in (apart, grid("c.nc", 24 * DAYS, tasmin=lowest, tasmax=highest)):
        np.testing.assert_allclose(weather_from(DAILY_P=rain, DAILY_T=files).t, WARMTH, atol=1e-3)
    told = grid("d.nc", 24 * DAYS, air=(*highest, {"cell_methods": "time: maximum"}))
    for lone in (apart[1], told):
        with pytest.raises(Refused, match="has the maximum temperature"):
            weather_from(DAILY_P=rain, DAILY_T=lone)


def test_one_year_of_360_days_is_a_year(weather_from, grid):
    path = grid(
        "model.nc",
        24 * DAYS[:360] + 12,
        calendar="360_day",
        pr=(RAIN[:360] / 86_400, "kg m-2 s-1"),
        tas=(WARMTH[:360] + 273.15, "K"),
    )
    weather = weather_from(DAILY_P=path, DAILY_T=path)
    assert len(weather) == 365
    assert np.isclose(weather.p, 8).sum() == 90
    assert weather.p.mean() == pytest.approx(2, rel=0.01)


def test_unstated_units_follow_the_rule_of_tables(weather_from, grid):
    inches = grid("p.nc", 24 * DAYS, pr=(RAIN / 25.4, ""))
    with pytest.raises(Refused, match="states no unit.*P_UNIT"):
        weather_from(DAILY_P=inches)
    assert_is_the_rain(weather_from(DAILY_P=inches, P_UNIT="in"))
    assert_is_the_rain(weather_from(DAILY_P=grid("q.nc", 24 * DAYS, pr=(10 * RAIN, "0.1 mm"))))


def test_one_hour_of_era5s_temperature_is_no_daily_mean(qgis, grid):
    def download(name, hours, history="GRIB to CDM+CF via cfgrib"):
        return [grid(name, hours, about={"history": history}, t2m=(284.15, "K"))]

    with pytest.raises(InputError, match="one hour of each day"):
        read(download("noon.nc", 24 * DAYS + 12), TEMPERATURE)
    means = download("means.nc", 24 * DAYS + 12, "cdo daymean; GRIB to CDM+CF via cfgrib")
    for files in (means, download("four.nc", HOURS[::6])):
        np.testing.assert_allclose(read(files, TEMPERATURE), 11, atol=1e-3)
