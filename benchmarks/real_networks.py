"""Flows at gauges that the model never saw: with many gauges, a few, and site visits."""

import numpy as np
import pandas as pd
from basinwise.core import UngaugedFlows, flow_statistics, kge, nse
from regions import NAMES, real_region, with_weather


def judged(region, kept, withheld, flow=None):
    """A row of scores for each withheld gauge. `flow` replaces the kept gauges' records."""
    flow = region.flow[:, kept] if flow is None else flow
    model = UngaugedFlows().fit(region.basins(kept), flow, region.dates, **region.traits(kept))
    return scores(
        region, withheld, model.predict(region.basins(withheld), **region.traits(withheld))
    )


def scores(region, withheld, found):
    truth = np.where(np.isnan(found.flow), np.nan, region.flow[:, withheld])
    true, inside = (
        flow_statistics(truth, region.dates),
        (found.lower <= truth) & (truth <= found.upper),
    )
    table = {
        "km2": region.column("area_km2")[withheld],
        "nse": nse(found.flow, truth, axis=0),
        "kge": kge(found.flow, truth, axis=0),
        "days": inside.sum(axis=0) / np.maximum(np.isfinite(truth).sum(axis=0), 1),
        "flowing": (inside & (truth > 0)).sum(axis=0) / np.maximum((truth > 0).sum(axis=0), 1),
    }
    for name in ("mean", "q95"):
        (value, lower, upper), wanted = found.statistics[name], getattr(true, name)
        rounding = region.rounding_mm * table["km2"] / 86.4
        is_held = (lower <= wanted + rounding) & (wanted - rounding <= upper)
        table[f"{name}_held"] = np.where(np.isnan(wanted), np.nan, is_held)
        table[f"{name}_span"] = upper / np.maximum(lower, 1e-9)
        table[f"{name}_error"] = np.abs(value / np.where(wanted > 0, wanted, np.nan) - 1)
    return pd.DataFrame(table)


def five_fold(region):
    rows = np.arange(len(region))
    return pd.concat(judged(region, rows[rows % 5 != k], rows[rows % 5 == k]) for k in range(5))


def draws(region, count, repeats, apart=False, sites=8):
    """Some gauges at random, some other basins, and the gauges' flows, which may never overlap.

    Every count gets the same basins, so that its score differs by the gauges alone.
    """
    random = np.random.default_rng(0)
    whole = np.flatnonzero(np.isfinite(region.flow).mean(axis=0) > 0.9)
    for _ in range(repeats):
        order = random.permutation(whole)
        flow = region.flow[:, order[:count]].copy()
        if apart:
            era = np.arange(len(flow)) * count // len(flow)
            flow[era[:, None] != np.arange(count)] = np.nan
        yield order[:count], order[count:][-sites:], flow


def with_visits(region, visits=12):
    """Five-fold, with the withheld gauges given as spot gaugings on days drawn at random."""
    random, rows, tables = np.random.default_rng(0), np.arange(len(region)), []
    for k in range(5):
        flow, sites = region.flow.copy(), rows[rows % 5 == k]
        for site in sites:
            measured = np.flatnonzero(np.isfinite(flow[:, site]))
            flow[random.permutation(measured)[visits:], site] = np.nan
        tables.append(judged(region, rows, sites, flow))
    return pd.concat(tables)


def span_of(ratio):
    return f"{ratio:.1f}" if ratio < 1000 else "dry"


def summary(table):
    small, means, medians = table[table.km2 < 300], table.mean(), table.median()
    return (
        f"NSE {medians.nse:.3f} ({small.nse.median():.3f} under 300 km²), KGE {medians.kge:.3f}; "
        f"days held {means.days:.2f}, flowing {means.flowing:.2f}; "
        + "; ".join(
            f"{name}: error {medians[name + '_error']:.0%}, held {means[name + '_held']:.2f}, "
            f"span {span_of(medians[name + '_span'])}"
            for name in ("mean", "q95")
        )
    )


def many_gauges(_):
    for name in NAMES:
        yield f"{name}, five-fold: {summary(five_fold(real_region(name)))}"


def few_gauges(_):
    for region in map(real_region, NAMES):
        for count, apart in ((1, False), (3, False), (3, True), (6, False), (6, True)):
            table = pd.concat(judged(region, *draw) for draw in draws(region, count, 20, apart))
            yield f"{region.name}, {count}{' apart' * apart}: {summary(table)}"


def weather_accuracy(_, repeats=40):
    for region in map(with_weather, ("swiss-rhine", "great-lakes", "us-plains")):
        rows = np.arange(len(region))
        yield f"{region.name}, none: {summary(judged(region, rows[:0], rows))}"
        for count, apart in ((1, False), (3, False), (3, True), (6, False)):
            table = pd.concat(
                judged(region, *draw) for draw in draws(region, count, repeats, apart)
            )
            yield f"{region.name}, {count}{' apart' * apart}: {summary(table)}"
        yield f"{region.name}, four fifths: {summary(five_fold(region))}"


def site_visits(_):
    yield f"great-lakes, 12 visits: {summary(with_visits(real_region('great-lakes')))}"


CASES = [many_gauges, few_gauges, weather_accuracy, site_visits]
