"""Series in any step and unit, with any cell methods, as mm in an average year."""

from pathlib import Path

import numpy as np
import pytest
from basinwise.algorithms.io.log import Log
from basinwise.algorithms.io.rasters.annual_depth import mean_annual_depth
from basinwise.core import InputError
from files import write_netcdf, write_raster
from qgis.core import (
    QgsProcessingFeedback,
)

from .making import LAT, LON, annual, opened, series, tiff

pytestmark = pytest.mark.usefixtures("qgis", "here")


@pytest.mark.parametrize(
    ("unit", "value", "mm"),
    [
        ("", 800, 800),
        ("mm a-1", 800, 800),
        ("kg m-2 year-1", 800, 800),
        ("mm/day", 2, 730.5),
        ("mm d⁻¹", 2, 730.5),
        ("mm/hr", 0.1, 876.6),
        ("mm per month", 50, 600),
        ("m", 0.8, 800),
        ("m of water equivalent", 0.8, 800),
        ("inches", 10, 254),
        ("0.1 mm", 8000, 800),
        ("mm daily", 2, 730.5),
        ("kg m**-2 s**-1", 1e-5, 315.576),
        ("kg/m^2/s", 1e-5, 315.576),
    ],
)
def test_units_become_mm_a_year(here, unit, value, mm):
    assert annual(tiff(here, [[value]], unit)) == pytest.approx(mm)


@pytest.mark.parametrize("unit", ["W m-2", "K", "m3/s", "mm/10", "kg m-2 month-1/100"])
def test_an_unknown_unit_is_refused_by_name(here, unit):
    with pytest.raises(InputError, match=f"'{unit}'"):
        annual(tiff(here, [[1]], unit))


@pytest.mark.parametrize(
    ("times", "since", "values", "unit", "mm"),
    [
        (range(12), "months", 80, "mm/month", 960),
        (range(18), "months", ([100] * 6 + [10] * 6 + [200] * 6), "mm", 960),
        (range(12), "months", [1] + [0] * 11, "mm/day", 31),
        (range(12), "months", 900, "mm/year", 900),
        (range(12), "years", range(12), "mm", 5.5),
        (range(400), "days", 2, "mm", 730),
        (range(0, 8760, 6), "hours", 0.5, "mm", 730),
        (range(0, 365, 5), "days", 10, "mm/pentad", 730),
    ],
)
def test_a_series_becomes_its_average_year(times, since, values, unit, mm):
    path = series(times, f"{since} since 2001-01-01", values, unit)
    assert annual(path) == pytest.approx(mm)


def test_era5_monthly_evaporation_is_negative_metres_a_day():
    path = series(range(12), "months since 2001-01-01", -0.002, "m", name="pev")
    assert annual(path, is_evaporation=True) == pytest.approx(730)


def test_era5_days_count_only_where_they_can_be_nothing_but_totals(data):
    cases = data.parent / "cases" / "weather"
    assert annual(cases / "era5_land_midnight.nc") == pytest.approx(728, rel=0.01)
    for name in ("era5_daily_mean.nc", "era5_every_sixth_hour.nc"):
        with pytest.raises(InputError, match="totals of an hour, of a day or since midnight"):
            annual(cases / name)


def test_less_than_a_year_and_undated_bands_are_refused(here):
    with pytest.raises(InputError, match="every month"):
        annual(series(range(7), "months since 2001-01-01", 80, "mm"))
    with pytest.raises(InputError, match="without dates"):
        annual(tiff(here, np.ones((5, 2, 2))))


def test_a_total_over_tiles_lacks_only_the_cells_that_lack_a_month(here):
    months = np.random.default_rng(0).uniform(1, 200, (12, 140, 300))
    months[3, 130, 200] = np.nan
    write_raster(here / "r.tif", months, (0, 100, 0, 0, 0, -100))
    total = mean_annual_depth(*opened("r.tif"), is_evaporation=False)
    window = slice(100, 135), slice(129, 290)
    np.testing.assert_allclose(total.read(0, *window), months.sum(axis=0)[window])


MONTH_DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
STARTS = np.cumsum([0, *MONTH_DAYS])
MONTHS = np.column_stack([STARTS[:-1], STARTS[1:]])
YEARS = np.array([[0, 365], [365, 730]])
CLIMATE = MONTHS + (0, 3287)  # From 2001 to 2010.


def bounded(edges, values, unit, methods, key="bounds", since="days since 2001-01-01"):
    maps = np.ones((len(edges), 5, 6)) * np.reshape(values, (-1, 1, 1))
    return write_netcdf(
        Path("b.nc").resolve(),
        lon=LON,
        lat=LAT,
        time=(["time"], np.mean(edges, axis=1), {"units": since, key: "edges"}),
        edges=(["time", "nv"], edges, {}),
        rain=(["time", "lat", "lon"], maps, {"units": unit, "cell_methods": methods}),
    )


