"""GRIB, CAMELS-US and Caravan downloads, against the weather that the model should get of them."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from basinwise.core import ModelledRunoff
from embedded import Refused
from files import polygon, write_layer, write_raster
from osgeo import gdal
from rivers import square

DAYS = pd.date_range("2001-01-01", "2001-12-31")
IS_WET = np.arange(365) % 2 == 0
IS_SUMMER = DAYS.month.isin([6, 7, 8])
IDS = ["01013500", "01022500"]


@pytest.fixture
def weather_from(qgis, here, monkeypatch):
    """Runs on two basins, and gives the precipitation, temperature and PET by [date, basin]."""
    basins = [polygon(square(x, 5.1e6, 50)) for x in (5e5, 5.2e5)]
    write_layer(here / "t.gpkg", basins, station_id=IDS)
    given, model = [], ModelledRunoff.from_weather

    def recorded(dates, *weather, **more):
        assert dates.tolist() == DAYS.date.tolist()
        given[:] = weather
        return model(dates, *weather, **more)

    def run(**files):
        qgis.run("ungaugedflows", TARGETS="t.gpkg", OUTPUT="o.csv", **files)
        return given

    monkeypatch.setattr(ModelledRunoff, "from_weather", recorded)
    return run


def by_basin(when, then, otherwise):
    return pytest.approx(np.where(when[:, None], then, otherwise), abs=1e-3)


def grib(name, variables):
    """Each day has a message for each variable, which is given by its category and number."""
    values = np.column_stack(list(variables.values())).ravel()
    write_raster("g.tif", np.tile(values[:, None, None], (1, 2, 2)), (14, 2, 0, 48, 0, -2), 4326)
    source = gdal.Translate("", "g.tif", format="MEM")
    messages = [(day, *variable) for day in DAYS for variable in variables]
    for band, (day, category, number) in enumerate(messages, 1):
        source.GetRasterBand(band).SetMetadata(
            {
                "GRIB_IDS": f"CENTER=7 SIGNF_REF_TIME=1 REF_TIME={day:%Y-%m-%d}T00:00:00Z",
                "GRIB_PDS_PDTN": "0",
                "GRIB_PDS_TEMPLATE_NUMBERS": f"{category} {number} 2 0 0 0 0 0 1 0 0 0 0 "
                "1 0 0 0 0 0 255 0 0 0 0 0",
            }
        )
    options = ["DISCIPLINE=0", "INPUT_UNIT=K", "DATA_ENCODING=IEEE_FLOATING_POINT"]
    gdal.GetDriverByName("GRIB").CreateCopy(name, source, options=options)
    return name


def test_a_grib_file_gives_each_variable_its_own_bands_and_unit(weather_from):
    pressure, kelvin, rain_a_second = (3, 0), (0, 0), (1, 7)
    mixed = grib(
        "w.grib2",
        {
            pressure: np.full(365, 98_000),
            kelvin: np.where(IS_SUMMER, 293.15, 278.15),
            rain_a_second: np.where(IS_WET, 5e-5, 0),
        },
    )
    rain, warmth, _ = weather_from(DAILY_P=mixed, DAILY_T=mixed)
    assert rain == by_basin(IS_WET, [4.32, 4.32], 0)
    assert warmth == by_basin(IS_SUMMER, [20, 20], 5)
    with pytest.raises(Refused, match="mixes the variables PRATE, PRES, TMP"):
        weather_from(DAILY_P=mixed, DAILY_PET=mixed)


@pytest.mark.parametrize(
    "header",
    [
        "Year Mnth Day Hr dayl(s) prcp(mm/day) srad(W/m2) swe(mm) tmax(C) tmin(C) vp(Pa)",
        "Year Mnth Day Hr\tDayl(s)\tPRCP(mm/day)\tSRAD(W/m2)\tSWE(mm)\tTmax(C)\tTmin(C)\tVp(Pa)",
    ],
    ids=["daymet", "nldas"],
)
def test_camels_us_forcing_files(weather_from, header):
    with zipfile.ZipFile("forcing.zip", "w") as archive:
        for basin, mm, least in ((IDS[1], 7.25, -8), (IDS[0], 4.5, -4)):
            rows = [
                f"{day:%Y %m %d} 12\t30172.51\t{mm * wet:.2f}\t153.40\t0.00\t"
                f"{26 if summer else 6:.2f}\t{least:.2f}\t171.69\n"
                for day, wet, summer in zip(DAYS, IS_WET, IS_SUMMER)
            ]
            text = f"  46.84\n 353.00\n2260093113\n{header}\n{''.join(rows)}"
            archive.writestr(f"01/{basin}_lump_cida_forcing_leap.txt", text)
    rain, warmth, _ = weather_from(P_TABLE="forcing.zip", T_TABLE="forcing.zip")
    assert rain == by_basin(IS_WET, [4.5, 7.25], 0)
    assert warmth == by_basin(IS_SUMMER, [11, 9], [1, -1])


def test_a_caravan_zip_gives_each_basin_its_own_file(weather_from):
    with zipfile.ZipFile("caravan.zip", "w") as archive:
        archive.writestr(
            "attributes/camels/attributes_other_camels.csv",
            f"gauge_id,gauge_name,area\ncamels_{IDS[0]},Fish,50\ncamels_{IDS[1]},Narraguagus,50\n",
        )
        for basin, mm, celsius in (("09999999", 20, 30), (IDS[1], 7, 15), (IDS[0], 4, 18)):
            columns = {
                "date": DAYS,
                "dewpoint_temperature_2m_mean": -3.0,
                "potential_evaporation_sum_ERA5_LAND": 9.0,
                "potential_evaporation_sum_FAO_PENMAN_MONTEITH": np.where(IS_SUMMER, mm / 2, 0.5),
                "snow_depth_water_equivalent_mean": 12.0,
                "streamflow": 0.3,
                "temperature_2m_max": 35.0,
                "temperature_2m_mean": np.where(IS_SUMMER, celsius, 2),
                "temperature_2m_min": -5.0,
                "total_precipitation_sum": mm * IS_WET,
            }
            text = pd.DataFrame(columns).to_csv(index=False)
            archive.writestr(f"timeseries/csv/camels/camels_{basin}.csv", text)
    rain, warmth, pet = weather_from(
        P_TABLE="caravan.zip", T_TABLE="caravan.zip", PET_TABLE="caravan.zip"
    )
    assert rain == by_basin(IS_WET, [4, 7], 0)
    assert warmth == by_basin(IS_SUMMER, [18, 15], 2)
    assert pet == by_basin(IS_SUMMER, [2, 3.5], 0.5)
