"""What the interpolators say when an estimate or a setting deserves doubt."""

import re

import numpy as np
import pytest
from basinwise import core
from embedded import Refused
from files import points, read_layer, write_layer, write_raster

CORNER = np.array([5e5, 5.2e6])
XY = CORNER + 5000 * np.array(list(np.ndindex(4, 4)))
FIXED = {"FIELD": "z", "MODEL": "exponential", "SILL": 30, "RANGE": 9000}


@pytest.fixture
def gauges(here):
    return write_layer(here / "p.gpkg", points(XY), z=np.arange(16.0) + 1)


def test_targets_and_cells_beyond_the_gauges_are_marked(qgis, here, gauges):
    targets = CORNER + np.array([(7000, 7000), (2500, 2500), (60_000, 7000)])
    heights = np.add.outer(np.arange(20.0), np.zeros(70)) + 100
    heights[15, 7] = 3000  # A peak under the second target, between the gauges.
    dem = write_raster(here / "dem.tif", heights, (495_000, 1000, 0, 5_218_000, 0, -1000))
    run = qgis.run(
        "kriging",
        INPUT=gauges,
        DRIFT=dem,
        TARGETS=write_layer(here / "t.gpkg", points(targets), n=[1, 2, 3]),
        OUTPUT_TARGETS="o.gpkg",
        EXTENT="500000,560000,5200000,5215000 [EPSG:32633]",
        CELL_SIZE=1000,
        OUTPUT="z.tif",
        REPORT="r.html",
        **FIXED,
    )
    assert read_layer("o.gpkg").extrapolated.tolist() == ["", "drift", "space"]
    for text in (run.log, (here / "r.html").read_text()):
        assert "for 2 of 3 targets" in text
        assert "% of the surface is an extrapolation" in text
    assert "can be believed" not in text


@pytest.mark.parametrize(
    ("options", "overridden"),
    [
        ({"MODEL": "gaussian", "OFFSET": 2}, "MODEL, OFFSET"),
        ({"SILL": 5, "TRANSFORM": "sqrt"}, "SILL, TRANSFORM"),
        ({"MODEL": "spherical", "TRANSFORM": "log10", "OFFSET": 1}, ""),
    ],
)
def test_a_saved_variogram_names_the_settings_it_overrides(qgis, here, gauges, options, overridden):
    nested = core.Variogram("spherical", 1, 9000, short_share=0.25, short_range=800)
    (here / "v.json").write_text(core.variogram_to_json(nested, core.Transform("log10", 1)))
    log = qgis.run("kriging", INPUT=gauges, FIELD="z", VARIOGRAM=here / "v.json", **options).log
    said = log.partition("not the form's")[2].partition("Remove the file")[0]
    assert ", ".join(re.findall(r"' \(([A-Z]+)\)", said)) == overridden
    assert "25 % of that sill, with a range of 800 m" in log
    assert "taken as known" in log


def test_bad_targets_are_refused_before_the_fit(qgis, here, gauges, monkeypatch):
    monkeypatch.setattr(core.Kriging, "fit", lambda *_, **__: pytest.fail("It fitted first."))
    targets = write_layer(here / "t.gpkg", points([(10, 500)]), crs="EPSG:4326", n=[1])
    with pytest.raises(Refused, match="'t'"):
        qgis.run("kriging", INPUT=gauges, TARGETS=targets, OUTPUT_TARGETS="o.gpkg", **FIXED)


@pytest.mark.parametrize("minimum", [{}, {"MINIMUM": 0}])
def test_a_negative_estimate_of_an_unknown_quantity_gets_a_warning(qgis, gauges, minimum):
    extent = "480000,515000,5200000,5215000 [EPSG:32633]"
    run = qgis.run("spline", INPUT=gauges, FIELD="z", EXTENT=extent, OUTPUT="z.tif", **minimum)
    assert ("set 'Least possible value' (MINIMUM) to 0" in run.log) == (not minimum)
