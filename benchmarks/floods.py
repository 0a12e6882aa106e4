"""Design floods against the Bulletin, PeakFQ, simulated records and withheld gauges."""

import numpy as np
import pandas as pd
from basinwise.core import FloodValidation, PeakRecord, UngaugedFloods, flood_frequency
from basinwise.core.floods.daily import with_daily_maxima
from basinwise.core.floods.peaks import factor_of
from basinwise.core.flows.timeline import checked_record
from cases import DATA, random_field
from files import coordinates, points, read_layer, write_layer
from osgeo import gdal
from scipy import stats

FLOODS = DATA / "floods"
ERIE = {
    "FLOW_DIRECTION": DATA / "great-lakes/erie_d8_15s.tif",
    "GAUGES": DATA / "great-lakes/erie_gauges.gpkg",
    "FLOWS": DATA / "great-lakes/daily_flow_m3s.csv",
}
SWISS = {
    "FLOW_DIRECTION": DATA / "swiss-rhine/d8_30s.tif",
    "GAUGES": f"{DATA}/swiss-rhine/basins.gpkg|layername=gauges",
    "FLOWS": DATA / "swiss-rhine/daily_flow_m3s.csv.gz",
}


def table(name):
    return pd.read_csv(FLOODS / f"{name}.csv", dtype={"station_id": str})


def bulletin_record(example):
    """In cfs, as the Bulletin gives it."""
    peaks, thresholds = (
        table(f"bulletin17c_{x}").query(f"example == {example!r}") for x in ("peaks", "thresholds")
    )
    return PeakRecord(
        peaks.lower_cfs, peaks.water_year, upper=peaks.upper_cfs, thresholds=thresholds.iloc[:, 1:]
    )


def against_peakfq():
    """By gauge: our 100-year flood and its limits over PeakFQ's."""
    years, floods, ratios = (
        table("peakfq_ema_intervals_cfs"),
        table("peakfq_quantiles").query("aep == 0.01"),
        [],
    )
    for gauge in table("peakfq_moments").itertuples():
        own = years[years.station_id == gauge.station_id]
        own = own[np.isfinite(own.obs_upper.astype(float))]
        exact = own[own.obs_lower == own.obs_upper]
        given = own[
            (own.obs_lower < own.obs_upper)
            | ((own.perception_lower == own.obs_upper) & (own.obs_upper > exact.obs_upper.median()))
        ]
        thresholds = given[["water_year", "water_year", "obs_upper"]].astype(float)
        record = PeakRecord(exact.obs_lower, exact.water_year, thresholds=thresholds)
        found = flood_frequency(
            record,
            [100],
            method="b17c",
            regional_skew=gauge.RegSkew,
            regional_skew_mse=gauge.RegMSEG,
        )
        theirs = floods[floods.station_id == gauge.station_id][["q_cfs", "lower_cfs", "upper_cfs"]]
        ratios.append(np.ravel([found.flow, found.lower, found.upper]) / theirs.to_numpy()[0])
    return np.array(ratios)


TRUTHS = {
    "gev": [stats.genextreme(shape, 100, 35) for shape in (0.1, -0.1, -0.25)],
    "glo": [stats.fisk(1 / skew, 0, 100) for skew in (0.1, 0.25)],
    "gumbel": [stats.gumbel_r(100, 35)],
    "b17c": [stats.pearson3(skew, 2, 0.25) for skew in (-0.4, 0.3)],
}


def simulated_coverage(method, truth, years, repeats):
    records, flood = truth.rvs((repeats, years), random_state=years), truth.ppf(0.99)
    if method == "b17c":
        records, flood = 10**records, 10**flood
    fits = [flood_frequency(record.clip(0), [100], method=method) for record in records]
    return np.mean([fit.lower[0] <= flood <= fit.upper[0] for fit in fits])


