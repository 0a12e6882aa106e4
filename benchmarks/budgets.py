"""Large jobs, whole, against their budgets of time and memory."""

from cases import DATA, british_columbia, continent, daily_maps, long_table, relief, scattered
from files import write_raster


def runoff(bench):
    hesse = f"{DATA}/hesse/hesse.gpkg|layername=gauged"
    yield f"Hesse, no surface (budget 3 s): {bench.algorithm('coupledrunoff', GAUGED=hesse)}"
    gauged, withheld = continent(bench.folder)
    outputs = {"OUTPUT": "o.gpkg", "SURFACE": "s.tif", "SURFACE_SE": "se.tif", "REPORT": "r.html"}
    cost = bench.algorithm("coupledrunoff", GAUGED=gauged, TARGETS=withheld, **outputs)
    yield f"700 basins, 600 targets, surfaces and report (budget 60 s, 2 GB): {cost}"


def kriging(bench):
    layer = scattered(bench.folder, 100_000)
    cost = bench.algorithm(
        "kriging", INPUT=layer, FIELD="z", CELL_SIZE=50, OUTPUT="z.tif", OUTPUT_SE="se.tif"
    )
    yield f"100,000 points onto 4 million cells (budget 2 GB): {cost}"


def wateryield(bench):
    depth, validation = british_columbia(bench.profile, bench.folder)
    given = {"INPUT": depth, "VALIDATION": validation, "CELL_SIZE": 10_000}
    cost = bench.algorithm(
        "wateryield", **given, OUTPUT="y.tif", MONTHLY="m.tif", MONTHLY_SE="se.tif", YIELD="y.csv"
    )
    yield f"British Columbia, 360 months (budget 120 s, 1 GB): {cost}"
    cost = bench.algorithm("yieldstability", **given, YEAR=1990, OUTPUT="s.csv")
    yield f"100 repeats of 1990: {cost}; range {cost.results['RANGE_PERCENT']:.1f} %"


def hasm(bench):
    given = {
        "INPUT": scattered(bench.folder, 700),
        "FIELD": "z",
        "CELL_SIZE": 100,
        "OUTPUT": "z.tif",
    }
    cost = bench.algorithm("hasm", **given, STENCIL="nw-se", WEIGHT=8, PASSES=3)
    yield f"700 gauges on 1,000 × 1,000 cells, 3 passes (budget 10 s, 0.8 GB): {cost}"


def dasymetric(bench):
    given = daily_maps(bench.folder, 3652)
    cost = bench.algorithm("dasymetricmodel", **given, OUTPUT_RASTER="o.tif")
    yield f"30 zones to 567, 3,652 days (budget 10 s): {cost}"


def dune(bench):
    dem = write_raster(bench.folder / "dem.tif", relief(4000), (4e5, 30, 0, 5.3e6, 0, -30))
    cost = bench.algorithm("dune", DEM=dem, OUTPUT="d.tif", HAND="h.tif", DISTANCE="x.tif")
    yield f"16 million cells (budget 120 s, 4 GB): {cost}"


def shortage(bench):
    sample, run = bench.folder / "sample", bench.profile.run
    run("sampledata", OUTPUT=sample)
    run(
        "fitstreamflow",
        FLOWS=sample / "daily_flow_m3s.csv",
        STATIONS=sample / "intakes.gpkg",
        ID_FIELD="station_id",
        OUTPUT="m.json",
    )
    cost = bench.algorithm("simulatestreamflow", MODEL="m.json", OUTPUT="f.gpkg")
    yield f"1,000 years at 8 stations, written: {cost}"
    given = {
        "DEMAND": sample / "subdivisions.gpkg",
        "ID_FIELD": "subdivision_id",
        "PRIORITY_FIELD": "priority",
        "INTAKE_FIELD": "intake",
    }
    cost = bench.algorithm(
        "shortagerisk",
        FLOWS="f.gpkg",
        **given,
        WELLS=sample / "wells.gpkg",
        RESERVOIR_CAPACITY=2,
        OUTPUT="r.csv",
        SUMMARY="s.gpkg",
    )
    yield f"22 subdivisions and 18 wells on them (budget 5 s): {cost}"


def importflows(bench):
    cost = bench.algorithm("importflows", INPUT=long_table(bench.folder, 1000), OUTPUT="f.gpkg")
    yield f"10 million rows (budget 60 s, 2 GB): {cost}"


CASES = [importflows, runoff, kriging, hasm, shortage, dasymetric, dune, wateryield]
