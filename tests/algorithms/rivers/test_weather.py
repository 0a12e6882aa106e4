"""Weather as users download it, through `ungaugedflows` and `riverflows`."""

import numpy as np
import pandas as pd
import pytest
from basinwise.core import ModelledRunoff
from embedded import Refused
from files import points, polygon, read_layer, write_layer, write_raster
from osgeo import gdal
from rivers import daily_weather, square

DATES, RAIN, WARMTH = daily_weather(2)
PET = np.maximum(WARMTH, 0) / 5 + 0.1
EXPECTED = ModelledRunoff.from_weather(DATES, RAIN, WARMTH, PET).runoff_mm[:, 0]


def grid(name, values, unit="", dates=DATES, corner=(14, 48)):
    """Four degrees square, around the basins."""
    bands = np.tile(np.reshape(values, (-1, 1, 1)), (1, 4, 4))
    write_raster(name, bands, (corner[0], 1, 0, corner[1], 0, -1), 4326, dates=dates)
    file = gdal.Open(name, gdal.GA_Update)
    for band in range(file.RasterCount):
        file.GetRasterBand(band + 1).SetUnitType(unit)
    return name


def table(name, **columns):
    pd.DataFrame({"date": DATES.astype(str)[: len(DATES)], **columns}).to_csv(name, index=False)
    return name


@pytest.fixture
def estimate(qgis, here):
    write_layer(here / "t.gpkg", [polygon(square(5e5, 5.1e6, 86.4))], station_id=["007"])

    def run(**weather):
        log = qgis.run("ungaugedflows", TARGETS="t.gpkg", OUTPUT="o.csv", **weather).log
        return pd.read_csv("o.csv").flow_m3s.to_numpy(), log

    return run


@pytest.fixture
def plain(estimate):
    """Plain rasters, and the flows that they give."""
    given = {
        "DAILY_P": grid("p.tif", RAIN),
        "DAILY_T": grid("t.tif", WARMTH),
        "DAILY_PET": grid("e.tif", PET),
    }
    return given, estimate(**given)[0]


def test_without_gauges_the_weather_decides(plain):
    assert plain[1].mean() == pytest.approx(EXPECTED.mean(), rel=0.01)
    assert np.corrcoef(plain[1], EXPECTED)[0, 1] > 0.97


def test_units_and_many_files(estimate, plain):
    given, expected = plain
    halves = [
        grid(f"m{n}.tif", RAIN[s] / 1000, "m", DATES[s]) for n, s in enumerate(np.s_[365:, :365])
    ]
    extremes = [
        grid(f"{name}.tif", WARMTH + 273.15 + n, "K") for name, n in (("tmin", -4), ("tmax", 4))
    ]
    flux = grid("f.tif", -PET / 86_400, "kg m-2 s-1")
    flow, log = estimate(DAILY_P=halves, DAILY_T=extremes, DAILY_PET=flux)
    assert flow == pytest.approx(expected, rel=1e-3)
    assert all(words in log for words in ("multiplied by 1,000", "kelvin", "sign is reversed"))
    stamps = (DATES[:, None] + np.arange(0, 24, 6).astype("m8[h]")).ravel().astype("M8[m]")
    flow, _ = estimate(
        **{**given, "DAILY_P": grid("h.tif", np.outer(RAIN, [0.4, 0.1, 0.3, 0.2]), "mm", stamps)}
    )
    assert flow == pytest.approx(expected, rel=1e-3)


def test_tables_wide_long_and_of_one_basin(estimate, plain, here):
    caravan = table(
        "camels_007.csv",
        dewpoint_temperature_2m_mean=WARMTH - 5,
        potential_evaporation_sum=PET,
        temperature_2m_max=WARMTH + 5,
        temperature_2m_mean=WARMTH,
        total_precipitation_sum=RAIN,
    )
    flow, _ = estimate(P_TABLE=caravan, T_TABLE=caravan, PET_TABLE=caravan)
    assert flow == pytest.approx(plain[1], rel=1e-3)
    stations = write_layer(
        here / "s.gpkg", points([(49e4, 51e5), (52e4, 51e5)]), station_id=["a", "b"]
    )
    flow, _ = estimate(
        WEATHER_STATIONS=stations,
        P_TABLE=table("p.csv", a=np.where(RAIN > 9, -9999, RAIN), b=RAIN),
        T_TABLE=table("t.csv", station_id="b", tmin=WARMTH - 3, tmax=WARMTH + 3),
        PET_TABLE=table("e.csv", station_id="a", value=PET),
    )
    assert flow == pytest.approx(plain[1], rel=1e-3)


def test_the_log_asks_only_for_the_heights_that_are_lacking(estimate, here):
    station = write_layer(
        here / "s.gpkg", points([(49e4, 51e5)]), station_id=["a"], elevation_m=[200.0]
    )
    tables = {"P_TABLE": table("p.csv", a=RAIN), "T_TABLE": table("t.csv", a=WARMTH)}
    _, log = estimate(WEATHER_STATIONS=station, **tables)
    assert "inverse distance; a DEM would allow for height" in log


def test_another_models_runoff(estimate):
    monthly = pd.Series(EXPECTED, DATES).resample("MS").sum()
    flow, _ = estimate(
        RUNOFF=grid("r.tif", monthly.to_numpy(), "mm", monthly.index.strftime("%Y-%m"))
    )
    assert len(flow) == 24
    assert flow.mean() == pytest.approx(EXPECTED.mean(), rel=0.02)


