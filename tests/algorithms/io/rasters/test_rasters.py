"""Rasters as climate products write them: each is read right, or refused with a remedy."""

from pathlib import Path

import numpy as np
import pytest
from basinwise.algorithms.io.gdal_errors import gdal_option
from basinwise.algorithms.io.netcdf import time_stamps
from basinwise.algorithms.io.rasters.band_dates import band_labels
from basinwise.core import InputError
from embedded import Refused
from files import Image, box, write_layer, write_netcdf, write_raster
from osgeo import gdal, osr
from qgis.core import (
    QgsRasterLayer,
    QgsRasterRange,
)
from required import required

from .making import DEGREES, LAT, LON, annual, opened, over, series, tiff

pytestmark = pytest.mark.usefixtures("qgis", "here")
RAIN = 100 * LON[1] + LAT[1][:, None]


@pytest.mark.parametrize(
    "order", ["time lat lon", "time lon lat", "lat lon time", "lon level time lat", "lat time lon"]
)
def test_any_order_of_dimensions(qgis, here, order):
    names = order.split()
    names += [] if "level" in names else ["level"]
    values = np.array([[RAIN, 2 * RAIN]])
    values = values.transpose([["level", "time", "lat", "lon"].index(name) for name in names])
    if "level" not in order:
        names, values = names[:-1], values[..., 0]
    time = (["time"], [0, 31], {"units": "days since 2001-01-01"})
    write_netcdf("a.nc", lon=LON, lat=LAT, time=time, rain=(names, values, {}))
    means, _ = over(qgis, here, here / "a.nc", (7, 48, 8, 49))
    assert means[["v2001_01_01", "v2001_02_01"]].tolist() == pytest.approx([798.5, 1597], rel=1e-4)


def test_ensemble_members_are_not_steps_and_the_remedy_works():
    rain = (["time", "member", "lat", "lon"], [[RAIN, 2 * RAIN]] * 3, {})
    time = (["time"], [0, 1, 2], {"units": "days since 2001-01-01"})
    write_netcdf("a.nc", lon=LON, lat=LAT, time=time, member=(["member"], [1, 2], {}), rain=rain)
    with pytest.raises(InputError, match=r'gdalmdimtranslate -subset "member\(1\)"'):
        opened("a.nc")
    gdal.MultiDimTranslate("b.nc", "a.nc", subsetSpecs=["member(1)"])
    raster, _ = opened("b.nc")
    assert (raster.bands, raster.read(2).mean()) == (3, pytest.approx(RAIN.mean()))


def test_a_vertical_axis_is_no_series_but_a_plain_stack_is():
    maps = {"lon": LON, "lat": LAT, "rain": (["z", "lat", "lon"], [RAIN] * 3, {})}
    with pytest.raises(InputError, match="3 values of 'z'"):
        opened(write_netcdf("a.nc", z=(["z"], [1, 2, 3], {"axis": "Z"}), **maps))
    assert opened(write_netcdf("b.nc", z=(["z"], [1, 2, 3], {}), **maps))[0].bands == 3


def test_steps_are_named_after_the_start_of_their_bounds():
    edges = (["time", "nv"], [[0, 31], [31, 59]], {})
    raster, _ = opened(series([31, 59], "days since 2001-01-01", 1, "mm", edges=edges))
    assert band_labels(raster) == ["2001-01-01", "2001-02-01"]


def test_several_variables_are_listed_and_one_can_be_picked(qgis, here):
    maps = {"rain": (["lat", "lon"], RAIN, {}), "pet": (["lat", "lon"], 2 * RAIN, {})}
    path = write_netcdf(here / "a.nc", lon=LON, lat=LAT, **maps)
    with pytest.raises(Refused, match=r'rain, pet.*NETCDF:".*a.nc":rain'):
        over(qgis, here, path, (7, 48, 8, 49))
    address = f'NETCDF:"{path}":pet'
    for source in (address, QgsRasterLayer(address, "pet")):
        means, log = over(qgis, here, source, (7, 48, 8, 49))
        assert means.iloc[0] == pytest.approx(1597, rel=1e-4)
        assert "variable 'pet', 6 × 5 cells, one band, no stated unit" in log


