"""What must not change a result: a stated unit, the order of rows, and unrelated targets."""

import re

import numpy as np
import pandas as pd
import pytest
from files import Image, read_layer, write_layer, write_raster
from osgeo import gdal
from required import QUICK, REQUIRED, required

FOOT = 0.3048
OTHER_UNITS = {
    "area_km2": ("area_mi2", 1.609344**-2),
    "flow_m3s": ("flow_cfs", FOOT**-3),
    "peak_m3s": ("peak_cfs", FOOT**-3),
    "p_mm": ("p_in", 1 / 25.4),
    "pet_mm": ("pet_in", 1 / 25.4),
    "runoff_mm": ("runoff_in", 1 / 25.4),
    "demand_mcm": ("demand_m3", 1e6),
}
"""A field's name in another unit, and the factor to it."""

RAIN_AT_TOWNS = {"TARGETS": "towns.gpkg", "OUTPUT_TARGETS": "t.gpkg"}
AT_BASINS = {"TARGETS": "ungauged_basins.gpkg", "OUTPUT": "t.gpkg"}
ONTO_BASINS = {"TARGET": "ungauged_basins.gpkg", "OUTPUT_RASTER": None, "OUTPUT_VECTOR": "t.gpkg"}
MORE = {
    **dict.fromkeys(["hasm", "idw", "kriging", "spline"], RAIN_AT_TOWNS),
    **dict.fromkeys(["budyko", "coupledrunoff", "topkriging"], AT_BASINS),
    "arealinterpolation": {**ONTO_BASINS, "ANCILLARY": "precipitation.tif"},
    "importflows": {"INPUT": "flow_with_gaps.csv"},
    "dasymetricmodel": {**ONTO_BASINS, "ANCILLARY": "precipitation.tif"},
}
"""Inputs and outputs that give an algorithm targets, or a shorter table."""

TARGETS = {
    **{
        name: "TARGETS"
        for name in REQUIRED
        if "TARGETS" in {**REQUIRED[name], **MORE.get(name, {})}
    },
    "arealinterpolation": "TARGET",
    "dasymetricmodel": "TARGET",
    "delineatebasins": "OUTLETS",
    "siteflows": "SITES",
}
WITHOUT_TABLES = {
    "downloaddata",
    "dune",
    "evaluatedownscaling",
    "runofftrend",
    "sampledata",
    "simulatestreamflow",
}
WITHOUT_UNITS = {"downloaddata", "dune", "sampledata", "simulatestreamflow", "siteflows"}
IN_THE_UNIT_GIVEN = {
    *("arealinterpolation", "dasymetricmodel", "compareinterpolators", "fitvariogram"),
    *("hasm", "idw", "kriging", "spline"),
}
"""Their results keep the input's unit, whatever it is."""

IDS = ["station_id", "basin_id", "gauge_id", "subdivision_id", "reach_id"]


@pytest.fixture(scope="module")
def small(sample, tmp_path_factory):
    """The sample, with fewer years, gauges and targets."""
    folder = tmp_path_factory.mktemp("small")
    for path in sample.iterdir():
        (folder / path.name).write_bytes(path.read_bytes())
    flows = pd.read_csv(sample / "daily_flow_m3s.csv", index_col="date")
    intakes = read_layer(sample / "intakes.gpkg").station_id
    flows.loc["2015":, sorted({*flows.columns[:8], *intakes})].to_csv(folder / "daily_flow_m3s.csv")
    rewritten(sample / "flow_with_gaps.csv", folder, lambda table: table.iloc[-1100:, :5])
    rewritten(sample / "rain_gauges.gpkg", folder, lambda table: table[:40])
    rewritten(sample / "ungauged_basins.gpkg", folder, lambda table: table[:12])
    return folder


def rewritten(path, folder, change):
    copy = folder / path.name
    copy.unlink(missing_ok=True)
    if path.suffix == ".csv":
        change(pd.read_csv(path)).to_csv(copy, index=False)
        return copy
    table = change(read_layer(path))
    shapes = [shape.ExportToWkt() for shape in table["shape"]]
    return write_layer(copy, shapes, **table.drop(columns="shape"))


def shuffled(path, folder):
    if path.suffix not in (".csv", ".gpkg"):
        return path
    return rewritten(path, folder, lambda table: table.sample(frac=1, random_state=0))


