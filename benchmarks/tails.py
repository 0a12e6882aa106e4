"""Sets the tails of the errors around a first guess, and scores them with each group withheld.

They give the narrowest limits that hold 95 % of all sites, and nearly 90 % in every set.
"""

from dataclasses import replace
from functools import cache
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
from basinwise.core import UngaugedFlows, flow_members, flow_statistics
from basinwise.core.flows.statistics import STATISTICS
from basinwise.core.supply.risk import with_limits
from basinwise.core.ungauged.natural import Levels
from basinwise.core.ungauged.regional import RegionalFlows
from basinwise.core.ungauged.tails import TRAITS, tail_factors
from basinwise.core.ungauged.tuning import Tuning
from basinwise.core.ungauged.uncertainty import calibrated, expected_of_statistics, on_error_scale
from real_networks import draws, span_of
from regions import real_region, with_weather
from scipy import optimize, special
from world import COUNTS, studies, world_region
from world_sets import GROUP_OF, GROUPS

FITTED = {
    "mean": {
        "mean_below_doubt": ("usual", "dry", "wet", "high"),
        "mean_above_doubt": ("usual", "dry", "seasonal"),
    },
    "q95": {
        "low_below_doubt": ("usual", "dry", "flashy"),
        "low_above_doubt": ("usual", "seasonal"),
    },
}
"""The traits that each tail follows. The mean comes first, as its errors are part of Q95's."""

_SETS = {**GROUP_OF, **{name: name for name in ("swiss-rhine", "great-lakes", "us-plains")}}
_HELD_OF_ALL, _HELD_OF_EACH = 0.945, 0.895
_TRICKLE = 0.01
"""Under this share of the mean, a lower limit counts as hardly any lower."""


def studies_of(name, count):
    if name in GROUP_OF:
        return [(*study, None) for study in studies(world_region(name), count)]
    region = with_weather(name)
    rows = np.arange(len(region))
    return [(region, *x) for x in (draws(region, count, 40) if count else [(rows[:0], rows, None)])]


def estimated(region, kept, sites, flow):
    """The model of a study, what it finds at the sites, and the basins that it took them for."""
    flow = region.flow[:, kept] if flow is None else flow
    model = UngaugedFlows().fit(region.basins(kept), flow, region.dates, **region.traits(kept))
    with patch.object(RegionalFlows, "predict", lambda _, basins: basins):
        basins = model.predict(region.basins(sites), **region.traits(sites))
    model = model.regional
    return model, model.predict(basins), basins.with_traits_of(model.gauges)


def _columns(region, kept, sites, flow):
    model, found, basins = estimated(region, kept, sites, flow)
    true = flow_statistics(region.flow[:, sites], region.dates)
    table = {
        "truth": np.transpose([getattr(true, name) for name in STATISTICS]),
        "estimate": np.transpose([found.statistics[name][0] for name in STATISTICS]),
        "rounding": region.rounding_mm * basins.area / 86.4,
        "traits": model.natural.tail_traits(basins),
    }
    for rows, estimates in model._estimate(basins):
        yield {**{key: values[rows] for key, values in table.items()}, **vars(estimates.levels)}


