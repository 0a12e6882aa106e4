"""Dams and abstractions: whether known takes are undone, and what a thousand works cost."""

import time

import numpy as np
import pandas as pd
from basinwise.algorithms.io.rasters.river_models import read_river_model
from basinwise.core import Drainage, Influence, RiverModel, flow_statistics, nse
from cases import relief
from files import points, read_layer, write_layer
from osgeo import gdal
from river_accuracy import NETWORKS
from river_budgets import _network_inputs

SUMMER = np.array([0, 0, 0, 0.2, 0.5, 1, 1, 1, 0.5, 0.2, 0, 0])


def _erie(bench):
    """The terrain, and the model of `riverflows`, which has placed the gauges."""
    bench.profile.run("riverflows", **NETWORKS["erie"], OUTPUT="r.csv", MODEL="m.basinwise")
    rivers = read_river_model(bench.folder / "m.basinwise").rivers
    raster = gdal.Open(str(NETWORKS["erie"]["FLOW_DIRECTION"]))
    directions = raster.ReadAsArray().astype(float)
    directions[directions == raster.GetRasterBand(1).GetNoDataValue()] = np.nan
    network = rivers.network
    return Drainage.from_directions(directions, network.widths, network.heights), rivers


def _takes(rivers, seed):
    """Ten, each somewhat above a gauge: steady ones of half its Q95, and summer ones of 80 %."""
    random, regional, area = np.random.default_rng(seed), rivers.regional, rivers.land.area
    q95 = flow_statistics(regional.flow.T, regional.timeline.dates).q95
    works = {}
    for number, gauge in enumerate(random.permutation(np.flatnonzero(q95 > 0.05))[:10]):
        node = rivers.gauge_nodes[gauge]
        basin = node + np.arange(rivers.network.sizes[node])
        node = random.choice(basin[area[basin] > 0.8 * area[node]])
        rates = q95[gauge] * (0.8 * SUMMER if number % 2 else np.full(12, 0.5))
        place = rivers.network.places(np.array([node]))[0]
        works[gauge] = Influence(number, "abstraction", place, monthly=rates)
    return works


def _disturbed(rivers, takes):
    """The records by [date, gauge], less the `takes`, each of which is by its gauge."""
    regional, flow = rivers.regional, rivers.regional.flow.copy()
    for gauge, work in takes.items():
        node = rivers.network.labels[work.place]
        below = rivers.network.contains(rivers.gauge_nodes, np.array([node]))[:, 0]
        flow[below] -= np.fmin(work.rates(regional.timeline), flow[gauge])
    return np.maximum(flow, 0).T


def _withheld(drainage, rivers, flow, works):
    """Five-fold, by gauge: the NSE against `flow`, and the mean and Q95 as used and as natural."""
    places, km2 = rivers.network.places(rivers.gauge_nodes), rivers.regional.gauges.area
    dates, tables = rivers.regional.timeline.dates, []
    for fold in range(5):
        out = np.arange(len(places)) % 5 == fold
        settings = {"snap_m": 0, "river_km2": 20, "daily_maxima": False, "influences": works}
        model = RiverModel.fit(
            drainage, places[~out], flow[:, ~out], dates, area_km2=km2[~out], **settings
        )
        rows = np.flatnonzero(out)
        rows = rows[rivers.land.area[rivers.gauge_nodes[rows]] >= 20]
        used = model.predict(places[rows], area_km2=km2[rows], snap_m=0)
        true = flow_statistics(flow[:, rows], dates)
        table = {"nse": nse(used.flow, flow[:, rows], axis=0)}
        for name in ("mean", "q95"):
            (value, lower, upper), wanted = used.statistics[name], getattr(true, name)
            table[name] = (used.natural or used).statistics[name][0]
            table[f"{name}_error"] = np.abs(value / np.where(wanted > 0, wanted, np.nan) - 1)
            table[f"{name}_held"] = (lower <= wanted) & (wanted <= upper)
        table["q95_miss"], table["q95_true"] = np.abs(value - wanted), wanted
        tables.append(pd.DataFrame(table, rows))
    return pd.concat(tables).sort_index()


def _match(table):
    return f"NSE {table.nse.median():.3f}, " + ", ".join(
        f"{name} off by {table[name + '_error'].median():.1%} "
        f"(held {table[name + '_held'].mean():.2f})"
        for name in ("mean", "q95")
    )


def _moves(table, plain):
    moved = (table[["mean", "q95"]] / plain[["mean", "q95"]] - 1).abs()
    return "; ".join(
        f"natural {name} moves by {own.median():.2%}, at most {own.max():.1%}, over 5 % at "
        f"{(own > 0.05).sum()}"
        for name, own in moved.items()
    )


def _dry_gauges(rivers, flow):
    """Those that the takes leave dry for over 5 % of the time, so that Q95 is hidden."""
    is_dried = (flow <= 0) & (rivers.regional.flow.T > 0)
    return np.flatnonzero(is_dried.sum(axis=0) > 0.05 * np.isfinite(flow).sum(axis=0))