def flood_region(name, fields=()):
    """The natural gauges' points, peaks and further arguments."""
    plane = {"michigan": "EPSG:3078", "atlantic": "EPSG:32620"}[name]
    gdal.VectorTranslate(
        f"/vsimem/{name}.gpkg", str(FLOODS / "gauges.gpkg"), dstSRS=plane, layers=[name]
    )
    gauges, peaks = read_layer(f"/vsimem/{name}.gpkg"), table(f"{name}_peaks")
    gauges = gauges[gauges.get("regulated", 0 * gauges.area_km2) == 0]
    peaks = peaks[~peaks.get("codes", peaks.station_id.str[:0]).astype(str).str.contains("7")]
    more = {"area_km2": gauges.area_km2.to_numpy()}
    if fields:
        more.update(
            precipitation=gauges.p_mm.to_numpy(), covariates=gauges[list(fields)].to_numpy()
        )
    return (
        coordinates(gauges),
        [peaks.peak_m3s[peaks.station_id == x].to_numpy() for x in gauges.station_id],
        more,
    )


def withheld_floods(xy, peaks, more, splits):
    """The scores over some splits into gauges and sites."""
    rows = []
    for kept, sites in splits:
        model = UngaugedFloods().fit(
            xy[kept], [peaks[g] for g in kept], **{k: v[kept] for k, v in more.items()}
        )
        found = model.predict(xy[sites], [2, 100], **{k: v[sites] for k, v in more.items()})
        own = [(np.median(peaks[s]), flood_frequency(peaks[s], [100]).flow[0]) for s in sites]
        rows.append([np.transpose(own), found.flow, found.lower, found.upper])
    return FloodValidation(*map(np.hstack, zip(*rows)))


def five_folds(count):
    rows = np.arange(count)
    return [(rows[rows % 5 != k], rows[rows % 5 == k]) for k in range(5)]


def few_gauges(region, count, draws=30):
    """The scores of all other gauges over some draws, and the 100-year coverage in the worst."""
    orders = [np.random.default_rng(seed).permutation(len(region[0])) for seed in range(draws)]
    found = withheld_floods(*region, [(order[:count], order[count:]) for order in orders])
    held = (found.lower <= found.observed) & (found.observed <= found.upper)
    return found, held[1].reshape(draws, -1).mean(axis=1).min()


def raised_against_peaks(*, has_neighbours):
    """At Michigan's gauges with both: the log of true over raised maxima, and its stated error.

    A gauge never sees its own peaks, and sees the others' if it `has_neighbours`.
    """
    flows, peaks = pd.read_csv(ERIE["FLOWS"], index_col=0), table("michigan_peaks")
    peaks = peaks[peaks.station_id.isin(flows.columns) & ~peaks.codes.str.contains("1", na=False)]
    records = {
        x: PeakRecord(own.peak_m3s, own.water_year) for x, own in peaks.groupby("station_id")
    }
    timeline, flow = checked_record(flows[list(records)], flows.index.to_numpy("M8[D]"))
    rows = []
    for gauge, true in enumerate(records.values()):
        known = [x if has_neighbours and x is not true else None for x in records.values()]
        found = with_daily_maxima(known, flow, timeline, 10).records[gauge]
        _, own, daily = np.intersect1d(true.years, found.years, return_indices=True)
        rows.append((np.log(true.peaks[own] / found.peaks[daily]).mean(), factor_of(found).error))
    return np.transpose(rows)


def years_above_floods(qgis, folder, network, **more):
    """By gauge: its years, and those whose highest daily mean passed its site's floods."""
    model, sites = folder / "floods.basinwise", folder / "floods.csv"
    qgis.run("riverflows", **network, **more, OUTPUT=folder / "rivers.csv", MODEL=model)
    qgis.run("siteflows", MODEL=model, SITES=network["GAUGES"], ID_FIELD="station_id", OUTPUT=sites)
    floods = pd.read_csv(sites, dtype={"station_id": str}).set_index("station_id")
    flows = pd.read_csv(network["FLOWS"], index_col=0, parse_dates=True)[floods.index]
    highest = flows.groupby(flows.index.year).max()
    above = {years: (highest > floods[f"flood{years}_m3s"]).sum() for years in (2, 10, 100)}
    return pd.DataFrame({"years": highest.count(), **above})