def test_a_variable_can_be_picked_for_a_raster_parameter_and_in_a_list(qgis, here):
    time = (["time"], range(2001, 2013), {"units": "years since 0001-01-01"})
    rising = (["time", "lon", "lat"], RAIN.T + 3 * np.arange(12)[:, None, None], {})
    maps = {"rain": rising, "height": (["lat", "lon"], RAIN, {})}
    path = write_netcdf(here / "a.nc", lon=LON, lat=LAT, time=time, **maps)
    with pytest.raises(Refused, match="rain, height.*NETCDF:"):
        qgis.run("runofftrend", INPUT=path, SLOPE="slope.tif", VARIABILITY="cv.tif")
    qgis.run("runofftrend", INPUT=f'NETCDF:"{path}":rain', SLOPE="slope.tif", VARIABILITY="cv.tif")
    np.testing.assert_allclose(Image("slope.tif").values, 3)

    places = np.random.default_rng(0).uniform((6, 46), (10, 49), (20, 2))
    points = write_layer(
        here / "p.gpkg", [f"POINT({x} {y})" for x, y in places], 4326, z=places[:, 0] ** 2
    )
    common = {"INPUT": points, "FIELD": "z", "CELL_SIZE": 50_000, "OUTPUT": "z.tif"}
    with pytest.raises(Refused, match="rain, height.*NETCDF:"):
        qgis.run("kriging", DRIFT=[str(path)], **common)
    assert "'height'" in qgis.run("kriging", DRIFT=[f'NETCDF:"{path}":height'], **common).log


@pytest.mark.parametrize("axes", [["lat", "lon"], ["lon", "lat"]])
def test_packed_values_on_longitudes_to_360(qgis, here, axes):
    lon = (["lon"], np.arange(0.5, 360), LON[2])
    stored = np.where(lon[1] > 180, 300, 100) * np.ones((5, 1))
    stored[:, 359] = -5
    packing = {"scale_factor": 0.5, "add_offset": 10.0, "missing_value": -5.0}
    rain = (axes, stored if axes[0] == "lat" else stored.T, packing)
    path = write_netcdf(here / "a.nc", lon=lon, lat=LAT, rain=rain)
    assert over(qgis, here, path, (-2, 46, 1, 47))[0].iloc[0] == pytest.approx(110, rel=1e-3)


@pytest.mark.parametrize(("calendar", "days"), [("360_day", 720), ("noleap", 730)])
def test_a_climate_models_calendar(calendar, days):
    time = (["time"], np.arange(days) + 0.5, {"units": "days since 2001-1-1", "calendar": calendar})
    flux = (["time", "lat", "lon"], np.full((days, 5, 6), 2 / 86_400), {"units": "kg m-2 s-1"})
    path = write_netcdf("a.nc", lon=LON, lat=LAT, time=time, pr=flux)
    assert band_labels(opened(path)[0])[-1] == f"2002-12-{30 if days == 720 else 31}"
    assert annual(path) == pytest.approx(730)


def test_months_that_are_named_by_their_year_alone_are_added_up(here):
    path = tiff(here, np.full((24, 2, 2), 80))
    file = gdal.Open(path, gdal.GA_Update)
    for band in range(24):
        file.GetRasterBand(band + 1).SetDescription(f"pr_{band % 12 + 1:02d}_{2005 + band // 12}")
    del file
    assert annual(path) == pytest.approx(960)


@pytest.mark.parametrize("with_arrays", [True, False])
def test_rotated_pole(qgis, here, with_arrays):
    x, y = np.arange(-8, -3, 0.11), np.arange(-5, 0, 0.11)
    rotated, true = osr.SpatialReference(), osr.SpatialReference()
    rotated.ImportFromProj4("+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +lon_0=18 +R=6371000")
    true.ImportFromProj4("+proj=longlat +R=6371000")
    centres = np.reshape(np.meshgrid(x, y), (2, -1)).T.tolist()
    placed = osr.CoordinateTransformation(rotated, true).TransformPoints(centres)
    lon, lat, _ = np.reshape(np.transpose(placed), (3, len(y), len(x)))
    axes = ["rlat", "rlon"]
    pole = {"grid_north_pole_longitude": -162.0, "grid_north_pole_latitude": 39.25}
    write_netcdf(
        "a.nc",
        rlon=(["rlon"], x, {"units": "degrees", "standard_name": "grid_longitude"}),
        rlat=(["rlat"], y, {"units": "degrees", "standard_name": "grid_latitude"}),
        pole=([], 0, {"grid_mapping_name": "rotated_latitude_longitude", **pole}),
        pr=(axes, 100 * lon + 100 * lat, {"grid_mapping": "pole"}),
        **({"lon": (axes, lon, {}), "lat": (axes, lat, {})} if with_arrays else {}),
    )
    means, log = over(qgis, here, here / "a.nc", (9, 47, 10, 48))
    assert means.iloc[0] == pytest.approx(5700, abs=1)
    assert "irregular grid" in log
    assert np.isnan(opened("a.nc")[0].read()[0, 0])
    with pytest.raises(Refused, match="KIND. intensive"):
        over(qgis, here, here / "a.nc", (9, 47, 10, 48), KIND="extensive")


