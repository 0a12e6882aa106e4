"""The errors in each grade at withheld gauges, and what each remedy gains where it is named."""

from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd
from basinwise.core import UngaugedFlows, flow_statistics, nse
from basinwise.core.ungauged.grades import Grade, Remedy, Subject, grade_of_interval, verdict_of
from floods import five_folds, flood_region, withheld_floods
from real_networks import draws
from regions import NAMES, real_region, with_weather
from world import studies, world_region

_CHOSEN_ON = ("britain", "australia_south", "brazil_south")
_UNSEEN = ("usa_era5land", "danube", "chile")
_FLOOR = 0.001
"""A share of the mean that is added to both flows, so that a dry river has a ratio."""


def graded(region, kept, sites, flow=None):
    """A row for each site, with its grades, its remedies and its errors."""
    flow = region.flow[:, kept] if flow is None else flow
    model = UngaugedFlows().fit(region.basins(kept), flow, region.dates, **region.traits(kept))
    found = model.predict(region.basins(sites), **region.traits(sites))
    truth = np.where(np.isnan(found.flow), np.nan, region.flow[:, sites])
    true = flow_statistics(truth, region.dates)
    verdicts = [verdict_of(model.regional, found, row) for row in range(len(sites))]
    table = {x.name: [own.grades.get(x, np.nan) for own in verdicts] for x in Subject}
    table.update({x.name: [x in own.remedies for own in verdicts] for x in Remedy})
    table["SERIES error"], floor = nse(found.flow, truth, axis=0), _FLOOR * true.mean
    for subject, name in (("MEAN", "mean"), ("LOW", "q95")):
        estimate, wanted = found.statistics[name][0], getattr(true, name)
        table[f"{subject} error"] = factor(estimate + floor, wanted + floor)
    return pd.DataFrame(table)


def factor(estimate, truth):
    return np.exp(np.abs(np.log(estimate / truth)))


def real_studies(region):
    yield from ((region, *fold) for fold in five_folds(len(region)))
    yield from ((region, *draw[:2]) for count in (3, 6) for draw in draws(region, count, 6))


def world_studies(names):
    for region in map(world_region, names):
        for count in (0, 3, 6):
            yield from islice(studies(region, count), 10)


def by_grade(table, subject):
    """The median error, and the one that a tenth are worse than. That of the series is an NSE."""
    worst = 0.1 if subject == "SERIES" else 0.9
    return f"{subject}: " + "; ".join(
        f"{Grade(grade).name} {len(errors)}: {errors.median():.2f}, {errors.quantile(worst):.2f}"
        for grade, errors in table.groupby(subject)[f"{subject} error"]
    )


def grade_errors(_):
    real = [study for name in NAMES for study in real_studies(real_region(name))]
    for title, own in (
        ("where the limits were chosen", [*real, *world_studies(_CHOSEN_ON)]),
        ("elsewhere", world_studies(_UNSEEN)),
    ):
        table = pd.concat(graded(*study) for study in own)
        yield from (f"{title}, {by_grade(table, x)}" for x in ("MEAN", "LOW", "SERIES"))
    tables = []
    for region in map(flood_region, ("michigan", "atlantic")):
        orders = [np.random.default_rng(seed).permutation(len(region[0])) for seed in range(20)]
        few = [(order[:count], order[-8:]) for order in orders for count in (1, 3)]
        found = withheld_floods(*region, five_folds(len(region[0])) + few)
        grades = list(map(grade_of_interval, found.lower[1], found.upper[1]))
        errors = factor(found.estimated[1], found.observed[1])
        tables.append(pd.DataFrame({"FLOODS": grades, "FLOODS error": errors}))
    yield by_grade(pd.concat(tables), "FLOODS")


def _with_dry_visits(region, kept, sites):
    """Twelve days of each site's three driest months."""
    random, flow = np.random.default_rng(0), region.flow.copy()
    month = region.dates.astype("M8[M]").astype(int) % 12
    for site in sites:
        driest = pd.Series(flow[:, site]).groupby(month).median().nsmallest(3).index
        days = np.flatnonzero(np.isin(month, driest) & np.isfinite(flow[:, site]))
        flow[~np.isin(np.arange(len(flow)), random.permutation(days)[:12]), site] = np.nan
    given = np.append(kept, sites)
    return graded(region, given, sites, flow[:, given])


def remedy_gains(_):
    rows = []
    for region in map(with_weather, ("great-lakes", "swiss-rhine", "us-plains")):
        plain = replace(region, runoff=None)
        for _, kept, sites in real_studies(region):
            own = graded(plain, kept, sites)
            own["WEATHER gain"] = graded(region, kept, sites)["SERIES error"] - own["SERIES error"]
            visited = _with_dry_visits(plain, kept, sites)
            rows.append(own.assign(visited=visited["LOW error"], regraded=visited.LOW > own.LOW))
    table = pd.concat(rows)
    for is_named, own in table.groupby("WEATHER"):
        yield f"weather named {is_named}, {len(own)}: NSE {own['WEATHER gain'].median():+.2f}"
    for is_named, own in table.groupby("VISITS"):
        yield (
            f"visits named {is_named}, {len(own)}: Q95 off by {own['LOW error'].median():.2f}, "
            f"then {own.visited.median():.2f}; {own.regraded.mean():.0%} gain a grade"
        )


CASES = [grade_errors, remedy_gains]