def flood_consistency(bench):
    for has_neighbours in (False, True):
        off, error = raised_against_peaks(has_neighbours=has_neighbours)
        yield (
            f"daily maxima raised, with neighbours' peaks {has_neighbours}: bias {off.mean():.3f}, "
            f"error {np.sqrt(np.mean(off**2)):.3f}, held {np.mean(abs(off) < 1.96 * error):.2f}"
        )
    for name, network, more in (
        ("Erie", ERIE, {}),
        ("Erie with Michigan's peaks", ERIE, {"PEAKS": FLOODS / "michigan_peaks.csv"}),
        ("Swiss Rhine", SWISS, {}),
    ):
        found = years_above_floods(bench.profile, bench.folder, network, **more)
        yield (
            f"{name}: {found.sum().to_dict()}; above the 100-year flood at "
            f"{(found[100] > 0).sum()} of {len(found)} gauges, at most {found[100].max()} times"
        )


def flood_accuracy(_):
    off = np.abs(against_peakfq() - 1)
    floods, limits = (off[:, 0] <= 0.02).sum(), (off[:, 1:] <= 0.1).all(axis=1).sum()
    yield f"PeakFQ, 20 gauges: {floods} floods within 2 %, {limits} with both limits within 10 %"
    for name, fields in (
        ("michigan", ()),
        ("atlantic", ()),
        ("atlantic", ("water_bodies", "slope")),
    ):
        region = flood_region(name, fields)
        cases = {"five-fold": (withheld_floods(*region, five_folds(len(region[0]))), np.nan)}
        cases.update({count: few_gauges(region, count) for count in (1, 3, 6)})
        for case, (found, worst) in cases.items():
            span = np.median(found.upper / found.lower, axis=1)
            scores = np.round([found.factorial_errors, found.coverage, span], 2).tolist()
            yield f"{name} {fields}, {case}: errors, held and span {scores}, worst draw {worst:.2f}"


def flood_intervals(_):
    for method, truths in TRUTHS.items():
        repeats = 200 if method == "b17c" else 1000
        held = [
            [simulated_coverage(method, x, years, repeats) for x in truths]
            for years in (10, 25, 60)
        ]
        yield f"{method}, 10, 25 and 60 years: {np.round(held, 3).tolist()}"


def made_up_gauges(count, seed=0):
    """Points, km², a covariate, true medians, and 30 peaks each."""
    random = np.random.default_rng(seed)
    xy, km2, soil = (
        random.uniform(0, 5e5, (count, 2)),
        np.exp(random.uniform(2, 8, count)),
        random.uniform(0.2, 0.9, count),
    )
    median = km2**0.85 * np.exp(
        0.4 * random_field(random, 1e5)(xy) - 3 * soil**2 + random.normal(0, 0.15, count)
    )
    growth = stats.genextreme(-0.1, 0.89, 0.3).rvs((count, 30), random_state=seed).clip(0.05)
    return xy, km2, soil, median, median[:, None] * growth


def flood_inputs(folder, count):
    xy, km2, soil, _, peaks = made_up_gauges(count)
    write_layer(
        folder / "g.gpkg", points(xy + (3e5, 5e6)), station_id=range(count), area_km2=km2, soil=soil
    )
    station, year = np.indices(peaks.shape).reshape(2, -1)
    pd.DataFrame(
        {"station_id": station, "water_year": year + 1990, "peak_m3s": peaks.ravel()}
    ).to_csv(folder / "p.csv", index=False)
    return {
        "GAUGED": folder / "g.gpkg",
        "ID_FIELD": "station_id",
        "PEAKS": folder / "p.csv",
        "COVARIATES": "soil",
    }


def flood_budget(bench):
    cost = bench.algorithm("ungaugedfloods", **flood_inputs(bench.folder, 1000))
    yield f"1,000 gauges fitted and validated (budget 60 s): {cost}; {cost.results}"
    yield f"each by itself: {bench.algorithm('floodfrequency', PEAKS='p.csv', OUTPUT='o.csv')}"


CASES = [flood_accuracy, flood_consistency, flood_intervals, flood_budget]