def test_uneven_latitudes(qgis, here):
    lat = (["lat"], [45, 45.5, 46.5, 48, 50], LAT[2])
    rain = (["lat", "lon"], np.ones((5, 6)) * np.arange(5)[:, None], {})
    path = write_netcdf(here / "a.nc", lon=LON, lat=lat, rain=rain)
    assert over(qgis, here, path, (7, 47.4, 8, 48.8))[0].iloc[0] == pytest.approx(3)


@pytest.mark.parametrize(
    ("code", "kind", "scale", "offset"),
    [
        (-32768, gdal.GDT_Int16, 1, 0),
        (-32768, gdal.GDT_Int16, 0.1, 500),
        (-19998, gdal.GDT_Int16, 0.5, 0),
        (-9999, gdal.GDT_Float32, 1, 0),
        (-9999.9, gdal.GDT_Float32, 1, 0),
        (65535, gdal.GDT_UInt16, 0.1, 0),
        (255, gdal.GDT_Byte, 1, 0),
        (999, gdal.GDT_Int16, 1, 0),
        (-8888, gdal.GDT_Int16, 1, 0),
        (6553.5, gdal.GDT_Float32, 1, 0),
        (-9.99e8, gdal.GDT_Float32, 1, 0),
        (1e15, gdal.GDT_Float32, 1, 0),
        (1e20, gdal.GDT_Float32, 1, 0),
        (9.96921e36, gdal.GDT_Float32, 1, 0),
    ],
)
def test_undeclared_voids_are_left_out_with_a_warning(here, code, kind, scale, offset):
    raster, log = opened(tiff(here, [[code, 20], [40, 90]], "", scale, offset, kind=kind))
    assert np.isnan(raster.read(0, slice(0, 1), slice(0, 1))).all()
    assert np.nanmean(raster.read()) == pytest.approx(50 * scale + offset)
    assert len(log.warnings) == 1


@pytest.mark.parametrize(
    ("values", "kind", "offset"),
    [
        ([255, 10, 40], gdal.GDT_Int16, 0),
        ([255, 250, 3], gdal.GDT_Byte, 0),
        ([255, 0, 0], gdal.GDT_Byte, 0),
        ([-9999, -9800, 20], gdal.GDT_Int16, 0),
        ([-99, -80, 700], gdal.GDT_Float32, 0),
        ([32767, -32766, -30000], gdal.GDT_Int16, 5),
        ([32767, -32767, 0], gdal.GDT_Int16, 5),
        ([-1, 0, 40], gdal.GDT_Int16, 0),
        ([999, 999, 999], gdal.GDT_Int16, 0),
        ([999, 300, 400], gdal.GDT_Int16, 0),
        ([99, 10, 20], gdal.GDT_Int16, 0),
        ([1e6, 1e4, 20], gdal.GDT_Float32, 0),
    ],
)
def test_plausible_values_stay(here, values, kind, offset):
    raster, _ = opened(tiff(here, [values], offset=offset, kind=kind))
    assert (raster.read()[0] - offset).tolist() == values


@pytest.mark.parametrize(
    ("algorithm", "parameter", "file"),
    [
        ("delineatebasins", "DEM", "dem.tif"),
        ("runofftrend", "INPUT", "annual_runoff.tif"),
        ("arealinterpolation", "SOURCE", "monthly_runoff_coarse.tif"),
    ],
)
def test_algorithms_warn_of_undeclared_voids(qgis, sample, here, algorithm, parameter, file):
    given, image = required(algorithm, sample), Image(sample / file)
    values = np.array(image.values, ndmin=3)
    values[:, 2, 2] = np.nan
    values = np.nan_to_num(values, nan=-32768)
    given[parameter] = write_raster(
        here / "v.tif", values, image.transform, dates=image.descriptions
    )
    assert "has cells of -32768" in qgis.run(algorithm, **given).log


def test_a_short_code_in_many_cells_stays_with_a_warning(here):
    raster, log = opened(tiff(here, [[-9, -9, 500, 600]]))
    assert raster.read().min() == -9
    assert "many cells of -9" in log.warnings[0]


