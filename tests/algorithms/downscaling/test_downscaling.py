import tempfile
from pathlib import Path

import numpy as np
import pytest
from cases import bhima
from embedded import Refused
from files import Image, box, points, polygon, read_layer, write_layer, write_raster
from hypothesis import given, settings
from hypothesis import strategies as st
from osgeo import gdal

X, Y = 500_000, 5_200_000


def rmse(path, truth):
    return np.sqrt(np.nanmean((Image(path).values - Image(truth).values) ** 2))


def test_bhima_monthly(cli, data, here):
    zones, truth, rain, terrain = bhima()
    cli.run("arealinterpolation", **zones, OUTPUT_RASTER="area.tif")
    cli.run("arealinterpolation", **zones, ANCILLARY=rain, OUTPUT_RASTER="rain.tif")
    run = cli.run(
        "dasymetricmodel",
        **zones,
        DYNAMIC=rain,
        STATIC=terrain,
        OUTPUT_RASTER="model.tif",
        REPORT="m.html",
    )
    assert rmse("area.tif", truth) == pytest.approx(18.88, abs=0.005)
    assert rmse("rain.tif", truth) <= 8.3
    assert rmse("model.tif", truth) <= 7.5
    cli.run(
        "dasymetricmodel",
        **zones,
        DYNAMIC=rain,
        STATIC=terrain,
        MODEL="quadratic",
        OUTPUT_RASTER="bent.tif",
    )
    assert rmse("bent.tif", truth) < 5.6
    assert run.results["MASS_ERROR"] < 1e-9
    assert Image("model.tif").descriptions == Image(truth).descriptions
    scores = cli.run(
        "evaluatedownscaling",
        INPUT="model.tif",
        REFERENCE=truth,
        BENCHMARK=zones["SOURCE"],
        LOCAL="l.tif",
        REPORT="e.html",
    ).results
    assert scores["RMSE"] == pytest.approx(rmse("model.tif", truth))
    assert scores["KGE_SS"] > 0


def test_bhima_daily_netcdf_as_it_is(qgis, data, here):
    runoff, rain = (data / f"bhima/{name}_daily_m_5min.nc" for name in ("runoff", "precipitation"))
    qgis.run(
        "arealinterpolation", SOURCE=runoff, TARGET=bhima()[0]["SOURCE"], OUTPUT_RASTER="coarse.tif"
    )
    assert Image("coarse.tif").descriptions[:2] == ["2000-01-01", "2000-01-02"]
    run = qgis.run(
        "dasymetricmodel",
        SOURCE=here / "coarse.tif",
        TARGET=runoff,
        DYNAMIC=[rain],
        OUTPUT_RASTER="model.tif",
    )
    qgis.run(
        "arealinterpolation", SOURCE=here / "coarse.tif", TARGET=runoff, OUTPUT_RASTER="area.tif"
    )
    assert "sum of the 180 days before" in run.log
    assert "days since" in run.log
    assert rmse("model.tif", runoff) < rmse("area.tif", runoff)


def random_zones(random, path, kind, half, values):
    """Cells or skewed polygons over a square of this half-width in km, in one of three CRSs."""
    rows, columns = random.integers(2, 7, 2)
    crs, centre, km = [
        (32633, (X, Y), 1e3),
        (4326, (15, 46.9535), 1 / 80),
        (3857, (1669792, 5934488), 1465),
    ][random.integers(3)]
    half, fields = half * km, random.gamma(1, 5, (2, rows, columns)) * values + 1 - values
    if kind == "raster":
        where = (centre[0] - half, 2 * half / columns, 0, centre[1] + half, 0, -2 * half / rows)
        return write_raster(path.with_suffix(".tif"), fields, where, crs), fields
    nodes = np.stack(np.meshgrid(np.linspace(-1, 1, columns + 1), np.linspace(-1, 1, rows + 1)), -1)
    nodes[1:-1, 1:-1] += random.uniform(-0.08, 0.08, nodes[1:-1, 1:-1].shape)
    shapes = [
        polygon(centre + half * nodes[[r, r, r + 1, r + 1], [c, c + 1, c + 1, c]])
        for r, c in np.ndindex(rows, columns)
    ]
    return write_layer(
        path.with_suffix(".gpkg"),
        shapes,
        crs,
        **dict(zip("ab" if values else "cd", fields.reshape(2, -1))),
    ), fields