def in_other_units(path, folder):
    def convert(table):
        gauges = {name: (f"{name} (cfs)", FOOT**-3) for name in table if name[0] == "G"}
        units = {name: unit for name, unit in {**OTHER_UNITS, **gauges}.items() if name in table}
        table = table.assign(**{name: table[name] * factor for name, (_, factor) in units.items()})
        return table.rename(columns={name: other for name, (other, _) in units.items()})

    if path.suffix in (".csv", ".gpkg"):
        return rewritten(path, folder, convert)
    if path.suffix != ".tif" or (image := Image(path)).unit != "mm" or "fine" in path.name:
        return path
    copy = write_raster(
        folder / path.name, image.values / 1000, image.transform, dates=image.descriptions
    )
    file = gdal.Open(str(copy), gdal.GA_Update)
    for band in range(file.RasterCount):
        file.GetRasterBand(band + 1).SetUnitType("m")
    return copy


def inputs(name, small):
    more = {
        key: small / value if value and (small / value).is_file() else value
        for key, value in MORE.get(name, {}).items()
    }
    given = {**required(name, small), **QUICK.get(name, {}), **more}
    return {key: value for key, value in given.items() if value is not None}


def outcome(qgis, name, given, folder):
    """Each number, raster and table that a run gives. A table's rows are in a fixed order."""
    outputs = {
        key: folder / f"{key}{value[1:]}"
        for key, value in given.items()
        if str(value).startswith(("o.", "t."))
    }
    results = qgis.run(name, **{**given, **outputs}).results
    found = {key: value for key, value in results.items() if isinstance(value, float)}
    for key, path in outputs.items():
        if path.suffix == ".tif":
            found[key] = Image(path).values
        elif path.suffix == ".html":  # A study, whose first page has a row for each site.
            rows = re.findall(r"<tr><td[^>]*>(T\d+)</td><td[^>]*>([\d.]+)", path.read_text("utf-8"))
            found[key] = pd.DataFrame(rows, columns=["site", "mean"]).set_index("site").sort_index()
            found[key] = found[key].astype(float)
            assert len(rows) > 1
        elif path.suffix == ".gpkg":
            table = read_layer(path).drop(columns=["fid", "key"], errors="ignore")
            keys = [field for field in IDS if field in table][:1]
            found[key] = table.set_index(keys).sort_index(kind="stable") if keys else table
    assert found
    return found


@pytest.fixture(scope="module")
def usual(qgis, small, tmp_path_factory):
    known = {}

    def of(name):
        if name not in known:
            known[name] = outcome(qgis, name, inputs(name, small), tmp_path_factory.mktemp(name))
        return known[name]

    return of


def assert_same(found, expected):
    for key, value in found.items():
        pairs = {key: (value, expected[key])}
        if isinstance(value, pd.DataFrame):
            other = expected[key]
            other = other[other.index.isin(value.index)]
            fields = [field for field in other.select_dtypes("number") if field in value]
            assert fields
            pairs = {f"{key}.{field}": (value[field], other[field]) for field in fields}
        for what, (own, wanted) in pairs.items():
            own, wanted = np.asarray(own, float), np.asarray(wanted, float)
            size = np.abs(wanted[np.isfinite(wanted)]).max(initial=0)
            np.testing.assert_allclose(own, wanted, 1e-3, 1e-5 * size + 1e-9, err_msg=what)


def with_files(given, change, folder):
    return {k: change(v, folder) if hasattr(v, "suffix") else v for k, v in given.items()}


@pytest.mark.parametrize("name", sorted(set(REQUIRED) - WITHOUT_TABLES))
def test_the_order_of_rows_changes_nothing(qgis, small, usual, here, name):
    given = with_files(inputs(name, small), shuffled, here)
    assert_same(outcome(qgis, name, given, here), usual(name))


@pytest.mark.parametrize("name", sorted(set(REQUIRED) - WITHOUT_UNITS - IN_THE_UNIT_GIVEN))
def test_a_stated_unit_changes_nothing(qgis, small, usual, here, name):
    given = with_files(inputs(name, small), in_other_units, here)
    if name in ("budyko", "coupledrunoff", "topkriging"):
        given.update(RUNOFF_FIELD="runoff_in", P_FIELD="p_in", PET_FIELD="pet_in")
    found = outcome(qgis, name, given, here)
    if "RUNOFF_FIELD" in given:  # Estimates keep the field's unit, and flows are m³/s.
        found = {"RMSE": 25.4 * found["RMSE"], "OUTPUT": found["OUTPUT"][["flow_m3s"]]}
    assert_same(found, usual(name))


@pytest.mark.parametrize("name", sorted(TARGETS))
def test_other_targets_change_nothing(qgis, small, usual, here, name):
    given, key = inputs(name, small), TARGETS[name]
    given[key] = rewritten(given[key], here, lambda table: table[1:3])
    found = outcome(qgis, name, given, here)
    tables = {key: value for key, value in found.items() if isinstance(value, pd.DataFrame)}
    assert tables
    assert_same(tables, usual(name))