def test_the_users_nodata_holds_on_every_band(here):
    layer = QgsRasterLayer(tiff(here, [[[0.1, 2, 3]]] * 2, kind=gdal.GDT_Float32), "r")
    layer.dataProvider().setUserNoDataValue(1, [QgsRasterRange(0.1, 0.1)])
    layer.dataProvider().setUserNoDataValue(2, [QgsRasterRange(3, 3)])
    values = opened(layer)[0].read_bands(range(2))
    assert np.isnan(values[:, 0]).tolist() == [[True, False, False], [True, False, True]]


def test_monthly_rates_give_the_runoff_of_their_annual_total(qgis, here):
    shapes = [box(5 + i, 46, 6 + i, 47) for i in range(6)]
    gauged = write_layer(
        here / "g.gpkg", shapes, 4326, runoff_mm=range(200, 260, 10), pet_mm=[700] * 6
    )
    surfaces = []
    for rain in (
        tiff(here, np.full((5, 6), 730)),
        series(range(12), "months since 2001-1", 2, "mm/d"),
    ):
        qgis.run("budyko", GAUGED=gauged, P_RASTER=here / rain, SURFACE=f"{rain}.out.tif")
        surfaces.append(Image(f"{rain}.out.tif").values)
    np.testing.assert_allclose(*surfaces, rtol=1e-4)


def test_precipitation_and_pet_take_their_own_variables(qgis, here):
    shapes = [box(5 + i, 46, 6 + i, 47) for i in range(6)]
    gauged = write_layer(here / "g.gpkg", shapes, 4326, runoff_mm=range(200, 260, 10))
    maps = {"pet": (["lat", "lon"], RAIN - 100, {}), "rain": (["lat", "lon"], RAIN, {})}
    path = write_netcdf(here / "a.nc", lon=LON, lat=LAT, **maps)
    rain, pet = (f'NETCDF:"{path}":{name}' for name in ("rain", "pet"))
    qgis.run("budyko", GAUGED=gauged, P_RASTER=path, PET_RASTER=path, SURFACE="picked.tif")
    qgis.run("budyko", GAUGED=gauged, P_RASTER=rain, PET_RASTER=pet, SURFACE="named.tif")
    np.testing.assert_array_equal(Image("picked.tif").values, Image("named.tif").values)


def test_shared_cases(qgis, here, data):
    cases = data.parent / "cases"
    means, _ = over(qgis, here, cases / "lon_lat_order.nc", (7, 11, 8, 12))
    assert means.iloc[0] == pytest.approx(1150, rel=1e-4)
    means, _ = over(qgis, here, cases / "curvilinear.nc", (9, 47.8, 9.4, 48.2))
    assert means.iloc[0] == pytest.approx(4800, abs=1)
    means, _ = over(qgis, here, cases / "time_bounds.nc", (8, 49, 9, 50))
    assert means[["v2001_01_01", "v2001_02_01", "v2001_03_01"]].tolist() == pytest.approx([1, 2, 3])
    with pytest.raises(Refused, match="rain, pet.*NETCDF:"):
        over(qgis, here, cases / "two_variables.nc", (8, 49, 9, 50))
    raster, log = opened(cases / "undeclared_nodata.tif")
    assert np.nanmean(raster.read()) == 500
    assert "-32768" in log.warnings[0]
    assert annual(cases / "twelve_months.tif") == pytest.approx(960)
    assert annual(cases / "summed_rates.nc") == pytest.approx(730)
    assert annual(cases / "averaged_totals.nc") == pytest.approx(730)


@pytest.mark.parametrize(
    ("units", "value", "calendar"),
    [
        ("d since 2001-1-1", 31, ""),
        ("Days  Since  2001", 31, ""),
        ("hr after 2001-01-01 0:0:0.0", 744, ""),
        ("h from 2001-01-31T12Z", 12, ""),
        ("hrs @ 20010131T1200", 12, ""),
        ("min ref 2001/01/31 23:00", 60, ""),
        ("sec since 2001-01-31 23:59:30 UTC", 30, ""),
        ("s since 2001-02-01 00:00:00 +10:00", 0, ""),
        ("milliseconds since 1970-01-01", 980_985_600e3, ""),
        ("nanoseconds since 1970-01-01", 980_985_600e9, ""),
        ("weeks since 2001-01-04", 4, ""),
        ("common_years since 1999-02-01", 2, "noleap"),
        ("days since 1900-02-01", 36_891, "julian"),
        ("hours since 1-1-1 00:00:0.0", 17_532_432, "standard"),
    ],
)
def test_spellings_of_time_units(units, value, calendar):
    assert time_stamps(np.array([float(value)]), units, calendar)[0][:10] == "2001-02-01"


