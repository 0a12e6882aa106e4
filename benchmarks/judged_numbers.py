"""The measurements that some numbers of `Tuning` and of the search for misfits were set on."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pandas as pd
from basinwise.core import ModelledRunoff, UngaugedFlows, flow_statistics
from basinwise.core.ungauged import misfits
from basinwise.core.ungauged.change import change_of_runoff
from basinwise.core.weather.runoff import usual_relief
from real_networks import draws, judged
from regions import NAMES, real_region
from scipy.stats import spearmanr
from world import studies, world_region
from world_sets import GROUP_OF, world_set

_THRESHOLDS = {
    "_LEAST_FACTOR": (1.25, 2.0),
    "_LEAST_ERRORS": (2.5, 5.0),
    "_CORRELATION_SHORTFALL": (0.12, 0.5),
    "_LEAST_LAND_YIELD": (0.0, 0.5),
    "_INHERITED_SHIFT": (0.07, 0.3),
    "_INHERITED_SHARE": (0.25, 0.75),
    "_SAME_RIVER": (0.25, 0.75),
    "_LEAST_TO_VOTE": (3, 6),
    "_LEAST_TO_SET_ASIDE": (4, 10),
    "_PECULIAR_RANGE": ((1.0, 100.0), (10.0, 10_000.0)),
}


def _errors(region, kept, sites):
    """By [site, statistic], in half widths of the intervals, as `flow_members` draws them."""
    model = UngaugedFlows().fit(
        region.basins(kept), region.flow[:, kept], region.dates, **region.traits(kept)
    )
    found = model.predict(region.basins(sites), **region.traits(sites)).statistics
    true, errors = flow_statistics(region.flow[:, sites], region.dates), []
    for name, scale in (("mean", np.log), ("q95", np.cbrt), ("q50", np.cbrt), ("q10", np.cbrt)):
        value, lower, upper = scale(found[name])
        error = scale(getattr(true, name) + 1e-9) - value
        errors.append(error / (np.where(error < 0, value - lower, upper - value) + 1e-9))
    return np.transpose(errors)


def error_correlations(_):
    """Those of normal errors with the same ranks, in the order that `Tuning` has them."""
    found = {}
    for name in GROUP_OF:
        for count in (0, 3):
            errors = np.vstack([_errors(*study) for study in studies(world_region(name), count)])
            ranked = spearmanr(errors[np.isfinite(errors).all(axis=1)])[0]
            found[name, count] = 2 * np.sin(np.pi / 6 * ranked[np.triu_indices(4, 1)])
            yield f"{name}, {count}: {found[name, count].round(2)}"
    yield f"mean: {np.mean(list(found.values()), axis=0).round(2)}"


def change_errors(_):
    """The log change of mean flow from the drier or cooler water years to the others.

    The model gets the first half's weather with the monthly changes, and its observed mean flow.
    Part of its error is the chance of a few years, which does not grow with the change. So the
    doubt is the slope of the squared error on the squared change.
    """
    doubts = []
    for name in ("usa_daymet", "usa_era5land", "usa_large_rain_gauges"):
        for kind in ("rain", "temperature"):
            predicted, true = _changes(world_set(name), kind)
            fitted = np.polyfit(predicted**2, (true - predicted) ** 2, 1).clip(0) ** 0.5
            doubts.append(fitted[0])
            yield (
                f"{name}, by {kind}: median size of the change {np.median(abs(predicted)):.2f}, "
                f"observed over predicted {true @ predicted / (predicted @ predicted):.2f}, "
                f"doubt {fitted[0]:.2f}, chance {fitted[1]:.2f}"
            )
    yield f"root mean square of the doubts: {np.sqrt(np.mean(np.square(doubts))):.2f}"


def _changes(world, kind, step=5):
    month = world.dates.astype("M8[M]").astype(int)
    year = (month + 3) // 12
    years = np.flatnonzero(np.bincount(year) >= 365)[1:]
    days = np.array([np.flatnonzero(year == number)[:365] for number in years])
    is_whole = np.isfinite(world.runoff[days]).all(axis=(0, 1)) & (world.runoff.mean(axis=0) > 0.05)
    basins, half = np.flatnonzero(is_whole)[::step], len(years) // 2
    order = getattr(world, kind)[days][..., basins].mean(axis=1).argsort(axis=0)
    rain, warmth, runoff = (
        [
            np.take_along_axis(table[days][..., basins], some[:, None], 0).reshape(-1, len(basins))
            for some in (order[:half], order[-half:])
        ]
        for table in (world.rain, world.temperature, world.runoff)
    )
    dates = world.dates[days[0, 0]] + np.arange(365 * half)
    months, heights = month[days[:half]].ravel() % 12, usual_relief(world.column("elevation_m"))
    predicted = []
    for column, basin in enumerate(basins):
        wet, warm = (
            [np.bincount(months, x[:, column]) / np.bincount(months) for x in halves]
            for halves in (rain, warmth)
        )
        guess = ModelledRunoff.from_weather(
            dates,
            rain[0][:, [column]],
            warmth[0][:, [column]],
            latitude=world.column("latitude")[basin],
            heights_m=heights[[basin]],
            p_percent=100 * ((wet[1] + 0.01) / (wet[0] + 0.01) - 1),
            t_celsius=warm[1] - warm[0],
        )
        means = (
            365.25 * x.mean(keepdims=True)[0]
            for x in (runoff[0][:, [column]], guess.runoff_mm, guess.changed_mm)
        )
        predicted.append(change_of_runoff(*means, guess.forcing_mm)[0])
    return np.log(predicted), np.log(runoff[1].mean(axis=0) / runoff[0].mean(axis=0))


def _last_years(region, days=1826):
    return replace(region, flow=region.flow[-days:], dates=region.dates[-days:])


def _few_gauges(regions):
    """The means, over the regions with 5 and with 18 gauges, of four scores."""
    scores = []
    for region in regions:
        for count in (5, 18):
            table = pd.concat(judged(region, *x) for x in draws(region, count, 6, sites=20))
            medians = table[["nse", "mean_error", "mean_span"]].median()
            scores.append([*medians, table.mean_held.mean()])
    return "NSE {:.3f}; mean: error {:.3f}, span {:.2f}, held {:.3f}".format(*np.mean(scores, 0))


def misfit_thresholds(_):
    regions = [_last_years(real_region(name)) for name in NAMES]
    yield f"as they are: {_few_gauges(regions)}"
    for name, values in _THRESHOLDS.items():
        for value in values:
            with patch.object(misfits, name, value):
                yield f"{name} {value}: {_few_gauges(regions)}"


def misfit_visits(_):
    """Each fifth of the gauges as twelve visits, against what their whole records show."""
    random, means = np.random.default_rng(0), []
    for region in (_last_years(real_region(name)) for name in NAMES):
        rows = np.flatnonzero(np.isfinite(region.flow).mean(axis=0) > 0.9)
        for fold in range(5):
            flow, is_visited = region.flow[:, rows], np.arange(len(rows)) % 5 == fold
            whole = np.nanmean(flow, axis=0)
            flow[np.ix_(random.permutation(len(flow))[12:], is_visited)] = np.nan
            given = {"regulated": np.zeros(len(rows)), **region.traits(rows)}
            model = UngaugedFlows().fit(region.basins(rows), flow, region.dates, **given).regional
            means += zip(whole[model.roles.is_local], model.local.mean, model.local.natural_mean)
    true, visits, natural = np.transpose(means)
    is_off = abs(np.log(true / natural)) > np.log(1.5)
    for factor in (1.5, 2, 3, 4):
        is_named = abs(np.log(visits / natural)) > np.log(factor)
        yield (
            f"{factor}: names {is_named.sum()} of {len(true)}, of which {is_off[is_named].sum()} "
            f"are among the {is_off.sum()} whose mean is off by 1.5"
        )


CASES = [error_correlations, change_errors, misfit_thresholds, misfit_visits]