@pytest.mark.parametrize(
    ("edges", "values", "unit", "methods", "mm"),
    [
        (MONTHS, 2 * MONTH_DAYS, "mm/day", "time: sum", 730),
        (MONTHS, 0.5 * MONTH_DAYS, "mm/day", "area: mean time: sum", 182.5),
        (YEARS, 730, "mm/day", "time: sum", 730),
        (YEARS, 730, "mm/month", "time: sum", 730),
        (YEARS[:1], 730, "mm d-1", "time:sum", 730),
        (MONTHS, 2 * MONTH_DAYS / 86_400, "kg m-2 s-1", "time: mean time: sum", 730),
        (MONTHS, 4 * MONTH_DAYS, "mm/hr", "time: sum (interval: 30 minutes)", 730),
        (MONTHS, 2 * MONTH_DAYS, "mm/day", "time: sum (interval: 1 month)", 730),
        (MONTHS, 2, "mm/day", "time: sum (interval: 1 month)", 730),
        (YEARS, 730, "mm/day", "time: sum (interval: 1 year)", 730),
        (MONTHS, 60, "mm", "time: sum", 720),
        (MONTHS, 2, "mm/day", "time: mean", 730),
        (MONTHS, 2, "mm/day", "lat: lon: sum", 730),
        (MONTHS, 2, "mm", "time: mean", 730),
        (MONTHS, 0.5, "mm", "time: mean (interval: 6 hr)", 730),
        (MONTHS, 2, "mm", "time: sum within days time: mean over days", 730),
        (MONTHS, 60, "mm", "time: mean", 720),
        (YEARS, 2, "mm", "time: mean", 730.5),
        (YEARS, 800, "mm", "time: mean", 800),
        (np.arange(365)[:, None] + (0, 1), 2, "mm/day", "time: sum", 730),
        ([[0, 3652]], 8000, "mm", "time: sum", 800.1),
    ],
)
def test_cell_methods(edges, values, unit, methods, mm):
    assert annual(bounded(edges, values, unit, methods)) == pytest.approx(mm, rel=1e-4)


@pytest.mark.parametrize(
    ("edges", "values", "unit", "methods", "readings"),
    [
        (MONTHS, 0.05 * MONTH_DAYS, "mm/day", "time: sum", "18 or 556"),
        (MONTHS, 10, "mm", "time: mean", "3,652 or 120"),
        (YEARS, 60, "mm", "time: mean", "720 or 60"),
        ([[0, 3652]], 800, "mm", "time: sum", "800 or 80"),
    ],
)
def test_cell_methods_that_leave_two_climates_are_refused(edges, values, unit, methods, readings):
    with pytest.raises(InputError, match=f"could make {readings} mm a year"):
        annual(bounded(edges, values, unit, methods))


def test_a_changed_unit_is_told_and_maxima_are_refused():
    raster, _ = opened(bounded(MONTHS, 2 * MONTH_DAYS, "mm/day", "time: sum"))
    feedback = QgsProcessingFeedback()
    mean_annual_depth(raster, Log(feedback), is_evaporation=False)
    assert "about 730 mm a year" in feedback.textLog()
    del raster
    with pytest.raises(InputError, match="holds the maximum"):
        annual(bounded(MONTHS, 20, "mm", "time: maximum"))


@pytest.mark.parametrize(
    ("edges", "values", "unit", "within", "over", "mm"),
    [
        (CLIMATE, 10, "mm", "sum", "mean", 120),
        (CLIMATE, 600, "mm", "sum", "sum", 720),
        (CLIMATE, 2, "mm/day", "mean", "mean", 730),
        (CLIMATE, 2, "mm", "mean", "mean", 730),
        ([[59, 3438], [151, 3530], [243, 3621], [334, 3711]], 200, "mm", "sum", "mean", 800),
        ([[0, 3652]], 800, "mm", "sum", "mean", 800),
    ],
)
@pytest.mark.parametrize("since", ["days since 2001-01-01", "days since 1-1-1"])
def test_climatologies(edges, values, unit, within, over, mm, since):
    methods = f"time: {within} within years time: {over} over years"
    path = bounded(edges, values, unit, methods, "climatology", since)
    assert annual(path) == pytest.approx(mm)


def test_one_month_of_a_climatology_is_no_year():
    with pytest.raises(InputError, match="every month"):
        annual(bounded(CLIMATE[:1], 60, "mm", "time: sum within years", "climatology"))
