"""The figures of docs/accuracy.md, from public data."""

import numpy as np
import pandas as pd
from cases import DATA, bhima, british_columbia, continent, delaware_simulation
from files import Image, read_layer
from flow_statistics import compare_flows, simulated_means, ten_day_means


def _scores(results):
    return ", ".join(f"{k} {v:.4g}" for k, v in results.items() if isinstance(v, (int, float)))


def runoff_accuracy(bench):
    run = bench.profile.run
    yield "Huaihe: " + _scores(
        run("budyko", GAUGED=DATA / "huaihe/basins.csv", OMEGA=2.213).results
    )
    hesse = f"{DATA}/hesse/hesse.gpkg|layername=gauged"
    yield "Hesse: " + _scores(
        run("coupledrunoff", GAUGED=hesse, CELL_SIZE=500, SURFACE="s.tif").results
    )
    surface, basins = Image("s.tif"), read_layer(hesse)
    errors = np.abs([surface.mean_over(shape) for shape in basins["shape"]] / basins.runoff_mm - 1)
    yield (
        f"Hesse surface over each basin: median error {np.median(errors):.2%}, largest "
        f"{errors.max():.1%}; driest cell {np.nanmin(surface.values):.0f} mm"
    )
    austria = f"{DATA}/upper-austria/catchments.gpkg|layername=gauged"
    yield "Upper Austria: " + _scores(
        run("topkriging", GAUGED=austria, RUNOFF_FIELD="q_specific").results
    )
    gauged, withheld = continent(bench.folder)
    run("coupledrunoff", GAUGED=gauged, TARGETS=withheld, OUTPUT="o.gpkg")
    table = read_layer("o.gpkg")
    covered = (
        table.runoff_mm.between(table.lower, table.upper)
        .groupby(table.p_mm > table.p_mm.median())
        .mean()
    )
    yield f"synthetic continent: coverage {covered[False]:.3f} dry, {covered[True]:.3f} wet"


def rain_accuracy(bench):
    file = DATA / "swiss-rain/gauges.gpkg"
    given = {
        "INPUT": f"{file}|layername=train",
        "FIELD": "rain_mm",
        "TARGETS": f"{file}|layername=test",
    }
    for name, options in [
        ("kriging", {}),
        ("kriging", {"DRIFT": DATA / "swiss-rain/dem.tif"}),
        *(("hasm", {"STENCIL": stencil}) for stencil in ("auto", "none", "nw-se", "sw-ne")),
        ("hasm", {"DRIVER": "trend"}),
        ("idw", {}),
        *(("spline", {"KIND": kind}) for kind in ("regularised", "tension")),
    ]:
        bench.profile.run(name, **given, **options, OUTPUT_TARGETS="t.gpkg")
        table = read_layer("t.gpkg")
        errors = table.rain_mm - table.estimate
        covered = (
            f", coverage {table.rain_mm.between(table.lower, table.upper).mean():.3f}"
            if "se" in table
            else ""
        )
        rmse, mae = np.sqrt((errors**2).mean()), errors.abs().mean()
        yield f"{name} {options}: RMSE {rmse:.2f}, MAE {mae:.2f}{covered}"


def yield_accuracy(bench):
    depth, validation = british_columbia(bench.profile, bench.folder)
    for way in ("calibrated", "statcan", "lognormal", "median"):
        run = bench.profile.run(
            "wateryield",
            INPUT=depth,
            VALIDATION=validation,
            CELL_SIZE=50_000,
            BACK_TRANSFORM=way,
            OUTPUT="y.tif",
        )
        yield f"{way}: {_scores(run.results)}"


def downscaling_accuracy(bench):
    given, truth, rain, terrain = bhima()
    cases = [
        ("arealinterpolation", "area", {}),
        ("arealinterpolation", "rain", {"ANCILLARY": rain}),
    ]
    cases += [
        ("dasymetricmodel", m, {"MODEL": m, "DYNAMIC": rain, "STATIC": terrain})
        for m in ("linear", "quadratic", "forest")
    ]
    for name, title, options in cases:
        errors = []
        for smooth in ("false", "true"):
            bench.profile.run(name, **given, **options, SMOOTH=smooth, OUTPUT_RASTER="d.tif")
            errors.append(np.sqrt(np.nanmean((Image("d.tif").values - Image(truth).values) ** 2)))
        yield f"{title}: RMSE {errors[0]:.2f}, smoothed {errors[1]:.2f}"


def streamflow_accuracy(bench):
    record = ten_day_means(DATA / "delaware/daily_flow_m3s.csv")
    for method in ("site", "pooled"):
        fitted = delaware_simulation(bench.profile, METHOD=method)
        found = compare_flows(record, simulated_means("flows.gpkg"))
        yield f"{method}: {_scores(found)}; {_scores(fitted)}"


def low_days_accuracy(bench):
    """The share of ten-day periods with a day below Q98, on the record and on simulated flows."""
    record = DATA / "delaware/daily_flow_m3s.csv"
    q98 = pd.read_csv(record, index_col=0).quantile(0.02)
    users = {"id": q98.index, "intake": q98.index, "priority": 1, "demand_m3s": q98.to_numpy()}
    pd.DataFrame(users).to_csv("users.csv", index=False)
    given = {"DEMAND": "users.csv", "ID_FIELD": "id", "PRIORITY_FIELD": "priority"}
    delaware_simulation(bench.profile)
    for name, flows in (("record", record), ("simulated", "flows.gpkg")):
        bench.algorithm("shortagerisk", FLOWS=flows, **given, OUTPUT="o.csv", SUMMARY="s.csv")
        risk = pd.read_csv("s.csv").risk
        yield f"{name}: {risk.min():.1%} to {risk.max():.1%}"


CASES = [
    streamflow_accuracy,
    low_days_accuracy,
    runoff_accuracy,
    rain_accuracy,
    yield_accuracy,
    downscaling_accuracy,
]
