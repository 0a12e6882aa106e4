import numpy as np
import pytest
from files import Image, points, polygon, read_layer, write_layer, write_raster

X, Y = 500_000, 5_200_000
UNIT = np.random.default_rng(3).random((40, 2))
RAIN = 30 * np.maximum(np.sin(6 * UNIT[:, 0]), 0)


def test_hasm_is_as_good_as_kriging_on_swiss_rain(cli, data, here):
    file, rmse = data / "swiss-rain/gauges.gpkg", {}
    for name in ("kriging", "hasm"):
        run = cli.run(
            name,
            INPUT=f"{file}|layername=train",
            FIELD="rain_mm",
            TARGETS=f"{file}|layername=test",
            OUTPUT="z.tif",
            OUTPUT_TARGETS="t.gpkg",
        )
        table = read_layer("t.gpkg")
        rmse[name] = np.sqrt(((table.rain_mm - table.estimate) ** 2).mean())
    assert rmse["hasm"] <= 1.05 * rmse["kriging"]
    assert "chosen by cross-validation" in run.log


@pytest.mark.parametrize("name", ["hasm", "idw", "spline"])
def test_a_mask_with_a_hole_and_a_minimum(qgis, here, name):
    ring = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
    mask = write_layer(
        here / "m.gpkg", [polygon(ring * 2e4 + (X, Y), ring * 5e3 + (X + 5e3, Y + 5e3))]
    )
    qgis.run(
        name,
        INPUT=write_layer(here / "p.gpkg", points(UNIT * 2e4 + (X, Y)), z=RAIN),
        FIELD="z",
        MASK=mask,
        CELL_SIZE=500,
        MINIMUM=0,
        OUTPUT="z.tif",
        REPORT="r.html",
    )
    surface = Image("z.tif")
    assert np.isnan(surface.values).sum() == 100
    assert np.nanmin(surface.values) >= 0
    assert np.nanmean(np.abs(surface.at(UNIT * 2e4 + (X, Y)) - RAIN)) < 1.5


def test_hasm_follows_a_drift_and_keeps_its_gaps(qgis, here):
    height = np.random.default_rng(0).uniform(0, 1000, (40, 40))
    height[:4, :4] = np.nan
    dem = write_raster(here / "dem.tif", height, (X, 500, 0, Y + 2e4, 0, -500))
    xy = (np.floor(UNIT * 36) + (4.5, 0.5)) * 500 + (X, Y)
    rain = 0.3 * Image(dem).at(xy) + 20 * UNIT[:, 0]
    qgis.run(
        "hasm",
        INPUT=write_layer(here / "p.gpkg", points(xy), z=rain),
        FIELD="z",
        DRIFT=[dem],
        EXTENT=f"{X},{X + 2e4},{Y},{Y + 2e4}",
        CELL_SIZE=500,
        OUTPUT="z.tif",
    )
    expected = 0.3 * height + 20 * (np.arange(40) - 3.5) / 36
    assert Image("z.tif").values == pytest.approx(expected, abs=2.5, nan_ok=True)


def test_the_comparison_is_seeded_and_names_its_winner(qgis, here):
    given = {
        "INPUT": write_layer(
            here / "p.gpkg", points(UNIT * 2e4 + (X, Y)), z=np.sin(4 * UNIT).prod(axis=1)
        ),
        "FIELD": "z",
        "REPEATS": 3,
    }
    best = qgis.run("compareinterpolators", **given, OUTPUT="a.gpkg", REPORT="r.html").results[
        "BEST"
    ]
    qgis.run("compareinterpolators", **given, OUTPUT="b.gpkg")
    table = read_layer("a.gpkg").set_index("method")
    assert list(table.index) == ["hasm", "hasm-pre", "hasm-mod", "kriging", "idw", "spline"]
    assert table.rmse.tolist() == read_layer("b.gpkg").rmse.tolist()
    assert (table.rmse.idxmin(), table.rmse.idxmax()) == (best, "idw")
    assert (table.mae <= table.rmse).all()
    assert "noise between splits" in (here / "r.html").read_text()
