"""What the interpolators give with only their required inputs."""

import numpy as np
import pytest
from basinwise import core
from basinwise.core.geostat.transform import suited_transform
from basinwise.core.interpolation.study import Study
from cases import random_field
from files import Image, box, points, read_layer, write_layer, write_raster

X, Y = 500_000, 5_200_000
XY = np.random.default_rng(3).uniform(0, 2e4, (36, 2)) + (X, Y)
STORM = np.maximum(60 * np.exp(-((XY - (X + 7e3, Y + 9e3)) ** 2).sum(axis=1) / 3e7) - 5, 0).round(1)
GRID = {"EXTENT": f"{X},{X + 2e4},{Y},{Y + 2e4} [EPSG:32633]", "CELL_SIZE": 250}
HEIGHTS = np.add.outer(np.linspace(0, 30, 80) ** 2, 100 * np.sin(np.arange(80) / 9) + 100)
SURFACES = ["kriging", "idw", "spline", "hasm"]
QUICK = {"hasm": {"STENCIL": "none", "PASSES": 1}, "compareinterpolators": {"REPEATS": 2}}


@pytest.fixture
def dem(here):
    return write_raster(here / "dem.tif", HEIGHTS, (X, 250, 0, Y + 2e4, 0, -250))


@pytest.fixture
def run(qgis, here):
    def on_gauges(name, field="rain_mm", values=STORM, xy=XY, **options):
        path = here / f"p{len(list(here.glob('p*.gpkg')))}.gpkg"
        gauges = write_layer(path, points(xy), **{field: values})
        return qgis.run(name, INPUT=gauges, FIELD=field, **QUICK.get(name, {}), **options)

    return on_gauges


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in SURFACES),
        ("kriging", {"TRANSFORM": "sqrt"}),
        ("kriging", {"TRANSFORM": "log10", "NEIGHBOURS": 8}),
        ("kriging", {"DRIFT": True, "NEIGHBOURS": 12}),
        ("hasm", {"DRIFT": True}),
    ],
)
def test_a_polygon_gets_the_mean_of_a_surface_that_is_never_negative(run, here, dem, name, options):
    halves = [box(X, Y, X + 2e4, Y + 2e4), box(X + 1e4, Y, X + 2e4, Y + 2e4)]
    said = run(
        name,
        TARGETS=write_layer(here / "t.gpkg", halves, n=[1, 2]),
        OUTPUT_TARGETS="o.gpkg",
        OUTPUT="z.tif",
        **GRID,
        **{key: [dem] if key == "DRIFT" else value for key, value in options.items()},
    ).log
    surface, table = Image("z.tif").values, read_layer("o.gpkg")
    assert surface.min() >= 0
    assert "no estimate is below 0" in said
    assert table.estimate.tolist() == pytest.approx([surface.mean(), surface[:, 40:].mean()], 0.01)
    if name == "kriging":
        assert ((table.lower >= 0) & (table.lower <= table.estimate)).all()
        assert (table.upper > table.estimate).all()


@pytest.mark.parametrize("name", ["kriging", "idw"])
def test_the_value_at_the_centre_stays_available(run, here, name):
    around_gauge = box(*XY[STORM.argmax()] - 4000, *XY[STORM.argmax()] + 4000)
    targets = write_layer(here / "t.gpkg", [around_gauge], n=[1])
    run(name, TARGETS=targets, SUPPORT="point", OUTPUT_TARGETS="o.gpkg")
    assert read_layer("o.gpkg").estimate[0] == pytest.approx(STORM.max(), rel=0.03)


def test_limits_validation_and_preview_are_never_negative(run, here):
    targets = write_layer(here / "t.gpkg", points(XY + 700), n=list(range(36)))
    run("kriging", TARGETS=targets, OUTPUT_TARGETS="o.gpkg", VALIDATION="v.gpkg")
    assert read_layer("o.gpkg").lower.min() == read_layer("v.gpkg").predicted.min() == 0
    study = Study(XY, STORM, core.Transform(), minimum=0)
    _, preview = study.preview(core.Variogram("gaussian", 200, 6000, 1))
    assert preview.value.min() == 0


def test_the_comparison_scores_what_would_be_written():
    free, floored = (
        core.compare_interpolators(XY, STORM, repeats=2, minimum=minimum) for minimum in (None, 0)
    )
    observed = free.values[free.withheld][:, None]
    assert (observed - free.errors).min() < 0
    assert observed - floored.errors == pytest.approx(np.maximum(observed - free.errors, 0))


