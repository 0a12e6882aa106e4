import numpy as np
import pytest
from basinwise.core import Grid, Kriging, Transform, Variogram
from basinwise.core.wateryield.estimator import WaterYield
from cases import british_columbia, depth_layer
from embedded import Refused
from files import Image, box, coordinates, points, polygon, read_layer, write_layer, write_raster
from osgeo import gdal
from scipy import stats
from scipy.optimize import curve_fit
from scipy.spatial.distance import pdist

X, Y = 450_000, 5_200_000
XY = np.random.default_rng(0).uniform(0, 1e5, (12, 2)) + (X, Y)
TRIANGLE = polygon([(X + 3300, Y + 1700), (X + 93_300, Y + 1700), (X + 41_000, Y + 81_700)])


def test_british_columbia(cli, data, here):
    depth, validation = british_columbia(cli, here)
    table = read_layer(depth).set_index(["station_id", "year", "month"])
    assert (len(table), table.index.levshape[0]) == (70_069, 425)
    assert table.runoff_mm["07EA002", 1972, 1] == pytest.approx(8.402, abs=5e-4)
    given = {"INPUT": depth, "VALIDATION": validation, "OUTPUT": "y.tif"}
    found = cli.run("wateryield", **given, CELL_SIZE=10_000, REPORT="r.html").results
    assert found["VALIDATION_R"] >= 0.72
    assert found["VALIDATION_RMSE"] <= 42
    assert abs(found["VALIDATION_ME"]) <= 4
    assert abs(found["LOO_BIAS_PERCENT"]) <= 3
    assert 0.92 <= found["COVERAGE"] <= 0.97
    assert 0.92 <= found["VALIDATION_COVERAGE"] <= 0.98
    paper = cli.run("wateryield", **given, CELL_SIZE=100_000, BACK_TRANSFORM="statcan").results
    # No worse than gstat. The next test follows its recipe, and must match it.
    assert paper["VALIDATION_R"] >= 0.743
    assert paper["VALIDATION_RMSE"] <= 42.2
    assert abs(paper["VALIDATION_ME"]) <= 3.0
    assert paper["LOO_BIAS_PERCENT"] < -3
    stable = cli.run(
        "yieldstability",
        INPUT=depth,
        YEAR=1990,
        START_YEAR=1990,
        END_YEAR=1990,
        CELL_SIZE=50_000,
        OUTPUT="s.csv",
        REPORT="s.html",
    )
    repeats = read_layer("s.csv").groupby("repeat").yield_km3.agg(["sum", "size"])
    assert repeats["size"].tolist() == [12] * 100
    assert stable.results["RANGE_PERCENT"] == pytest.approx(
        100 * np.ptp(repeats["sum"]) / stable.results["YIELD_KM3"]
    )


def as_gstat_fits(xy, values):
    """Spherical and isotropic: 15 lags to a third of the diagonal, weighted by pairs over h²."""
    cutoff, apart = np.hypot(*np.ptp(xy, axis=0)) / 3, pdist(xy) + 1e-9
    halves, lag = pdist(values[:, None], "sqeuclidean") / 2, (15 * apart / cutoff).astype(int)
    pairs, h, gamma = (np.bincount(lag, weights)[:15] for weights in (None, apart, halves))
    h, gamma = h / pairs / cutoff, gamma / pairs

    def curve(h, nugget, sill, reach):
        share = np.minimum(h / reach, 1)
        return nugget + sill * (1.5 * share - 0.5 * share**3)

    start = gamma[:3].mean(), gamma[-5:].mean(), 1 / 3
    nugget, sill, reach = curve_fit(curve, h, gamma, start, h / pairs**0.5, bounds=(0, 100))[0]
    return Variogram("spherical", sill, reach * cutoff, nugget)


def test_the_papers_back_transform_under_gstats_variograms_gives_gstats_figures(qgis, data, here):
    for path in british_columbia(qgis, here):
        gdal.VectorTranslate(f"albers_{path.name}", str(path), dstSRS="EPSG:3005")
    months = read_layer("albers_depth.gpkg").groupby(["year", "month"])
    observed, predicted = [], []
    for month, withheld in read_layer("albers_validation.gpkg").groupby(["year", "month"]):
        xy, depth = coordinates(months.get_group(month)), months.get_group(month).runoff_mm.values
        model = Kriging(
            variogram=as_gstat_fits(xy, np.log10(depth + 1)),
            transform=Transform("log10", 1.0),
            back_transform="statcan",
        )
        predicted += list(model.fit(xy, depth).predict(coordinates(withheld)).value)
        observed += list(withheld.runoff_mm)
    errors = np.subtract(observed, predicted)
    assert np.corrcoef(observed, predicted)[0, 1] == pytest.approx(0.743, abs=0.005)
    assert (errors.mean(), np.sqrt(np.mean(errors**2))) == pytest.approx((-3.0, 42.2), abs=0.3)


