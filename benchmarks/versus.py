"""Basinwise beside its peers, on the same input, with a check that the answers agree."""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from cases import DATA, british_columbia, long_table, relief, samples, scattered
from contenders import NUGGET, RANGE, SILL
from files import Image, coordinates, read_layer
from measure import best, measure
from osgeo import gdal

HERE = Path(__file__).parent
RTOP_SECONDS = 25


def contend(name, case, neighbours=0):
    """Its cost and its answer by [quantity, target], or None if it cannot run."""
    ours = name in ("basinwise", "numpy", "pandas")
    python = sys.executable if ours else os.environ.get("BASINWISE_PEERS", "python3")
    command = (
        ["Rscript", HERE / "gstat.R", case, str(neighbours)]
        if name == "gstat"
        else [python, HERE / "contenders.py", f"{name}_{case}"]
    )
    # Basinwise uses threads or OpenBLAS's, never both. The peers keep OpenBLAS's.
    environment = {**os.environ, **({"OPENBLAS_NUM_THREADS": "1"} if ours else {})}

    def once():
        cost = measure(command, environment)
        cost.seconds = float(cost.done.stdout.split()[-1])
        return cost

    try:
        cost = best(once)
    except (OSError, RuntimeError):
        if ours:
            raise
        return None
    return cost, pd.read_csv("answer.csv").values.T if name == "gstat" else np.load("answer.npy")


def race(title, case, peers, tolerance=1e-6, ours=None, **given):
    np.savez("input.npz", **given)
    own, answer = ours or contend("basinwise", case)
    yield f"{title}: Basinwise {own}"
    for peer in peers:
        found = contend(peer, case, given.get("neighbours", 0))
        if found is None:
            yield f"    {peer}: not measured"
            continue
        gap = np.abs(found[1] - answer[:, : found[1].shape[1]]).mean() / np.abs(answer).mean()
        verdict = "agrees" if gap <= tolerance else "DISAGREES"
        ratio = found[0].seconds / own.seconds
        yield f"    {peer}: {found[0]}; ratio {ratio:.3g}; {verdict} ({gap:.1g})"


def _for_gstat(xy, targets, **columns):
    pd.DataFrame({"x": xy[:, 0], "y": xy[:, 1], **columns}).to_csv("samples.csv", index=False)
    pd.DataFrame(targets, columns=["x", "y"]).to_csv("targets.csv", index=False)


def _kriging_case(count, neighbours):
    xy, z = samples(count)
    targets = (np.mgrid[:500, :500].reshape(2, -1).T + 0.5) * 200 + (450_000, 5_200_000)
    _for_gstat(xy, targets, z=z)
    return {"xy": xy, "z": z, "targets": targets, "neighbours": neighbours}


def versus_kriging(bench):
    peers = ["pykrige", "gstat", "gstools"]
    yield from race("500 points to 250,000 cells", "kriging", peers, **_kriging_case(500, 0))
    yield from race("2,000 points, 32 neighbours", "kriging", peers, **_kriging_case(2000, 32))
    yield from race("leave-one-out, 500 points", "loo", ["gstat"], **_kriging_case(500, 0))


def overhead(bench):
    np.savez("input.npz", **_kriging_case(500, 0))
    given = {
        "INPUT": scattered(bench.folder, 500),
        "FIELD": "z",
        "MODEL": "exponential",
        "SILL": SILL,
        "RANGE": RANGE,
        "NUGGET": NUGGET,
    }
    grid = {
        "EXTENT": "450000,550000,5200000,5300000",
        "CELL_SIZE": 200,
        "OUTPUT": "z.tif",
        "OUTPUT_SE": "se.tif",
    }
    # In turns, as both take under a second and the machine's speed drifts.
    rounds = [
        (
            bench.algorithm("kriging", **given, **grid).seconds,
            contend("basinwise", "kriging")[0].seconds,
        )
        for _ in range(7)
    ]
    whole, core = np.median(rounds, axis=0)
    yield f"whole algorithm {whole:.2f} s, core {core:.2f} s, ratio {whole / core:.2f}"
    yield f"loading the plugin {contend('basinwise', 'loading')[0].seconds:.3f} s"