@pytest.mark.parametrize(
    ("field", "options", "can_be_negative"),
    [
        *((field, {}, False) for field in ("Niederschlag", "PRECIPITAT", "swe", "jan_mm", "z")),
        *((field, {}, True) for field in ("temp_c", "Tmin", "rain_anomaly_mm", "rainChange")),
        *((field, {}, True) for field in ("net_recharge_mm", "flow_skew", "pop_growth")),
        ("net_rain_mm", {}, False),
        ("rain_mm", {"MINIMUM": -1e30}, True),
        ("temp_c", {"MINIMUM": 0}, False),
    ],
)
def test_the_name_and_the_values_say_what_can_be_negative(run, field, options, can_be_negative):
    said = run("spline", field, WEIGHT=0, OUTPUT="z.tif", **GRID, **options).log
    assert (Image("z.tif").values.min() < 0) == can_be_negative
    assert "though no sample is" not in said


@pytest.mark.parametrize("field", ["temp_c", "january"])
def test_a_summit_freezes_though_every_gauge_is_warm(run, dem, field):
    xy = XY[XY[:, 1] > Y + 8000]
    warmth = 4 - 0.0065 * Image(dem).at(xy)
    assert warmth.min() > 0
    run("kriging", field, warmth, xy, DRIFT=[dem], OUTPUT="z.tif", **GRID)
    assert Image("z.tif").values.min() == pytest.approx(4 - 0.0065 * HEIGHTS.max(), abs=0.1)


def _scores(run, name, *arguments):
    if name == "compareinterpolators":
        run(name, *arguments, OUTPUT="c.gpkg")
        return read_layer("c.gpkg").rmse.tolist()
    outputs = {"OUTPUT": "v.json"} if name == "fitvariogram" else {}
    return [run(name, *arguments, **outputs).results["RMSE"]]


@pytest.mark.parametrize("name", [*SURFACES, "fitvariogram", "compareinterpolators"])
def test_codes_repeats_and_the_order_of_rows_change_no_score(run, name):
    xy = np.vstack([XY, XY[:9], XY[:3] + 900])
    spread = np.append(0.3 * STORM[:5], np.zeros(31))
    rain = np.concatenate([STORM + spread, (STORM - spread)[:9], [-9, -1, -2.5]])
    order = np.random.default_rng(0).permutation(len(xy))
    untidy = _scores(run, name, "rain_mm", rain[order], xy[order])
    assert untidy == pytest.approx(_scores(run, name), rel=1e-4)


@pytest.mark.parametrize(("field", "values"), [("temp_c", STORM), ("rain_mm", STORM - 5.25)])
def test_real_negative_values_are_kept(run, here, field, values):
    targets = write_layer(here / "t.gpkg", points(XY[:1]), n=[1])
    run("idw", field, [-1, *values[1:]], TARGETS=targets, OUTPUT_TARGETS="o.gpkg")
    assert read_layer("o.gpkg").estimate[0] == -1


@pytest.mark.parametrize("name", ["log10", "sqrt"])
def test_samples_at_one_place_keep_their_mean_under_a_transform(name):
    rain, model = STORM + 1, core.Kriging(transform=core.Transform(name))
    once = model.fit(XY, rain).predict(XY + 500).value
    twice = model.fit([*XY, *XY], [*0.2 * rain, *1.8 * rain]).predict(XY + 500).value
    assert twice == pytest.approx(once, rel=1e-4)


@pytest.mark.parametrize("name", ["log10", "sqrt"])
def test_a_transform_keeps_the_total_between_clusters_of_gauges(name):
    random, totals = np.random.default_rng(7), []
    cells = core.Grid.covering((0, 0, 1e5, 1e5), 5000).centres()
    for _ in range(70):
        field = random_field(random, 20_000)
        xy = np.repeat(random.uniform(0, 1e5, (20, 2)), 3, axis=0) + random.normal(0, 1200, (60, 2))
        rain, truth = (20 * np.maximum(field(at), 0) ** 1.5 for at in (xy, cells))
        model = core.Kriging(
            model="exponential",
            held={"ratio": 1, "azimuth": 0},
            transform=suited_transform(name, rain),
        )
        totals.append((model.fit(xy, rain).predict(cells).value.sum(), truth.sum()))
    kriged, true = np.sum(totals, axis=0)
    assert kriged == pytest.approx(true, rel=0.1)
