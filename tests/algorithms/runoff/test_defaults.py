"""Defaults on any network: the surface's area, extrapolation, and unusual climates."""

import numpy as np
import pytest
from basinwise.core import fu_runoff
from embedded import Refused
from files import Image, box, read_layer, write_layer

X, Y = 500_000, 5_200_000
METHODS = ["budyko", "topkriging", "coupledrunoff"]
RAIN = np.array([900.0, 960, 1010, 1100, 1150, 1240])
RUNOFF = np.array([300.0, 350, 380, 470, 500, 590])


def cell(east, north, side=10):
    return box(X + 1e3 * east, Y + 1e3 * north, X + 1e3 * (east + side), Y + 1e3 * (north + side))


def diagonal(here, runoff=RUNOFF, rain=RAIN, pet=700.0):
    """Six gauged basins along the diagonal of a square of 110 km."""
    shapes = [cell(20 * step, 20 * step) for step in range(6)]
    return write_layer(here / "g.gpkg", shapes, runoff_mm=runoff, p_mm=rain, pet_mm=[pet] * 6)


@pytest.mark.parametrize("method", METHODS)
def test_a_surface_stays_near_the_basins_unless_an_area_is_given(qgis, here, method):
    given = {"GAUGED": diagonal(here), "CELL_SIZE": 5000}
    between, corner = (X + 55e3, Y + 55e3), (X + 102e3, Y + 2e3)
    qgis.run(method, **given, SURFACE="s.tif")
    assert np.isfinite(Image("s.tif").at([between, corner])).tolist() == [True, False]
    run = qgis.run(method, **given, EXTENT=f"{X},{X + 2e5},{Y},{Y + 11e4}", SURFACE="e.tif")
    assert np.isfinite(Image("e.tif").values).all()
    assert "of the surface lies beyond the gauges" in run.log
    mask = write_layer(here / "m.gpkg", [cell(100, 0)])
    qgis.run(method, **given, MASK=mask, SURFACE="m.tif")
    assert np.isfinite(Image("m.tif").at([corner])).all()


def test_the_gauges_errors_count_without_being_named(qgis, here):
    def estimate(field, **given):
        shapes, errors = [cell(20 * step, 20 * step) for step in range(6)], {field: [80.0] * 6}
        gauged = write_layer(here / f"{field}.gpkg", shapes, runoff_mm=RUNOFF, **errors)
        qgis.run("topkriging", GAUGED=gauged, TARGETS=gauged, **given, OUTPUT="o.gpkg")
        return read_layer("o.gpkg").estimate.tolist()

    assert estimate("runoff_se") == estimate("doubt", ERROR_FIELD="doubt") != estimate("other")


@pytest.mark.parametrize("method", METHODS)
def test_targets_beyond_the_gauges_are_marked(qgis, here, method):
    shapes = [cell(30, 30), cell(300, 0, 2), cell(50, 50, 30), cell(10, 10)]
    rain = [1000.0, 1000, 1000, 400]
    targets = write_layer(here / "t.gpkg", shapes, name=list("abcd"), p_mm=rain, pet_mm=[705.0] * 4)
    run = qgis.run(method, GAUGED=diagonal(here), TARGETS=targets, OUTPUT="o.gpkg", REPORT="r.html")
    by_climate = "" if method == "topkriging" else "climate"
    assert read_layer("o.gpkg").extrapolated.tolist() == ["", "space, size", "size", by_climate]
    assert f"beyond the gauges for {3 if by_climate else 2} of 4 basins" in run.log
    assert "space, size" in (here / "r.html").read_text()


def test_a_table_is_marked_by_size_and_covariate_and_a_null_estimate_is_explained(qgis, here):
    rows = [f"{q},{p},700,100,{p / 100}" for q, p in zip(RUNOFF, RAIN)]
    (here / "g.csv").write_text("\n".join(["runoff_mm,p_mm,pet_mm,area_km2,slope", *rows]))
    (here / "t.csv").write_text(
        "name,p_mm,pet_mm,area_km2,slope\na,1000,700,900,30\nb,,700,100,10\nc,1000,700,100,10\n"
    )
    run = qgis.run("budyko", GAUGED="g.csv", TARGETS="t.csv", COVARIATES=["slope"], OUTPUT="o.gpkg")
    table = read_layer("o.gpkg")
    assert table.extrapolated[[0, 2]].tolist() == ["size, slope", ""]
    assert table.estimate.isna().tolist() == [False, True, False]
    assert "the estimate is NULL: b." in run.log


@pytest.mark.parametrize(
    ("rain", "pet", "runoff", "cause"),
    [
        (RAIN, 250.0, 1.2 * RAIN, "In 6, runoff exceeds precipitation"),
        (3 * RAIN, 1300.0, 3 * RAIN - 1450, "In 6, more water is lost than PET allows"),
        (RAIN / 8, 2000.0, np.array([0, 0, 0, 0, 0, 1.0]), "In 5, there is no runoff"),
    ],
    ids=["snowy", "tropical", "arid"],
)
def test_basins_beyond_the_curve_are_no_wrong_unit(qgis, here, rain, pet, runoff, cause):
    gauged = diagonal(here, runoff, rain, pet)
    with pytest.raises(Refused, match=f"{cause}.*coupledrunoff"):
        qgis.run("budyko", GAUGED=gauged)
    climate = {"p_mm": [rain[2:4].mean()], "pet_mm": [pet]}
    target = write_layer(here / "t.gpkg", [cell(50, 50)], **climate)
    run = qgis.run("coupledrunoff", GAUGED=gauged, TARGETS=target, OUTPUT="o.gpkg", REPORT="r.html")
    assert cause in run.log
    assert "wrong unit" not in run.log
    assert read_layer("o.gpkg").estimate[0] == pytest.approx(runoff[2:4].mean(), rel=0.02, abs=0.3)


@pytest.mark.parametrize("rain", [RAIN, RAIN / 4])
def test_runoff_in_metres_is_still_a_wrong_unit(qgis, here, rain):
    gauged = diagonal(here, fu_runoff(rain, 1300, 2.6) / 1000, rain, 1300.0)
    with pytest.raises(Refused, match="wrong unit"):
        qgis.run("budyko", GAUGED=gauged)
    assert "wrong unit" in qgis.run("budyko", GAUGED=gauged, RUNOFF_UNIT="mm/year", OMEGA=2).log