def test_fifty_mm_a_month_gives_a_zones_exact_volume(qgis, here):
    found = qgis.run(
        "wateryield",
        INPUT=depth_layer(here / "d.gpkg", XY, np.full((24, 12), 50.0)),
        ZONES=write_layer(here / "z.gpkg", [TRIANGLE], name=["=zone"]),
        CELL_SIZE=10_000,
        OUTPUT="y.tif",
        MONTHLY="m.tif",
        ANNUAL="a.tif",
        YIELD="y.gpkg",
        REPORT="r.html",
    ).results
    assert found["YIELD_KM3"] == pytest.approx(3600 * 600e-6)
    table = read_layer("y.gpkg")
    assert table[["region", "year"]].values.tolist() == [["=zone", 2000], ["=zone", 2001]]
    assert table[["yield_km3", "lower_km3", "upper_km3"]].values == pytest.approx(
        np.full((2, 3), 2.16)
    )
    assert (Image("m.tif").descriptions[13], Image("a.tif").descriptions) == (
        "2001-02",
        ["2000", "2001"],
    )
    assert np.nanmax(Image("y.tif").values) == np.nanmin(Image("y.tif").values) == 600


def test_overlapping_fixed_and_short_zones_and_an_empty_month(qgis, here):
    depth = np.full((36, 12), 50.0)
    depth[14], depth[26, 1:] = np.nan, np.nan
    shapes = [
        box(X, Y, X + 6e4, Y + 1e5),
        box(X + 5e4, Y, X + 1e5, Y + 1e5),
        box(X, Y, X + 1e4, Y + 1e4),
    ]
    zones = write_layer(
        here / "z.gpkg",
        shapes,
        zone=list("WEF"),
        first_year=[None, 2002, None],
        fixed=[None, None, 211.0],
    )
    run = qgis.run(
        "wateryield",
        INPUT=depth_layer(here / "d.gpkg", XY, depth),
        ZONES=zones,
        ZONE_FIXED_FIELD="fixed",
        CELL_SIZE=7000,
        OUTPUT="y.tif",
        YIELD="y.gpkg",
    )
    found = read_layer("y.gpkg").pivot(index="region", columns="year", values="yield_km3")
    expected = [[np.nan, np.nan, 3.0], [0.0211] * 3, [2.94, np.nan, 2.94]]
    assert found.values == pytest.approx(np.array(expected), nan_ok=True)
    assert run.results["YIELD_KM3"] == pytest.approx(3 + 0.0211 + 2.94)
    assert "no station in 2001-03" in run.log
    assert "(ZONE_START_FIELD) is empty, so 'first_year' of 'z' is used" in run.log


def test_regions_cutoff_and_dry_months(qgis, here):
    depth = np.random.default_rng(1).lognormal(3, 0.3, (24, 12)) * np.exp((XY[:, 0] - X) / 5e4)
    depth[::12] = 0
    shapes = [box(X, Y, X + 43_000, Y + 1e5), box(X + 43_000, Y, X + 3e5, Y + 1e5)]
    found = qgis.run(
        "wateryield",
        INPUT=depth_layer(here / "d.gpkg", XY, depth),
        REGIONS=write_layer(here / "r.gpkg", shapes, name=["near", "far"]),
        CUTOFF=0.3,
        CELL_SIZE=5000,
        OUTPUT="y.tif",
        MONTHLY="m.tif",
        UNCERTAIN="u.tif",
        YIELD="y.gpkg",
    ).results
    table = read_layer("y.gpkg")
    assert table.yield_km3.sum() / 2 == pytest.approx(found["YIELD_KM3"])
    assert table.uncertain[0] < table.uncertain[2]
    # The stations end at 100 km and lie about 30 km apart, and the far region runs on to 300 km.
    assert table.extrapolated[0] < 0.1
    assert table.extrapolated[2] == pytest.approx(0.67, abs=0.06)
    assert np.nanmax(Image("m.tif").values[0]) == 0
    assert set(np.unique(np.nan_to_num(Image("u.tif").values))) == {0, 1}


