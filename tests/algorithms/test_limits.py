"""Every limit of docs/files.md, through every algorithm that it applies to.

A limit that is too large to reach in a test is first compared with the manual, and then lowered.
"""

import importlib
import sys

import numpy as np
import pytest
import qgis.core as qgs
from embedded import Refused
from files import points, read_layer, write_layer
from headless import ROOT
from osgeo import gdal
from required import QUICK, REQUIRED, required

TABLE = (ROOT / "docs/files.md").read_text().partition("## Limits")[2]
FLOWS = [name for name, inputs in REQUIRED.items() if "FLOWS" in inputs]
LAYERS = [
    name
    for name in REQUIRED
    if any(".gpkg" in v and v != "o.gpkg" for v in REQUIRED[name].values())
]
RASTERS = [
    "arealinterpolation",
    "dasymetricmodel",
    "delineatebasins",
    "dune",
    "evaluatedownscaling",
    "riverflows",
]
YIELDS = ["wateryield", "yieldstability"]
SERIES = {
    "ungaugedflows": {"OUTPUT": "s.csv"},
    "siteflows": {"OUTPUT_FLOWS": "s.csv"},
    "fillflows": {},
    "simulatestreamflow": {},
}
IN_MEMORY = {name: {next(iter(given), "OUTPUT"): "memory:"} for name, given in SERIES.items()}

# The row of the manual, the constant, and the algorithms with any inputs that they need besides.
LOWERED = [
    ("cells of a grid", "algorithms.io.rasters.grids.MOST_CELLS", RASTERS),
    ("features of a layer", "algorithms.io.layers.records.MOST_FEATURES", LAYERS),
    ("cells of a table", "algorithms.io.tables.table.MOST_CELLS", [*FLOWS, "importflows"]),
    (
        "gauged basins",
        "core.geostat.basin_set.MOST_BASINS",
        {
            "topkriging": {},
            "coupledrunoff": {},
            "ungaugedflows": {},
            "riverflows": {},
            "fitvariogram": {"INPUT": "gauged_basins.gpkg", "FIELD": "runoff_mm"},
        },
    ),
    ("gauges with peaks", "core.floods.validation.MOST_FLOOD_GAUGES", ["ungaugedfloods"]),
    ("reaches", "core.rivers.fitted.MOST_REACHES", ["riverflows"]),
    ("points kriged", "core.geostat.field.MOST_AT_ONCE", {"kriging": {"NEIGHBOURS": 0}}),
    (
        "stations of a table",
        "core.flows.timeline.MOST_COMPARED",
        ["flowstatistics", "fillflows", "ungaugedflows", "riverflows"],
    ),
    ("stations × periods", "core.flows.records.MOST_PERIOD_VALUES", [*FLOWS, *YIELDS]),
    (
        "stations × periods",
        "core.wateryield.inputs.MOST_YEARS",
        {name: {"START_YEAR": 2010} for name in YIELDS},
    ),
    (
        "zones × steps",
        "algorithms.downscaling.zones.MOST_VALUES",
        {"dasymetricmodel": {"DYNAMIC": "monthly_rain.tif"}, "evaluatedownscaling": {}},
    ),
    ("rows of simulated", "algorithms.framework.results._MOST_IN_A_FILE", SERIES),
    ("subdivisions × periods", "core.supply.shortage.MOST_VALUES", ["shortagerisk"]),
]
GRIDS = {
    **dict.fromkeys(["kriging", "idw", "spline"], 50_000_000),
    **dict.fromkeys(["topkriging", "coupledrunoff"], 20_000_000),
    **dict.fromkeys(["hasm", *YIELDS], 4_000_000),
}
ELSEWHERE = ["stations of a streamflow model"]


def in_the_manual(row, value):
    (line,) = (line for line in TABLE.splitlines() if line.startswith(f"| {row}"))
    return (f"{value // 10**6} million" if value >= 10**6 else f"{value:,}") in line


def refused(qgis, sample, algorithm, words, **more):
    more = {key: sample / x if (sample / str(x)).is_file() else x for key, x in more.items()}
    given = {**required(algorithm, sample), **QUICK.get(algorithm, {}), **more}
    with pytest.raises(Refused, match=words):
        qgis.run(algorithm, **given)


