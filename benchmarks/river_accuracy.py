"""Daily flows at withheld gauges, on real regions."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
from basinwise.core import nse
from cases import DATA
from files import read_layer
from osgeo import gdal

LAKES, AUSTRIA = DATA / "great-lakes", DATA / "east-austria"
SWISS = DATA / "swiss-rhine"
NETWORKS = {
    "swiss-rhine": {
        "FLOW_DIRECTION": SWISS / "d8_30s.tif",
        "GAUGES": f"{SWISS}/basins.gpkg|layername=gauges",
        "FLOWS": SWISS / "daily_flow_m3s.csv.gz",
    },
    "erie": {
        "FLOW_DIRECTION": LAKES / "erie_d8_15s.tif",
        "GAUGES": LAKES / "erie_gauges.gpkg",
        "FLOWS": LAKES / "daily_flow_m3s.csv",
    },
}
"""All that `riverflows` is given. The optional fields stay empty, as users leave them."""


def report_row(page, name):
    """The numbers in the row of a report's table that starts with a name."""
    row = re.search(rf"<tr><td>{name}.*", page)[0]
    return [float(cell) for cell in re.findall(r'"number">([-\d.]+)<', row)]


def flow_accuracy(bench):
    for folder, layer in ((LAKES, ""), (AUSTRIA, "|layername=basins")):
        given = {"FLOWS": folder / "daily_flow_m3s.csv", "VALIDATION": "v.csv"}
        gauged = {"GAUGED": f"{folder}/basins.gpkg{layer}"}
        found = bench.profile.run("ungaugedflows", **given, **gauged, REPORT="r.html").results
        page, coverage = Path("r.html").read_text(), pd.read_csv("v.csv").coverage
        tenth = coverage.quantile(0.1)
        yield (
            f"{folder.name}: {_scores(found)}; nearest gauge {report_row(page, 'The nearest')}; "
            f"coverage at the worst tenth under {tenth:.3f}, on average "
            f"{coverage[coverage <= tenth].mean():.3f}; error and intervals that held (%): "
            f"mean {report_row(page, 'Mean flow')}, Q95 {report_row(page, 'Q95')}"
        )
        found = bench.profile.run("fillflows", **given, START_YEAR=2015, OUTPUT="f.csv").results
        yield f"{folder.name}, filling a year: {_scores(found)}"


def withheld_from_erie(qgis, fold, folds, stream_km2):
    """By withheld gauge: the NSE of `siteflows` and `ungaugedflows`, and if its mean was held."""
    ids = read_layer(LAKES / "erie_gauges.gpkg").station_id
    for part, chosen in (
        ("kept", ids.index % folds != fold),
        ("withheld", ids.index % folds == fold),
    ):
        for name, source in (("gauges", "erie_gauges"), ("basins", "basins")):
            where = f"station_id IN {tuple(ids[chosen])}"
            gdal.VectorTranslate(f"{part}_{name}.gpkg", str(LAKES / f"{source}.gpkg"), where=where)
    flows = {"FLOWS": LAKES / "daily_flow_m3s.csv"}
    terrain = {"FLOW_DIRECTION": LAKES / "erie_d8_15s.tif", "STREAM_AREA": stream_km2}
    qgis.run(
        "riverflows",
        **terrain,
        GAUGES="kept_gauges.gpkg",
        **flows,
        OUTPUT="r.gpkg",
        MODEL="m.basinwise",
    )
    sites = {"SITES": "withheld_gauges.gpkg", "ID_FIELD": "station_id"}
    qgis.run("siteflows", MODEL="m.basinwise", **sites, OUTPUT="s.gpkg", OUTPUT_FLOWS="s.csv")
    basins = {"GAUGED": "kept_basins.gpkg", "TARGETS": "withheld_basins.gpkg"}
    qgis.run("ungaugedflows", **basins, **flows, OUTPUT="u.csv")
    observed = pd.read_csv(flows["FLOWS"], index_col=0)

    def scores(path):
        long = pd.read_csv(path, dtype={"station_id": str})
        wide = long.pivot(index="date", columns="station_id").flow_m3s
        return pd.Series(
            nse(wide.to_numpy(), observed[wide.columns].to_numpy(), axis=0), wide.columns
        )

    found = read_layer("s.gpkg").set_index("station_id")
    held = observed[found.index].mean().between(found.mean_lower, found.mean_upper)
    return pd.DataFrame({"network": scores("s.csv"), "basins": scores("u.csv"), "held": held})


def network_accuracy(bench):
    given = {"OUTLETS": LAKES / "erie_gauges.gpkg", "OUTPUT": "b.csv"}
    bench.profile.run("delineatebasins", FLOW_DIRECTION=LAKES / "erie_d8_15s.tif", **given)
    areas = pd.read_csv("b.csv")
    within = (np.abs(areas.area_km2_2 / areas.area_km2 - 1) <= 0.1).sum()
    yield f"Erie: {within} of {len(areas)} areas within 10 %"
    table = pd.concat(withheld_from_erie(bench.profile, fold, 5, 5) for fold in range(5))
    yield (
        f"{len(table)} gauges, a fifth withheld at a time: NSE {table.network.median():.3f} on the "
        f"network, {table.basins.median():.3f} from basins; means held {table.held.mean():.3f}"
    )


def placing_accuracy(bench):
    for name, given in NETWORKS.items():
        source = str(given["GAUGES"]).partition("|")[0]
        gdal.VectorTranslate("bare.gpkg", source, layers=["gauges"], selectFields=["station_id"])
        for how, gauges in (("with areas", given["GAUGES"]), ("without", "bare.gpkg")):
            run = bench.profile.run("riverflows", **{**given, "GAUGES": gauges}, OUTPUT="r.csv")
            yield f"{name}, {how}: {_scores(run.results)}"


def _scores(results):
    return ", ".join(f"{name} {results[name]:.3f}" for name in ("NSE", "KGE", "COVERAGE"))


CASES = [flow_accuracy, network_accuracy, placing_accuracy]
