"""Large jobs, whole, against their budgets of time and memory."""

from cases import DATA, british_columbia, continent, scattered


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
    yield f"700 gauges on 1,000 × 1,000 cells, 3 passes (budget 60 s, 3 GB): {cost}"


CASES = [runoff, kriging, hasm, wateryield]
