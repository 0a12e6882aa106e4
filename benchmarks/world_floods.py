"""Floods from the weather with few gauges or none, and the numbers of `GuessTuning`."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from basinwise.core import Climate, FloodValidation, Outline, PeakRecord, flood_frequency
from basinwise.core.floods.components import FloodTuning
from basinwise.core.floods.daily import with_daily_maxima
from basinwise.core.floods.guessed import GuessTuning, annual_maxima
from basinwise.core.floods.regional import can_be_pooled, guessed_floods, sample_levels
from basinwise.core.floods.validation import fit_floods
from basinwise.core.flows.timeline import checked_record
from basinwise.core.support.progress import silent
from basinwise.core.ungauged.catchments import outlined, trait_table
from basinwise.core.ungauged.tuning import Tuning
from basinwise.core.weather.travel import at_outlets, travel_time
from files import coordinates, read_layer
from floods import ERIE, flood_region
from osgeo import gdal
from regions import RealRegion, with_weather
from scipy import optimize
from scipy.spatial.distance import cdist
from world import COUNTS, around, studies, world_region
from world_sets import GROUP_OF

_PERIODS, _ALL_DAYS = np.array([2.0, 100.0]), slice(None)
_APART = [(0, 5, 5, 15), (10, 15, 0, 10), (0, 10, 10, 15), (5, 15, 0, 5)]
"""Years of the guess, and other years of the gauges, so that no storm is in both."""


def raised_maxima(region, days=_ALL_DAYS):
    timeline, flow = checked_record(region.flow[days], region.dates[days])
    return with_daily_maxima([None] * len(flow), flow, timeline).records


def guessed_basins(region, rows, gauges=(), days=_ALL_DAYS):
    """With the guess's annual maxima."""
    given, series = region.traits(rows), region.runoff.runoff_mm[days, rows].T
    series = at_outlets(series, travel_time(given["area_km2"]))
    unknown = np.full(len(rows), np.nan)
    traits = trait_table(given["elevation_m"], unknown, np.empty((len(rows), 0)))
    outlines = region.basins(rows), region.basins(gauges if len(gauges) else rows[:1])
    return replace(
        outlined(*outlines, Climate(unknown, unknown), traits),
        area=given["area_km2"],
        runoff=365.25 * series.mean(axis=1, dtype=float),
        guess=annual_maxima(series, series.shape[1] // 365),
    )


def samples(region):
    """For each level and gauge: the terms, what they should explain, and its sampling variance."""
    region, rows, found = around(region, 0)[0], np.arange(len(region.table)), []
    is_long = len(region.dates) > 14 * 365
    for years in [(0, 99, 0, 99), *_APART * is_long]:
        guessed, gauged = (slice(366 * x, 366 * y + 30) for x, y in (years[:2], years[2:]))
        basins = guessed_basins(region, rows, days=guessed)
        levels, noise = sample_levels(raised_maxima(region, gauged))
        mean, terms = GuessTuning().terms(basins)
        levels[:, 0] -= mean
        wetness = terms[1][:, 1]
        for level in (1, 2) if years in _APART else (0,):
            own = {"value": levels[:, level], "noise": noise[:, level], "wetness": wetness}
            own.update(enumerate(terms[level].T), level=level, set=region.name)
            found.append(pd.DataFrame(own).dropna())
    return pd.concat(found)


def fitted_tuning(table):
    """Each set weighs alike. The variance is that at which 95 % of the median floods are held."""
    coefficients = []
    for level, own in table.groupby("level"):
        terms, values = own[[0, 1, 2]].dropna(axis=1).to_numpy(), own.value.to_numpy()
        weights = 1 / own.groupby("set").value.transform("size").to_numpy()
        robust = weights
        for _ in range(10):  # Huber's weights, as some rivers are dammed and some rain is wrong.
            fit = np.linalg.solve(terms.T * robust @ terms, terms.T * robust @ values)
            errors = values - terms @ fit
            robust = weights / np.maximum(np.abs(errors) / errors.std(), 1)
        coefficients.append(tuple(fit.round(2).tolist()))
        if not level:
            logs = np.log(errors**2 + 0.01)
            power = round(float(np.polyfit(own.wetness, logs, 1, w=weights**0.5)[0]), 2)
            variance = _variance(errors, own.noise, np.exp(power * own.wetness), weights)
    return GuessTuning(*coefficients, variance, power)


def _variance(errors, noise, scale, weights):
    def missed(variance):
        reach = GuessTuning.half_widths[0] ** 2 * variance * scale + 1.96**2 * noise
        return np.average(errors**2 > reach, weights=weights) - 0.05

    return round(optimize.brentq(missed, 1e-3, 9), 2)


def flood_scores(records, drawn, guess):
    """Against each gauge's own floods. Without a `guess`, the gauges alone give them."""
    has_floods, rows = can_be_pooled(records), []
    true = np.transpose(
        [own_floods(x) if ok else (np.nan,) * 2 for x, ok in zip(records, has_floods)]
    )
    for local, kept, asked in drawn:
        if not has_floods[kept].all():
            continue
        sites = asked[has_floods[asked]]
        basins = guessed_basins(local, sites, kept)
        if len(kept):
            gauges, peaks = guessed_basins(local, kept, kept), [records[x] for x in kept]
            found = fit_floods(gauges, peaks, silent, guess=guess)[0].floods(basins, _PERIODS)
        else:
            own = basins.guess * basins.area[:, None] / 86.4
            found = guessed_floods(basins, own, _PERIODS, guess, FloodTuning(), Tuning())
        rows.append([true[:, sites], found.flow, found.lower, found.upper])
    return FloodValidation(*map(np.hstack, zip(*rows)))


@cache
def own_floods(record):
    """A few years say nothing of the 100-year flood."""
    peaks = record.peaks
    return np.median(peaks), flood_frequency(peaks, [100]).flow[0] if len(peaks) > 12 else np.nan


def flood_summary(found, period=0):
    known = np.isfinite(found.observed[period])
    true, flood, lower, upper = (x[period, known] for x in vars(found).values())
    error, held = np.abs(np.log(flood / true)), (lower <= true) & (true <= upper)
    bias = np.median(flood / true)
    return np.array([np.exp(np.median(error)), held.mean(), np.median(upper / lower), bias])


def described(summary):
    return "off by {:.2f}, held {:.2f}, span {:.0f}, estimate over truth {:.2f}".format(*summary)


def world_floods(_):
    table = pd.concat(samples(world_region(name)) for name in GROUP_OF)
    yield f"set on all: {fitted_tuning(table)}"
    # Only North America has 15 years, so its growth curve cannot be withheld.
    withheld = {
        name: fitted_tuning(table[(table.set.map(GROUP_OF) != group) | (table.level > 0)])
        for name, group in GROUP_OF.items()
    }
    records = {name: raised_maxima(world_region(name)) for name in GROUP_OF}
    for count in COUNTS:
        means = []
        for name, guess in withheld.items():
            drawn = list(studies(world_region(name), count))
            means.append(
                [
                    flood_summary(flood_scores(records[name], drawn, own))
                    for own in (guess, None)[: 1 + bool(count)]
                ]
            )
            yield f"{name}, {count}: {described(means[-1][0])}"
        for label, mean in zip(("with", "without"), np.mean(means, axis=0)):
            yield f"{count}, the mean of the sets {label} weather: {described(mean)}"


def michigan_near_erie():
    """Natural gauges with 20 peaks, each with the runoff of a basin whose gauge is within 50 km."""
    erie, (xy, peaks, more) = with_weather("great-lakes"), flood_region("michigan")
    gdal.VectorTranslate("/vsimem/erie.gpkg", str(ERIE["GAUGES"]), dstSRS="EPSG:3078")
    gauges = read_layer("/vsimem/erie.gpkg").set_index("station_id")
    apart = cdist(xy, coordinates(gauges.loc[erie.table.station_id]))
    rows = np.flatnonzero((apart.min(axis=1) < 5e4) & [len(own) >= 20 for own in peaks])
    square = np.array([(0, 0), (10, 0), (10, 10), (0, 10)])
    region = RealRegion(
        "michigan",
        pd.DataFrame({"area_km2": more["area_km2"][rows]}),
        [Outline([place + square]) for place in xy[rows]],
        None,
        erie.dates,
        erie.runoff[apart[rows].argmin(axis=1)],
    )
    return region, [PeakRecord(peaks[row]) for row in rows]


def rare_floods(_):
    """In regions that nothing of `GuessTuning` was set on. Michigan's floods are true peaks."""
    others = map(with_weather, ("swiss-rhine", "us-plains"))
    for region, records in (michigan_near_erie(), *((x, raised_maxima(x)) for x in others)):
        orders = [np.random.default_rng(seed).permutation(len(region)) for seed in range(30)]
        for count in COUNTS:
            drawn = [(region, x[:count], x[count:][:40]) for x in orders] if count else []
            drawn = drawn or [(region, orders[0][:0], orders[0])]
            for guess in (GuessTuning(), None)[: 1 + bool(count)]:
                found = flood_scores(records, drawn, guess)
                median, rare = (described(flood_summary(found, period)) for period in (0, 1))
                label = f"{region.name} ({len(region)}), {count}{' without weather' * (not guess)}"
                yield f"{label}: median {median}; 100-year {rare}"


CASES = [world_floods, rare_floods]
