"""Flows from the weather: a change of climate that was observed, and the budgets."""

import time
from dataclasses import replace

import numpy as np
import pandas as pd
from basinwise.core import RiverModel, UngaugedFlows
from basinwise.core.rivers.climates import in_climates
from basinwise.core.weather.runoff import ClimateChange
from cases import DATA
from files import coordinates, read_layer, write_raster
from real_networks import judged, summary
from regions import weather_of, with_weather
from river_budgets import clicks
from scipy.spatial.distance import cdist
from versus import contend

SWISS = DATA / "swiss-rhine"


def split_climate(_):
    """The gauges keep only their wetter or cooler years, and the other years are predicted."""
    for name in ("swiss-rhine", "us-plains"):
        region, (rain, warmth, _) = with_weather(name), weather_of(name)
        year, rows = region.dates.astype("M8[Y]"), np.arange(len(region))
        for kind, ranked in (("wetter", rain), ("cooler", -warmth)):
            yearly = ranked.mean(axis=1).groupby(year).transform("mean").to_numpy()
            known = yearly > np.median(yearly)
            flow = np.where(known[:, None], region.flow, np.nan)
            whole = rows[np.isfinite(region.flow).mean(axis=0) > 0.95]
            given = {"basins": region.basins(whole), **region.traits(whole)}
            found = (
                UngaugedFlows()
                .fit(**given, flow=flow[:, whole], dates=region.dates)
                .predict(**given)
            )
            before = np.nanmean(flow[:, whole], axis=0)
            true, predicted = (
                100 * (np.nanmean(x[~known], axis=0) / before - 1)
                for x in (region.flow[:, whole], found.flow)
            )
            yield (
                f"{name}, from the {kind} half: median change {np.median(true):+.0f} %, predicted "
                f"{np.median(predicted):+.0f} %, median error "
                f"{np.median(abs(predicted - true)):.0f} points"
            )


def alpine_warming(_):
    region = with_weather("swiss-rhine", t_celsius=2)
    high, index = region.column("elevation_m") > 1800, pd.DatetimeIndex(region.dates)
    now, then = (
        pd.Series(x[:, high].mean(axis=1), index)
        for x in (region.runoff.runoff_mm, region.runoff.changed_mm)
    )
    peaks = [
        x.rolling(31, center=True).mean().groupby(index.dayofyear).mean().idxmax()
        for x in (now, then)
    ]
    winter = index.month.isin([12, 1, 2])
    rise = then[winter].mean() / now[winter].mean() - 1
    yield f"2 °C: the peak comes {peaks[0] - peaks[1]} days earlier, winter flow {rise:+.0%}"


def borrowed_weather(_):
    """With no gauge, each basin gets the runoff of the basin that lies nearest to 70 km away."""
    for region in map(with_weather, ("swiss-rhine", "great-lakes", "us-plains")):
        centres = np.array([outline.centroid for outline in region.outlines]) / 1000
        rows, apart = np.arange(len(region)), cdist(centres, centres)
        lender = np.abs(apart - 70).argmin(axis=1)
        runoff = replace(region.runoff[lender], distance_km=apart[rows, lender])
        yield f"{region.name}: {summary(judged(replace(region, runoff=runoff), rows[:0], rows))}"


def swiss_weather(bench):
    """The grids, of 0.1°, are made from the nearest basins' weather."""
    gauges = read_layer(f"{SWISS}/basins.gpkg|layername=gauges").set_index("station_id")
    row, column = np.indices((30, 52)).reshape(2, -1)
    centres, grids = np.column_stack([5.85 + column / 10, 48.75 - row / 10]), {}
    for name, table in zip(("DAILY_P", "DAILY_T"), weather_of("swiss-rhine")):
        nearest = cdist(centres, coordinates(gauges.loc[table.columns])).argmin(axis=1)
        bands = table.to_numpy()[:, nearest].reshape(-1, 30, 52)
        grids[name] = write_raster(
            f"{name}.tif", bands, (5.8, 0.1, 0, 48.8, 0, -0.1), 4326, dates=table.index
        )
    cost = bench.algorithm(
        "riverflows",
        FLOW_DIRECTION=SWISS / "d8_30s.tif",
        DEM=SWISS / "dem_30s.tif",
        GAUGES=f"{SWISS}/basins.gpkg|layername=gauges",
        ID_FIELD="station_id",
        FLOWS=SWISS / "daily_flow_m3s.csv.gz",
        **grids,
        OUTPUT="r.gpkg",
        MODEL="m.basinwise",
    )
    yield f"22 years (budget 180 s, 2 GB): {cost}; NSE {cost.results['NSE']:.3f}"
    yield clicks(bench)
    yield from scenarios(bench.folder / "m.basinwise")


def scenarios(model):
    with model.open("rb") as file:
        rivers = RiverModel.load(file).rivers
    climates = [ClimateChange(np.full(12, wetter), np.full(12, 2.0)) for wetter in (-10.0, 10.0)]
    for km2 in (40, 2000, 40_000):
        nodes, start = np.abs(rivers.land.area - km2).argmin(keepdims=True), time.perf_counter()
        for changed in in_climates(rivers, climates, nodes):
            changed.flows(nodes)
        yield f"two scenarios at {km2:,} km² (budget 20 s): {time.perf_counter() - start:.1f} s"


def versus_gr4j(_):
    table = pd.read_csv(DATA / "gr4j/L0123001.csv")
    np.savez("input.npz", rain=table.p_mm, pet=table.pet_mm, basins=1000)
    for name in ("basinwise", "hydrogr"):
        found = contend(name, "gr4j")
        steps = f"{len(table) / found[0].seconds / 1000:.1f} million" if found else "no measured"
        yield f"{name}, 1,000 basins: {steps} steps a second"


CASES = [split_climate, alpine_warming, borrowed_weather, swiss_weather, versus_gr4j]