@pytest.mark.parametrize("source", ["raster", "polygons"])
@pytest.mark.parametrize("target", ["raster", "polygons"])
@settings(max_examples=12)
@given(seed=st.integers(0, 9999), weighted=st.booleans(), smooth=st.booleans())
def test_an_extensive_total_is_kept(qgis, source, target, seed, weighted, smooth):
    random = np.random.default_rng(seed)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        zones, values = random_zones(random, folder / "s", source, 10, 1)
        options = {
            "SOURCE": zones,
            "TARGET": random_zones(random, folder / "t", target, 16, 0)[0],
            "SMOOTH": smooth,
        }
        if weighted:
            options["ANCILLARY"] = random_zones(random, folder / "w", "raster", 30, 1)[0]
        output = (
            {"OUTPUT_RASTER": folder / "o.tif"}
            if target == "raster"
            else {"OUTPUT_VECTOR": folder / "o.gpkg"}
        )
        results = qgis.run("arealinterpolation", **options, **output, KIND="extensive").results
        if target == "raster":
            totals = np.nansum(Image(folder / "o.tif").values, axis=(1, 2))
        else:
            totals = read_layer(folder / "o.gpkg").iloc[:, -3:-1].sum().values
    assert results["MASS_ERROR"] < 1e-9
    assert totals == pytest.approx(values.sum(axis=(1, 2)), rel=1e-9)


def test_cells_shrink_with_latitude_and_longitudes_wrap(qgis, here):
    values = np.zeros((2, 36))
    values[0, [0, -1]] = 4, 8
    source = write_raster(here / "s.tif", values, (0, 10, 0, 70, 0, -10), 4326)
    north = (np.sin(np.radians(70)) - np.sin(np.radians(60))) / (
        np.sin(np.radians(70)) - np.sin(np.radians(50))
    )
    qgis.run(
        "arealinterpolation",
        SOURCE=source,
        TARGET=write_raster(here / "t.tif", [[1]], (-10, 20, 0, 50, 0, 20), 4326),
        OUTPUT_RASTER="o.tif",
    )
    qgis.run(
        "arealinterpolation",
        SOURCE=source,
        TARGET=write_layer(here / "t.gpkg", [box(-10, 50, 10, 70)], 4326),
        OUTPUT_VECTOR="o.gpkg",
    )
    assert Image("o.tif").values[0, 0] == pytest.approx(6 * north, rel=2e-3)
    assert read_layer("o.gpkg").band_1[0] == pytest.approx(Image("o.tif").values[0, 0], rel=1e-6)


def test_packed_netcdf_from_south_to_north(qgis, here):
    file = gdal.GetDriverByName("netCDF").CreateMultiDimensional("m.nc").GetRootGroup()
    double, dimensions = gdal.ExtendedDataType.Create(gdal.GDT_Float64), []
    for name, unit, axis in (
        ("time", "days since 2000-01-01", [0, 59]),
        ("lat", "degrees_north", [10.5, 11.5]),
        ("lon", "degrees_east", [300.5, 301.5]),
    ):
        dimensions.append(file.CreateDimension(name, None, None, 2))
        variable = file.CreateMDArray(name, dimensions[-1:], double)
        variable.Write(np.array(axis, float).tobytes())
        variable.SetUnit(unit)
        if name == "time":
            variable.CreateAttribute("calendar", [], gdal.ExtendedDataType.CreateString()).Write(
                "noleap"
            )
    packed = file.CreateMDArray("q", dimensions, gdal.ExtendedDataType.Create(gdal.GDT_Int16))
    packed.SetNoDataValueDouble(-1), packed.SetScale(0.5), packed.SetOffset(100)
    packed.Write(np.array([2, 4, 6, 8, -1, 4, 6, 8], "i2").tobytes())
    del file, packed, variable, dimensions
    basins = write_layer(
        here / "b.gpkg", [box(-60, 10, -59, 11), box(-59, 11, -58, 12)], 4326, id=["sw", "ne"]
    )
    qgis.run(
        "arealinterpolation",
        SOURCE=here / "m.nc",
        TARGET=basins,
        OUTPUT_VECTOR="o.gpkg",
        OUTPUT_TABLE="t.gpkg",
    )
    assert read_layer("o.gpkg")[["v2000_01_01", "v2000_03_01"]].values == pytest.approx(
        np.array([[101, np.nan], [104, 104]]), nan_ok=True
    )
    assert read_layer("t.gpkg").values[3, :3].tolist() == ["ne", "2000-03-01", pytest.approx(104)]