def test_a_short_gap_is_named_and_is_not_dry(estimate, plain):
    given, expected = plain
    flow, log = estimate(
        **{
            **given,
            "DAILY_P": grid("g.tif", np.where(abs(np.arange(730) - 300) < 10, np.nan, RAIN)),
        }
    )
    assert "missing on 19 dates" in log
    assert flow.mean() == pytest.approx(expected.mean(), rel=0.05)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda: {"DAILY_P": "t.tif", "DAILY_T": "p.tif"}, "swapped"),
        (
            lambda: {
                "DAILY_P": grid("w.tif", WARMTH + 15),
                "DAILY_T": grid("x.tif", RAIN.clip(0, 40)),
            },
            "swapped",
        ),
        (lambda: {"DAILY_P": grid("w.tif", RAIN, corner=(100, 10))}, "does not cover"),
        (
            lambda: {"DAILY_P": grid("w.tif", RAIN[::30], dates=DATES[::30])},
            "download daily values",
        ),
        (
            lambda: {"DAILY_P": grid("w.tif", RAIN, dates=DATES + 3650)},
            "a whole year or more of them together",
        ),
        (
            lambda: {
                "DAILY_P": grid("w.tif", np.where(abs(np.arange(730) - 300) < 50, np.nan, RAIN))
            },
            "too long to fill",
        ),
        (
            lambda: {"DAILY_P": grid("w.tif", np.where(np.arange(730) % 7 == 3, np.nan, RAIN))},
            "too many to fill",
        ),
        (lambda: {"DAILY_T": None}, "Snow may fall"),
        (lambda: {"DAILY_T": None, "DAILY_PET": None}, "Evaporation follows"),
        (
            lambda: {
                "CLIMATE_CHANGE": pd.DataFrame({"month": range(1, 12), "t_celsius": 2}).to_csv(
                    "c.csv"
                )
                or "c.csv"
            },
            "December",
        ),
    ],
)
def test_bad_weather_names_its_cause(estimate, plain, change, words):
    with pytest.raises(Refused, match=words):
        estimate(**{**plain[0], **change()})


def test_the_tutorial_from_three_old_records_to_a_changed_climate(qgis, sample, here):
    given = {
        "FLOW_DIRECTION": sample / "flow_direction.tif",
        "DEM": sample / "dem.tif",
        "DAILY_P": sample / "daily_precipitation.tif",
        "DAILY_T": sample / "daily_temperature.tif",
        "CLIMATE_CHANGE": sample / "climate_change.csv",
        "GAUGES": sample / "old_gauges.gpkg",
        "ID_FIELD": "station_id",
        "FLOWS": sample / "old_flows.csv",
    }
    outputs = {"OUTPUT": "r.gpkg", "MODEL": "m.basinwise", "REPORT": "r.html"}
    assert qgis.run("riverflows", **given, STREAM_AREA=100, **outputs).results["NSE"] > 0.5
    page = (here / "r.html").read_text()
    assert "What the weather gained" in page
    assert "It cannot show" in page
    assert (page.count("<td>gauge "), page.count("Reach ")) == (3, 0)
    sites = {"SITES": sample / "towns.gpkg", "ID_FIELD": "station_id"}
    qgis.run("siteflows", MODEL="m.basinwise", **sites, OUTPUT="s.gpkg", OUTPUT_FLOWS="s.csv")
    assert pd.read_csv("s.csv").date.max() == "2020-12-31"
    assert read_layer("s.gpkg").q95_upper.notna().all()


@pytest.mark.parametrize(
    "columns",
    [
        {
            "PRCP": RAIN / 25.4,
            "TAVG": np.where(RAIN > 5, 50, np.nan),
            "TMAX": WARMTH * 1.8 + 41,
            "TMIN": WARMTH * 1.8 + 23,
        },
        {
            "Total Rain (mm)": RAIN * (WARMTH > 5),
            "Total Precip (mm)": RAIN,
            "Mean Temp (°C)": WARMTH,
        },
        {
            "precipitation_hours (h)": 6.0 * (RAIN > 0),
            "precipitation_sum (mm)": RAIN,
            "t": np.where(RAIN > 30, -99.9, WARMTH),
        },
    ],
)
def test_agencies_columns(estimate, plain, columns):
    own = table("w.csv", **columns)
    flow, _ = estimate(P_TABLE=own, T_TABLE=own, DAILY_PET="e.tif")
    assert flow.mean() == pytest.approx(plain[1].mean(), rel=0.002)


def test_a_file_a_day_with_the_date_in_its_name(estimate, plain):
    days = [
        grid(f"chirps-v2.0.{str(day).replace('-', '.')}.tif", mm, dates=())
        for day, mm in zip(DATES[:365], RAIN)
    ]
    assert (
        np.corrcoef(estimate(**{**plain[0], "DAILY_P": days})[0][90:], plain[1][90:365])[0, 1]
        > 0.95
    )
    with pytest.raises(Refused, match="'t' and 'x' both give the temperature"):
        estimate(
            **{**plain[0], "DAILY_T": ["t.tif", grid("x.tif", WARMTH[:365] + 8, dates=DATES[:365])]}
        )