def test_the_toolbox_and_python_give_the_same_account(qgis, here):
    depth = np.random.default_rng(2).lognormal(3, 0.3, (24, 12)) * np.exp((XY[:, 0] - X) / 5e4)
    zones = [
        np.array([(0, 0), (47e3, 0), (58e3, 1e5), (0, 1e5)]) + (X, Y),
        np.array([(47e3, 0), (1e5, 0), (1e5, 1e5), (58e3, 1e5)]) + (X, Y),
    ]
    region = np.array([(3300, 1700), (93_300, 1700), (41_000, 81_700)]) + (X, Y)
    toolbox = qgis.run(
        "wateryield",
        INPUT=depth_layer(here / "d.gpkg", XY, depth),
        ZONES=write_layer(here / "z.gpkg", [polygon(zone) for zone in zones], name=["W", "E"]),
        REGIONS=write_layer(here / "r.gpkg", [polygon(region)], name=["triangle"]),
        CELL_SIZE=10_000,
        OUTPUT="y.tif",
    ).results
    month, station = np.indices(depth.shape).reshape(2, -1)
    model = WaterYield(zones=zones)
    model.fit(XY[station], 2000 + month // 12, month % 12 + 1, depth.ravel())
    account = model.predict(Grid.covering((X, Y, X + 1e5, Y + 1e5), 10_000), [region])
    assert account.mean_yield.value == pytest.approx([toolbox["YIELD_KM3"]])
    assert account.mean_yield.upper == pytest.approx([toolbox["UPPER_KM3"]])
    assert account.mean_runoff.value == pytest.approx(Image("y.tif").values)
    assert model.leave_one_out().scores().coverage == toolbox["COVERAGE"]


def test_no_complete_year_is_refused(qgis, here):
    with pytest.raises(Refused, match="no year with stations in all twelve months"):
        qgis.run(
            "wateryield", INPUT=depth_layer(here / "d.gpkg", XY, np.ones((11, 12))), OUTPUT="y.tif"
        )


def test_runoffdepth_gives_every_reason(qgis, here):
    ids = [7, 8, 9, 10, 11, 12, 13, 14]
    stations = write_layer(
        here / "s.gpkg",
        points(XY[:8]),
        id=ids,
        area_km2=[267.84, 6000.0, 2e4, 0.0, None, 50.0, 50.0, 50.0],
        regulated=list("nnnnnynn"),
    )
    rows = [
        f"{name:03d},2001-01-{day:02d},2"
        for name in (7, 8, 9, 10, 11, 12, 99)
        for day in range(1, 32)
    ]
    extra = ["007,2001-01-01,2", "007,2001-02-01,5", "007,2001-02-02,-4", "013,2001-01-01,1"]
    (here / "f.csv").write_text("\n".join(["station,date,flow", *rows, *extra]))
    basins = write_layer(here / "b.gpkg", [box(X, Y, X + 2000, Y + 4000)], id=["7"])
    run = qgis.run(
        "runoffdepth",
        STATIONS=stations,
        ID_FIELD="id",
        FLOWS=here / "f.csv",
        BASINS=basins,
        OUTPUT="d.gpkg",
        VALIDATION="v.gpkg",
        REJECTED="r.gpkg",
    )
    depth = read_layer("d.gpkg")
    assert depth[["station_id", "year", "month"]].values.tolist() == [["7", 2001, 1]]
    assert depth.runoff_mm[0] == pytest.approx(20)
    assert coordinates(depth)[0] == pytest.approx((X + 1000, Y + 2000))
    assert read_layer("v.gpkg").station_id.tolist() == ["8"]
    reasons = read_layer("r.gpkg").set_index("station_id").reason
    for name, word in zip(
        ("9", "10", "11", "12", "13", "14", "099"),
        ("above", "zero", "missing", "regulated", "enough days", "no flows", "no station"),
    ):
        assert word in reasons[name]
    assert "1 duplicate" in run.log
    assert "negative" in run.log


def test_runofftrend_reads_years_from_the_bands(qgis, here):
    years, values = [1990, 1991, 1995, 1996, 2001], np.random.default_rng(0).random((5, 20, 3))
    values[:3, 0, 0] = -9999
    qgis.run(
        "runofftrend",
        INPUT=write_raster(
            here / "a.tif", values, (X, 1e3, 0, Y, 0, -1e3), nodata=-9999, dates=years
        ),
        VARIABILITY="v.tif",
        SLOPE="s.tif",
        P_VALUE="p.tif",
        REPORT="r.html",
    )
    assert Image("s.tif").values[19, 2] == pytest.approx(
        stats.theilslopes(values[:, 19, 2], years)[0]
    )
    assert Image("p.tif").values[19, 2] == pytest.approx(
        stats.kendalltau(years, values[:, 19, 2])[1]
    )
    assert np.isnan(Image("v.tif").values).sum() == 1


@pytest.mark.parametrize("evidence", ["polygon", "agency"])
def test_a_drainage_area_in_square_miles_gives_its_depth(qgis, here, evidence):
    """2 m³/s from 267.84 km² are 20 mm in January."""
    fields, more = {"monitoring_location_name": ["Big Sandy"]}, {}
    if evidence == "polygon":
        basin = box(X, Y, X + 10_000, Y + 26_784)
        fields, more = {}, {"BASINS": write_layer(here / "b.gpkg", [basin], id=["7"])}
    stations = write_layer(
        here / "s.gpkg", points(XY[:1]), id=[7], drainage_area=[103.4136], **fields
    )
    rows = [f"7,2001-01-{day:02d},2" for day in range(1, 32)]
    (here / "f.csv").write_text("\n".join(["station,date,flow", *rows]))
    qgis.run(
        "runoffdepth", STATIONS=stations, ID_FIELD="id", FLOWS="f.csv", OUTPUT="d.gpkg", **more
    )
    assert read_layer("d.gpkg").runoff_mm.tolist() == pytest.approx([20], rel=1e-4)