def versus_topkriging(bench):
    for file, field in (
        ("hesse/hesse.gpkg", "runoff_mm"),
        ("upper-austria/catchments.gpkg", "q_specific"),
    ):
        table = read_layer(f"{DATA / file}|layername=gauged")
        parts = [
            (n, part)
            for n, shape in enumerate(table["shape"])
            for part in (shape if shape.GetGeometryName() == "MULTIPOLYGON" else [shape])
        ]
        rings = [np.array(part.GetGeometryRef(0).GetPoints())[:, :2] for _, part in parts]
        ends = np.cumsum([len(ring) for ring in rings])
        np.savez(
            "input.npz",
            vertices=np.vstack(rings),
            ends=ends,
            owner=[n for n, _ in parts],
            z=table[field].values,
        )
        cost, _ = contend("basinwise", "topkriging")
        yield f"{file}: {cost}; ratio {RTOP_SECONDS / cost.seconds:.3g} to rtop"


def versus_wateryield(bench):
    depth, _ = british_columbia(bench.profile, bench.folder)
    cost = bench.algorithm(
        "wateryield", INPUT=depth, CELL_SIZE=10_000, BACK_TRANSFORM="statcan", OUTPUT="y.tif"
    )
    surface = Image("y.tif")
    gdal.VectorTranslate("planar.gpkg", str(depth), dstSRS=surface.file.GetProjection())
    table, (west, size, _, north, _, _) = read_layer("planar.gpkg"), surface.transform
    cells = np.argwhere(np.isfinite(surface.values))
    _for_gstat(
        coordinates(table),
        (cells[:, ::-1] + 0.5) * (size, -size) + (west, north),
        z=table.runoff_mm,
        month=12 * table.year + table.month,
    )
    # The variograms are fitted in different ways, so the maps agree only roughly.
    yield from race(
        "British Columbia, 360 months",
        "wateryield",
        ["gstat"],
        0.3,
        (cost, surface.values[tuple(cells.T)][None]),
    )


def _mesh(random, size):
    """Skewed cells that tile 100 km, each with 16 vertices."""
    nodes = np.stack(np.meshgrid(*[np.linspace(0, 1e5, 4 * size + 1)] * 2), -1)
    nodes[1:-1, 1:-1] += random.uniform(-1e4, 1e4, nodes[1:-1, 1:-1].shape) / size
    side = np.arange(4)
    down, across = (
        np.r_[0 * side, side, 4 + 0 * side, 4 - side],
        np.r_[side, 4 + 0 * side, 4 - side, 0 * side],
    )
    return np.array(
        [nodes[4 * row + down, 4 * column + across] for row, column in np.ndindex(size, size)]
    )


def versus_areas(bench):
    random = np.random.default_rng(0)
    meshes = {"sources": _mesh(random, 31), "targets": _mesh(random, 100)}
    for steps in (1, 365):
        yield from race(
            f"961 to 10,000 polygons, {steps} step(s)",
            "areas",
            ["tobler"],
            1e-5,
            **meshes,
            z=random.random((steps, 961)),
        )


def versus_flow(bench):
    # The two route differently through depressions, so the largest basin agrees only roughly.
    yield from race("16 million cells", "flow", ["pyflwdir"], 0.05, dem=relief(4000))


def versus_simulation(bench):
    random = np.random.default_rng(0)
    flow = random.gamma(2, 1, (40, 36, 1)) * random.gamma(9, 1, (40, 36, 25))
    yield from race(
        "10,000 years at 25 stations", "simulation", ["numpy"], flow=flow, xy=random.random((25, 2))
    )


def versus_import(bench):
    cost = bench.algorithm("importflows", INPUT=long_table(bench.folder, 500), OUTPUT="f.csv")
    rows = np.array([[cost.results["ROW_COUNT"]]])
    yield from race("5 million rows, CSV to CSV", "copy", ["pandas"], ours=(cost, rows))


CASES = [
    versus_import,
    versus_kriging,
    overhead,
    versus_topkriging,
    versus_wateryield,
    versus_areas,
    versus_flow,
    versus_simulation,
]
