"""Networks that lie mostly below dams, and whose gauges are read for five wet months a year."""

from dataclasses import replace

import numpy as np
import pandas as pd
from basinwise.core import Drainage, ModelledRunoff, RiverModel, UngaugedFlows
from cases import DATA
from files import coordinates, read_layer
from osgeo import gdal
from real_networks import scores
from regions import with_weather
from scipy.spatial.distance import cdist
from world import around, studies, world_region
from world_sets import GROUP_OF

_GAUGES, _READ_ALL_YEAR, _SITES, _DRAWS, _DAYS = 12, 2, 25, 10, 1826


def wet_months_only(region, gauges, read_all_year):
    """The gauges' flows. The last few keep the seven months that are the driest at most of them."""
    month, flow = region.dates.astype("M8[M]").astype(int) % 12, region.flow[:, gauges]
    regime = np.bincount(month, np.nansum(flow / np.nanmean(flow, axis=0), axis=1))
    first = np.argmax([np.roll(regime, -start)[:5].sum() for start in range(12)])
    flow[(month - first) % 12 >= 5, : len(gauges) - read_all_year] = np.nan
    return flow


def _last_years(region):
    dates = region.dates[-_DAYS:]
    runoff = ModelledRunoff(dates, region.runoff.runoff_mm[-_DAYS:])
    return replace(region, flow=region.flow[-_DAYS:], dates=dates, runoff=runoff)


def _networks(region):
    """Gauges, three quarters of them below dams where those are known, and other basins."""
    random = np.random.default_rng(0)
    is_dammed = region.column("reservoirs") + region.column("hydropower_plants") > 0
    is_usable = (np.isfinite(region.flow).mean(axis=0) > 0.9) & (region.column("area_km2") > 30)
    for _ in range(_DRAWS):
        sites, others = np.split(random.permutation(np.flatnonzero(is_usable)), [_SITES])
        dammed = others[is_dammed[others]][: _GAUGES * 3 // 4]
        natural = others[~is_dammed[others]][: _GAUGES - len(dammed)]
        yield random.permutation(np.append(dammed, natural)), sites


def _compared(guided, estimate):
    """`estimate` gives the flows of gauges and sites from the gauges', and any reaches' spans."""
    for how, region in (("with weather", guided), ("without", replace(guided, runoff=None))):
        for read_all_year in (_GAUGES, _READ_ALL_YEAR):
            tables, spans = [], []
            for gauges, sites in _networks(region):
                flow, basins = wet_months_only(region, gauges, read_all_year), [*gauges, *sites]
                found, span = estimate(region, flow, gauges, basins)
                tables.append(scores(region, basins, found))
                spans.append(span or tables[-1].mean_span[_GAUGES:].median())
            table = pd.concat(tables)
            own, sites = table[table.index < _GAUGES], table[table.index >= _GAUGES]
            yield (
                f"{region.name}, {how}, {read_all_year} read all year: NSE {sites.nse.median():.2f}"
                f"; mean: error {sites.mean_error.median():.0%}, held {sites.mean_held.mean():.2f},"
                f" span {np.median(spans):.1f}; Q95 held {sites.q95_held.mean():.2f}; at the gauges"
                f" {own.mean_held.mean():.2f} and {own.q95_held.mean():.2f}"
            )


def seasonal_basins(_):
    def estimate(region, flow, gauges, basins):
        model = UngaugedFlows().fit(
            region.basins(gauges), flow, region.dates, **region.traits(gauges)
        )
        return model.predict(region.basins(basins), **region.traits(basins)), None

    yield from _compared(around(world_region("brazil_south"), 0)[0], estimate)


def seasonal_network(_):
    """The Swiss Rhine, with the span on the median reach. A cell has its nearest basin's runoff."""
    swiss, grid = _last_years(with_weather("swiss-rhine")), DATA / "swiss-rhine/d8_30s.tif"
    directions = gdal.Warp(
        "", str(grid), format="MEM", outputType=gdal.GDT_Float32, dstNodata=np.nan
    )
    terrain = Drainage.from_directions(directions.ReadAsArray(), 632, 926.5)
    points = read_layer(f"{DATA}/swiss-rhine/basins.gpkg|layername=gauges").set_index("station_id")
    east, north = coordinates(points.loc[swiss.table.station_id]).T
    cells, km2 = (
        (120 * np.array([48.4 - north, east - 5.9])).T.astype(int),
        swiss.column("area_km2"),
    )
    small, centres = np.flatnonzero(km2 < 1000), 12 * np.indices((21, 47)).reshape(2, -1).T + 6
    columns = small[cdist(centres, cells[small]).argmin(axis=1)].reshape(21, 47)

    def estimate(region, flow, gauges, basins):
        guess = {"runoff": region.runoff, "runoff_columns": columns} if region.runoff else {}
        given = {"area_km2": km2[gauges], "river_km2": 20, "daily_maxima": False, **guess}
        model = RiverModel.fit(terrain, cells[gauges], flow, region.dates, **given)
        reaches = model.rivers.flows(model.rivers.reaches.ends[::8], with_series=False)
        _, lower, upper = reaches.statistics["mean"]
        return model.predict(cells[basins], area_km2=km2[basins]), np.median(upper / lower)

    yield from _compared(swiss, estimate)


def _unread_errors(region, gauges):
    """By [seasonal gauge, error]: of the log mean, and of the cube root of Q95 over the mean."""
    given = {"dates": region.dates, "regulated": np.zeros(len(gauges)), **region.traits(gauges)}
    whole, part = (
        UngaugedFlows().fit(region.basins(gauges), flow, **given).regional.natural.signatures
        for flow in (region.flow[:, gauges], wet_months_only(region, gauges, _READ_ALL_YEAR))
    )
    errors = np.log(part.mean / whole.mean), (part.low_flows - whole.low_flows)[:, 3]
    return np.transpose(errors)[:-_READ_ALL_YEAR]


def unread_errors(_):
    """Of four seasonal gauges beside two whole ones, over the share of the year that is unread."""
    guided = [
        study[:2] for name in GROUP_OF for study in [*studies(world_region(name), 6)][:_DRAWS]
    ]
    plain = [(replace(region, runoff=None), gauges) for region, gauges in guided]
    for how, networks in (("with weather", guided), ("without", plain)):
        errors = np.array([_unread_errors(*network) for network in networks]) * 12 / 7
        own = np.quantile(abs(errors), 0.95, axis=(0, 1)) / 1.96
        of_pairs = (errors.sum(axis=1) ** 2 - (errors**2).sum(axis=1)) / (4 * 3)
        shared = np.sqrt(of_pairs.mean(axis=0))
        yield f"{how}, the errors of the mean and Q95: {own.round(2)}, in common {shared.round(2)}"


CASES = [seasonal_basins, seasonal_network, unread_errors]
