"""Large jobs, whole, against their budgets of time and memory."""

from cases import DATA, continent


def runoff(bench):
    hesse = f"{DATA}/hesse/hesse.gpkg|layername=gauged"
    yield f"Hesse, no surface (budget 3 s): {bench.algorithm('coupledrunoff', GAUGED=hesse)}"
    gauged, withheld = continent(bench.folder)
    outputs = {"OUTPUT": "o.gpkg", "SURFACE": "s.tif", "SURFACE_SE": "se.tif", "REPORT": "r.html"}
    cost = bench.algorithm("coupledrunoff", GAUGED=gauged, TARGETS=withheld, **outputs)
    yield f"700 basins, 600 targets, surfaces and report (budget 60 s, 2 GB): {cost}"


CASES = [runoff]