def test_uncovered_water_and_overlaps_are_reported(qgis, here):
    source = write_layer(
        here / "s.gpkg",
        [box(X, Y, X + 4000, Y + 1000), box(X + 3000, Y, X + 4000, Y + 1000)],
        v=[80.0, 20.0],
    )
    given = {
        "SOURCE": source,
        "TARGET": write_layer(here / "t.gpkg", [box(X, Y, X + 1000, Y + 1000)]),
        "KIND": "extensive",
        "OUTPUT_VECTOR": "o.gpkg",
    }
    run = qgis.run("arealinterpolation", **given)
    assert (read_layer("o.gpkg").v[0], run.results["UNCOVERED_SHARE"]) == pytest.approx((20, 0.8))
    assert "covers 80 % of 's'" in run.log
    assert "Polygons of 's' overlap" in run.log
    qgis.run("arealinterpolation", **given, KEEP_TOTAL=True)
    assert read_layer("o.gpkg").v[0] == pytest.approx(80)


@pytest.fixture
def monthly(sample):
    return {
        "SOURCE": sample / "monthly_runoff_coarse.tif",
        "TARGET": sample / "monthly_rain.tif",
        "OUTPUT_RASTER": "o.tif",
    }


def blocks(path):
    return Image(path).values.reshape(24, 5, 10, 6, 10)


@pytest.mark.parametrize(
    "options", [{}, {"MODEL": "quadratic"}, {"MODEL": "forest"}, {"SMOOTH": True}]
)
def test_meta_models_beat_area_weights_and_keep_each_zone(qgis, sample, monthly, here, options):
    truth, coarse = sample / "monthly_runoff_fine.tif", Image(monthly["SOURCE"]).values
    qgis.run(
        "dasymetricmodel",
        **monthly,
        DYNAMIC=[sample / "monthly_rain.tif"],
        STATIC=[sample / "dem.tif"],
        **options,
    )
    assert blocks("o.tif").mean(axis=(2, 4)) == pytest.approx(coarse, rel=1e-9)
    assert rmse("o.tif", truth) < 0.5 * (blocks(truth) - coarse[:, :, None, :, None]).std()


def test_smoothing_takes_out_the_steps(qgis, monthly, here):
    qgis.run("arealinterpolation", **monthly, SMOOTH=True)
    steps = np.abs(np.diff(Image("o.tif").values, axis=2))
    assert steps[..., 9::10].mean() < 1.5 * steps.mean()
    assert blocks("o.tif").mean(axis=(2, 4)) == pytest.approx(
        Image(monthly["SOURCE"]).values, rel=1e-9
    )


def test_the_other_corrections(qgis, sample, monthly, here):
    truth, coarse = sample / "monthly_runoff_fine.tif", Image(monthly["SOURCE"])
    monthly["DYNAMIC"] = [sample / "monthly_rain.tif"]
    spread = 0.1 * coarse.values
    qgis.run(
        "dasymetricmodel",
        **monthly,
        CORRECTION="variance",
        SPREAD=write_raster(here / "sd.tif", spread, coarse.transform),
    )
    assert blocks("o.tif").std(axis=(2, 4)) == pytest.approx(spread)
    qgis.run("dasymetricmodel", **monthly, CORRECTION="quantile", DISTRIBUTION=truth)
    assert np.median(blocks("o.tif"), axis=(2, 4)) == pytest.approx(
        np.median(blocks(truth), axis=(2, 4)), rel=1e-5
    )
    assert (
        qgis.run("dasymetricmodel", **monthly, REFERENCE_STEP="year").results["MASS_ERROR"] < 1e-9
    )
    means = blocks("o.tif").mean(axis=(2, 4))
    assert means[:12].sum(axis=0) == pytest.approx(coarse.values[:12].sum(axis=0))
    assert means != pytest.approx(coarse.values, rel=0.01)
    assert qgis.run("dasymetricmodel", **monthly, CORRECTION="none").results["MASS_ERROR"] > 0.01


def test_mismatches_name_both_layers(qgis, monthly, here):
    where = Image(monthly["SOURCE"]).transform
    for count, first in ((3, 2019), (24, 2020)):
        dates = np.datetime64(f"{first}-01") + np.arange(count)
        with pytest.raises(
            Refused, match=f"'monthly_runoff_coarse' has 24 step.*'w' has {count} step"
        ):
            qgis.run(
                "arealinterpolation",
                **monthly,
                ANCILLARY=write_raster(here / "w.tif", np.ones((count, 5, 6)), where, dates=dates),
            )
    with pytest.raises(Refused, match="'monthly_runoff_coarse' and 'far' do not overlap"):
        qgis.run(
            "arealinterpolation",
            **{
                **monthly,
                "TARGET": write_raster(here / "far.tif", [[1]], (0, 1e3, 0, 1e6, 0, -1e3)),
            },
        )