@cache
def all_sites():
    """Tables with a row for each site of each study. A `cell` is a set with a number of gauges."""
    cells = [(name, count) for name in _SETS for count in COUNTS]
    parts = [
        {**part, "cell": np.full(len(part["mean"]), cell)}
        for cell, (name, count) in enumerate(cells)
        for study in studies_of(name, count)
        for part in _columns(*study)
    ]
    table = {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
    table = {key: values[np.isfinite(table["truth"][:, 0])] for key, values in table.items()}
    levels = Levels(*(table[key] for key in Levels.__annotations__))
    rounding = np.outer(np.not_equal(STATISTICS, "bfi"), table["rounding"])
    least, most = (np.maximum(table["truth"].T + side * rounding, 0) for side in (-1, 1))
    return SimpleNamespace(
        cell=table["cell"],
        group=np.array([_SETS[name] for name, _ in cells])[table["cell"]],
        traits=table["traits"],
        levels=levels,
        estimate=on_error_scale(table["estimate"].T, levels.mean),
        least=on_error_scale(least, levels.mean),
        most=on_error_scale(most, levels.mean),
    )


def reaches(sites, tuning):
    """By [side, statistic, site], how far the limits lie from the estimate, on its error scale."""
    variances = np.column_stack([sites.levels.mean_variance, sites.levels.low_variance])
    tails = variances[..., None] * (tail_factors(sites.traits, tuning) ** 2 - 1)
    errors = expected_of_statistics(sites.estimate, replace(sites.levels, tails=tails), tuning)
    return calibrated([], [], tuning, has_guess=True).half_widths[:, None] * errors


def weights_of(sites, withheld):
    """Each of the world's sets counts once, and those of one group share two votes at most."""
    votes = np.zeros(len(sites.cell))
    for group, names in GROUPS.items():
        votes[sites.group == group] = min(2 / len(names), 1) * (group != withheld)
    votes /= np.bincount(sites.cell)[sites.cell]
    return votes / votes.sum()


def narrowest(statistic, tuning, withheld):
    """The tuning with one statistic's tails. A miss sets in smoothly, so that it has a slope."""
    sites, row, free = all_sites(), STATISTICS.index(statistic), FITTED[statistic]
    weights, count = weights_of(sites, withheld), np.bincount(sites.cell)
    is_counted = np.bincount(sites.cell, sites.group != withheld) > 0
    is_free = np.array([np.isin(TRAITS, traits) for traits in free.values()])
    estimate, least, most = sites.estimate[row], sites.least[row], sites.most[row]

    def tuned(numbers):
        slopes = np.zeros(is_free.shape)
        slopes[is_free] = numbers
        return replace(tuning, **dict(zip(free, map(tuple, slopes.round(12).tolist()))))

    softness = 0.04 * reaches(sites, tuned(0))[1, row]
    if statistic != "mean":
        most = np.maximum(most, 2 * softness)  # A limit of zero holds a dry river.

    def cost(numbers):
        below, above = reaches(sites, tuned(numbers))[:, row]
        limits = np.array([estimate - below, estimate + above])
        held = 1 - special.expit([limits[0] - most, least - limits[1]] / softness).sum(axis=0)
        logs = limits if statistic == "mean" else np.log(limits.clip(0) ** 3 + _TRICKLE)
        lacking = (_HELD_OF_EACH - np.bincount(sites.cell, held) / count).clip(0) * is_counted
        return (
            weights @ np.log(logs[1] - logs[0] + 1e-3)
            + 3000 * max(_HELD_OF_ALL - weights @ held, 0) ** 2
            + 100 * lacking @ lacking
            + 0.02 * numbers @ numbers
        )

    start = np.zeros(is_free.sum())
    best = optimize.minimize(cost, start, method="L-BFGS-B", options={"eps": 1e-6, "ftol": 1e-5})
    return tuned(best.x.round(2))


def fitted_tails(withheld=None):
    return narrowest("q95", narrowest("mean", Tuning(), withheld), withheld)


def _coverage(sites, below, above):
    """A line for each set, with the share held and the median span for each number of gauges."""
    lower, upper = sites.estimate - below, sites.estimate + above
    is_held = (lower <= sites.most) & (sites.least <= upper)
    spans = {"mean": np.exp(upper - lower), "q95": (upper / np.maximum(lower, 1e-9)) ** 3}
    for statistic, span in spans.items():
        row = STATISTICS.index(statistic)
        for name, cells in zip(_SETS, np.arange(sites.cell.max() + 1).reshape(len(_SETS), -1)):
            yield f"{statistic}, {name}: " + "; ".join(
                f"{is_held[row, own].mean():.2f}, {span_of(np.median(span[row, own]))}"
                for own in sites.cell == cells[:, None]
            )


def world_tails(_):
    """The numbers for core/ungauged/tuning.py, and their coverage and spans."""
    sites, tuning = all_sites(), fitted_tails()
    for name in (name for free in FITTED.values() for name in free):
        yield f"{name} = {getattr(tuning, name)}"
    yield from _coverage(sites, *reaches(sites, tuning))


def world_tails_withheld(_):
    """The coverage and the spans, with tails that were fitted without the scored group."""
    sites = all_sites()
    sides = np.zeros((2, *sites.estimate.shape))
    for group in set(sites.group):
        is_own = sites.group == group
        sides[..., is_own] = reaches(sites, fitted_tails(group))[..., is_own]
    yield from _coverage(sites, *sides)


def _dry_shares(region, kept, sites, flow):
    """By site, the rows of the true share of dry days and of its members' upper limit."""
    truth, members = region.flow[:, sites], flow_members(estimated(region, kept, sites, flow)[1])
    trickle, is_known = 1e-3 * np.nanmean(truth, axis=0), np.isfinite(truth)
    true, of_members = (
        ((x <= trickle) & is_known).sum(axis=-2) / is_known.sum(axis=0) for x in (truth, members)
    )
    return true, with_limits(of_members)[2]


def dry_days(_):
    """At rivers that are dry on over 1 % of the days, how often the upper limit holds that."""
    plains = real_region("us-plains")
    third = np.arange(len(plains)) % 3
    cases = {
        "us-plains, two thirds, no weather": [
            (plains, np.flatnonzero(third != k), np.flatnonzero(third == k), None) for k in range(3)
        ],
        **{f"{x}, {n}": studies_of(x, n) for x in ("us-plains", "australia_south") for n in (0, 3)},
    }
    for name, own in cases.items():
        true, upper = np.hstack([_dry_shares(*study) for study in own])
        dries = true > 0.01
        yield f"{name}: held at {(true <= upper)[dries].sum()} of {dries.sum()}"


CASES = [world_tails, world_tails_withheld, dry_days]