@pytest.mark.parametrize("axes", [["lat", "lon"], ["lon", "lat"]])
@pytest.mark.parametrize(
    ("kind", "limits", "scale", "kept"),
    [
        (gdal.GDT_Float32, {"valid_range": [0.0, 700.1]}, 1, [20, 700.1]),
        (gdal.GDT_Float32, {"valid_min": [0.0]}, 1, [20, 700.1, 900]),
        (gdal.GDT_Int16, {"valid_max": [800]}, 0.1, [-0.3, 2, 70]),
        (gdal.GDT_Int16, {"valid_range": [0.0, 80.0]}, 0.1, [2, 70]),
        (gdal.GDT_Int16, {"valid_range": [0.0, 32000.0]}, 0.1, [2, 70, 90]),
    ],
)
def test_valid_range_in_any_order_of_dimensions(axes, kind, limits, scale, kept):
    write_netcdf("a.nc", lon=LON, lat=LAT)
    file = gdal.OpenEx("a.nc", gdal.OF_MULTIDIM_RASTER | gdal.OF_UPDATE)
    group, of = file.GetRootGroup(), gdal.ExtendedDataType.Create
    dimensions = {dimension.GetName(): dimension for dimension in group.GetDimensions()}
    array = group.CreateMDArray("rain", [dimensions[axis] for axis in axes], of(kind))
    array.SetScale(scale)
    for key, values in limits.items():
        own = gdal.GDT_Float64 if isinstance(values[0], float) else kind
        array.CreateAttribute(key, [len(values)], of(own)).Write([float(x) for x in values])
    array.Write(np.resize([-3, 20, 700.1, 900], 30).tobytes(), buffer_datatype=of(gdal.GDT_Float64))
    del array, dimensions, group, file
    values = opened("a.nc")[0].read()
    assert np.unique(values[np.isfinite(values)]) == pytest.approx(kept)


def test_reading_leaves_nothing_beside_the_input(cli, here, data, monkeypatch):
    monkeypatch.delitem(cli.environment, "GDAL_PAM_ENABLED", raising=False)
    inputs = here / "inputs"
    inputs.mkdir()
    places = np.random.default_rng(0).uniform((6, 46), (10, 49), (20, 2))
    points = [f"POINT({x} {y})" for x, y in places]
    write_layer(here / "p.gpkg", points, 4326, z=places[:, 0] ** 2)
    write_raster(inputs / "a.tif", RAIN**2, DEGREES, 4326)
    maps = {"rain": (["lat", "lon"], RAIN, {}), "pet": (["lat", "lon"], np.sin(RAIN), {})}
    write_netcdf(inputs / "b.nc", lon=LON, lat=LAT, rain=maps["rain"])
    write_netcdf(inputs / "c.nc", lon=LON, lat=LAT, **maps)
    drift = [inputs / "a.tif", inputs / "b.nc", f'NETCDF:"{inputs / "c.nc"}":pet']
    given = {"INPUT": here / "p.gpkg", "FIELD": "z", "CELL_SIZE": 50_000, "EXTENT": drift[0]}
    cli.run("kriging", DRIFT=drift, OUTPUT=here / "z.tif", **given)
    assert sorted(path.name for path in inputs.iterdir()) == ["a.tif", "b.nc", "c.nc"]


def test_a_sidecar_gives_its_crs_and_nodata_and_stays_as_it_is(qgis, here):
    bare = gdal.GetDriverByName("GTiff").Create("r.tif", 6, 5, 1, gdal.GDT_Float32)
    bare.GetRasterBand(1).WriteArray(np.where(np.arange(30).reshape(5, 6) % 2, 7, 5))
    del bare
    sidecar = (
        "<PAMDataset><SRS>EPSG:3857</SRS><GeoTransform>5e5, 1e5, 0, 6.4e6, 0, -1e5</GeoTransform>"
        '<PAMRasterBand band="1"><NoDataValue>7</NoDataValue></PAMRasterBand></PAMDataset>'
    )
    Path("r.tif.aux.xml").write_text(sidecar)
    with gdal_option("GDAL_PAM_ENABLED", "YES"):
        means, _ = over(qgis, here, here / "r.tif", (5.5, 47.5, 9, 49))
    assert means.iloc[0] == pytest.approx(5)
    assert Path("r.tif.aux.xml").read_text() == sidecar