def test_the_bhima_basin(cli, data, here):
    outlet = write_layer(here / "p.gpkg", points([(75.9125, 17.3375)]), 4326, name=["Bhima"])
    cli.run("delineatebasins", DEM=data / "bhima/dem_30sec.tif", OUTLETS=outlet, OUTPUT="b.gpkg")
    assert read_layer("b.gpkg").area_km2[0] == pytest.approx(45_800, rel=0.03)


def test_outlets_snap_by_area_and_misses_are_named(qgis, sample, here):
    gauges = read_layer(sample / "gauges.gpkg")
    moved = [np.add(shape.GetPoint_2D(), (260, -240)) for shape in gauges["shape"]]
    stated = [gauges.area_km2[0] * 300, *gauges.area_km2[1:], 1.0]
    outlets = write_layer(here / "p.gpkg", points([*moved, (0, 0)]), stated=stated)
    run = qgis.run(
        "delineatebasins",
        DEM=sample / "dem.tif",
        OUTLETS=outlets,
        AREA_FIELD="stated",
        OUTPUT="b.gpkg",
    )
    basins = read_layer("b.gpkg")[1:]
    assert basins.area_km2.values == pytest.approx(basins.stated.values, rel=0.02)
    assert [shape.GetArea() / 1e6 for shape in basins["shape"]] == pytest.approx(
        basins.area_km2.values
    )
    assert all(shape.IsValid() for shape in basins["shape"])
    for said in (
        "miss their stated area by over 10 %: feature 1 ",
        "reaches the edge",
        "lies outside",
    ):
        assert said in run.log


def test_dune_on_degrees_with_given_streams(qgis, here):
    valley = 10.0 * np.abs(np.arange(5) - 2) + np.arange(4, 0, -1)[:, None]
    dem = write_raster(here / "dem.tif", valley, (10, 0.001, 0, 60.002, 0, -0.001), 4326)
    line = write_layer(here / "l.gpkg", ["LINESTRING (10.0025 60.1, 10.0025 59.9)"], 4326)
    for streams in ({"STREAM_AREA": 0.02}, {"STREAMS": line}):
        qgis.run("dune", DEM=dem, **streams, OUTPUT="d.tif", HAND="h.tif", DISTANCE="x.tif")
        assert Image("h.tif").values[1].tolist() == [20, 10, 0, 10, 20]
        assert Image("x.tif").values[1, 0] == pytest.approx(2 * 55.8, rel=1e-3)
        assert Image("d.tif").values[1, 0] == pytest.approx(np.log(5.58), rel=1e-3)


@pytest.mark.parametrize("fields", ["b;a", ["b", "a"]])
def test_source_fields_and_an_ancillary_field(qgis, here, fields):
    source = write_layer(here / "s.gpkg", [box(X, Y, X + 2e3, Y + 1e3)], a=[4.0], b=[8.0], c=[1.0])
    halves = [box(X + n * 1e3, Y, X + (n + 1) * 1e3, Y + 1e3) for n in (0, 1)]
    qgis.run(
        "arealinterpolation",
        SOURCE=source,
        SOURCE_FIELDS=fields,
        TARGET=write_layer(here / "t.gpkg", halves, w=[1, 3]),
        ANCILLARY_FIELD="w",
        OUTPUT_VECTOR="o.gpkg",
    )
    assert read_layer("o.gpkg").iloc[:, -3:-1].values == pytest.approx(np.array([[4, 2], [12, 6]]))


def test_a_target_cell_with_a_value_in_one_season_alone_is_a_target(qgis, here):
    snow = np.ones((5, 2, 2))
    snow[[0, 2, 4], 0, 0] = np.nan
    write_raster(here / "t.tif", snow, (450_000, 1000, 0, 5_200_000, 0, -1000))
    write_raster(here / "s.tif", np.full((1, 1), 7.0), (450_000, 2000, 0, 5_200_000, 0, -2000))
    qgis.run("arealinterpolation", SOURCE="s.tif", TARGET="t.tif", OUTPUT_RASTER="o.tif")
    assert Image("o.tif").values.ravel() == pytest.approx([7] * 4)