def test_every_row_of_the_manual_is_tried():
    rows = [line[2:] for line in TABLE.splitlines() if line.startswith("| ")][1:]
    tried = (*(row for row, _, _ in LOWERED), *ELSEWHERE)
    assert not [row for row in rows if not row.startswith(tried)]


@pytest.fixture(scope="module", autouse=True)
def every_module_is_loaded(qgis):
    """One that was first imported while a limit is lowered would keep the lowered value."""
    for path in [*ROOT.glob("core/**/[a-z]*.py"), *ROOT.glob("algorithms/**/[a-z]*.py")]:
        parts = path.relative_to(ROOT).with_suffix("").parts
        importlib.import_module(".".join(["basinwise", *parts]))


@pytest.mark.parametrize(
    ("row", "constant", "algorithm", "more"),
    [
        pytest.param(
            row,
            constant,
            name,
            names[name] if isinstance(names, dict) else {},
            id=f"{constant}-{name}",
        )
        for row, constant, names in LOWERED
        for name in names
    ],
)
def test_a_limit_is_enforced(qgis, sample, here, monkeypatch, row, constant, algorithm, more):
    module, _, name = constant.rpartition(".")
    limit = getattr(importlib.import_module(f"basinwise.{module}"), name)
    assert in_the_manual(row, limit)
    for loaded in [module for key, module in sys.modules.items() if key.startswith("basinwise.")]:
        if getattr(loaded, name, None) is limit:
            monkeypatch.setattr(loaded, name, 2)
    refused(qgis, sample, algorithm, "limit", **more)


@pytest.mark.parametrize("algorithm", IN_MEMORY)
def test_a_temporary_layer_past_the_limit_is_a_file(qgis, sample, here, monkeypatch, algorithm):
    results = importlib.import_module("basinwise.algorithms.framework.results")
    assert in_the_manual("rows of simulated", results._MOST_IN_MEMORY)
    monkeypatch.setattr(results, "_MOST_IN_MEMORY", 2)
    given = {**required(algorithm, sample), **QUICK.get(algorithm, {}), **IN_MEMORY[algorithm]}
    (output,) = IN_MEMORY[algorithm]
    path = qgis.run(algorithm, **given).results[output]
    assert path.endswith(".gpkg")
    assert gdal.OpenEx(path).GetLayer().GetFeatureCount() > 2


@pytest.mark.parametrize("algorithm", IN_MEMORY)
def test_an_appended_layer_past_the_limit_is_refused(qgis, sample, here, monkeypatch, algorithm):
    monkeypatch.setattr("basinwise.algorithms.framework.results._MOST_IN_MEMORY", 2)
    path = write_layer(here / "all.gpkg", ["POINT (0 0)"], flow_m3s=[1.0])
    appending = qgs.QgsProcessingOutputLayerDefinition(str(path))
    appending.setRemappingDefinition(qgs.QgsRemappingSinkDefinition())
    (output,) = IN_MEMORY[algorithm]
    refused(qgis, sample, algorithm, "and 2 elsewhere", **{output: appending})
    assert len(read_layer(path)) == 1


@pytest.mark.parametrize("algorithm", GRIDS)
def test_too_fine_a_grid_is_refused(qgis, sample, here, algorithm):
    assert in_the_manual("cells of a grid", GRIDS[algorithm])
    refused(qgis, sample, algorithm, f"limit is {GRIDS[algorithm]:,}", CELL_SIZE=1)


def test_too_many_neighbours_are_refused(qgis, sample, here):
    random = np.random.default_rng(0)
    xy = random.uniform(0, 1e5, (600, 2)) + (4e5, 5e6)
    layer = write_layer(here / "p.gpkg", points(xy), rain_mm=random.random(600))
    assert in_the_manual("points kriged", 500)
    refused(qgis, sample, "kriging", "500", INPUT=layer, NEIGHBOURS=501)


@pytest.mark.parametrize("method", ["site", "pooled"])
def test_too_many_stations_for_a_streamflow_model(qgis, sample, here, monkeypatch, method):
    from basinwise.core.streamflow.model import MOST_STATIONS

    assert in_the_manual("stations of a streamflow model", MOST_STATIONS[method])
    monkeypatch.setitem(MOST_STATIONS, method, 2)
    refused(qgis, sample, "fitstreamflow", "2 stations|limit|to 2", METHOD=method)