def known_takes(bench):
    drainage, rivers = _erie(bench)
    takes = _takes(rivers, 0)
    works, flow = list(takes.values()), _disturbed(rivers, takes)
    plain = _withheld(drainage, rivers, rivers.regional.flow.T, [])
    is_below = (np.nansum(rivers.regional.flow.T - flow, axis=0) > 0)[plain.index]
    yield f"undisturbed, {len(plain)} gauges: {_match(plain)}"
    yield f"    the {is_below.sum()} below a take: {_match(plain[is_below])}"
    for how, given in (("with", works), ("without", [])):
        table = _withheld(drainage, rivers, flow, given)
        yield f"{how} the layer: {_moves(table, plain)}"
        yield f"    against the disturbed records: {_match(table)}"
        miss = (table.q95_miss / plain.q95_true)[is_below].median()
        yield f"    below a take: {_match(table[is_below])}, or by {miss:.1%} of the natural Q95"
    dry = _dry_gauges(rivers, flow)
    above = rivers.network.contains(
        rivers.gauge_nodes[dry], np.array([rivers.network.labels[own.place] for own in works])
    )
    kept = {x: takes[x] for x, is_above in zip(takes, above.any(axis=0)) if not is_above}
    cases = {f"the {len(kept)} takes that are not above the {len(dry)} dried gauges": kept}
    cases.update({f"seed {seed}": _takes(rivers, seed) for seed in (1, 2)})
    for name, takes in cases.items():
        flow = _disturbed(rivers, takes)
        moves = _moves(_withheld(drainage, rivers, flow, list(takes.values())), plain)
        yield f"{name}, with {len(_dry_gauges(rivers, flow))} dried gauges: {moves}"


def _register(area, random, count=1000):
    """Of twenty works, one is a reservoir and four are discharges. Half the takes have a limit."""
    works = []
    for number, place in enumerate(random.permutation(np.argwhere(area > 2))[:count]):
        mean = 0.01 * area[tuple(place)]
        rate = min(0.03 * mean, 0.05)
        if number % 20 == 0:
            sizes = {"capacity_mcm": min(5 * mean, 20), "release_m3s": 0.1 * mean}
            works.append(Influence(number, "reservoir", place, rate, **sizes))
        elif number % 20 < 5:
            works.append(Influence(number, "discharge", place, rate))
        else:
            rule = {"monthly": 2 * rate * SUMMER, "hands_off_m3s": 0.25 * mean * (number % 2)}
            works.append(Influence(number, "abstraction", place, **rule))
    return works


def _as_layers(works, folder):
    xy = (np.array([own.place for own in works])[:, ::-1] + 0.5) * (90, -90) + (3e5, 5.5e6)
    numbers = ("flow_m3s", "hands_off_m3s", "capacity_mcm", "release_m3s")
    columns = {name: [getattr(own, name) or 0.0 for own in works] for name in numbers}
    names = {"influence_id": [own.id for own in works], "kind": [own.kind for own in works]}
    rows = [(x.id, *own) for x in works for own in enumerate(x.monthly or [], 1)]
    pd.DataFrame(rows, columns=["influence_id", "month", "flow_m3s"]).to_csv("t.csv", index=False)
    layer = write_layer(folder / "w.gpkg", points(xy), **names, **columns)
    return {"INFLUENCES": layer, "INFLUENCE_TABLE": "t.csv"}


def many_works(bench):
    """Four million cells, and 60 gauges with 30 years of days."""
    given = _network_inputs(bench.folder, 2000, 60)
    register = _register(Drainage(relief(2000), 90, 90).upstream_area(), np.random.default_rng(0))
    for count, works in ((0, {}), (len(register), _as_layers(register, bench.folder))):
        outputs = {"OUTPUT": "r.gpkg", "MODEL": "m.basinwise"}
        cost = bench.algorithm("riverflows", **given, **works, STREAM_AREA=1.7, **outputs)
        yield f"{count:,} works, {len(read_layer('r.gpkg')):,} reaches (budget 1.5 times): {cost}"
    start = time.process_time()
    rivers = read_river_model(bench.folder / "m.basinwise").rivers
    rivers.passed(range(len(rivers.works)))
    yield f"reading the model and passing its works: {time.process_time() - start:.1f} s"
    seconds = []
    for work in np.argsort([-len(rivers.works.below(x)) for x in rivers.works.nodes])[::100]:
        node, start = rivers.works.nodes[work], time.process_time()
        mouth = rivers.works.nodes[rivers.works.below(node)[-1:]]
        place = rivers.network.places(np.array([node]))[0]
        proposed = rivers.with_proposed([Influence("new", "abstraction", place, 0.01)])
        proposed.flows(mouth), proposed.effects(mouth[0])
        seconds.append(time.process_time() - start)
    yield (
        f"a site below a proposed work (budget 1 s): median {np.median(seconds):.2f} s, slowest "
        f"{max(seconds):.2f} s"
    )


CASES = [known_takes, many_works]
