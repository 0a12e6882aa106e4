"""Flows on four continents, each set estimated by networks that saw none of its group."""

from dataclasses import replace
from functools import cache
from unittest.mock import patch

import numpy as np
import pandas as pd
from basinwise.core import ModelledRunoff, Outline
from basinwise.core.weather import learned
from basinwise.core.weather.runoff import usual_relief
from real_networks import judged, summary
from regions import RealRegion
from world_sets import GROUP_OF, ROUNDED, withheld_networks, world_set

COUNTS = (0, 1, 3, 6)

_NEIGHBOURS, _SITES, _DRAWS = 24, 8, 30
"""A study's gauges and sites are drawn from so many that lie nearest to one of them."""

_EARTH_M = 6_371_000


@cache
def world_region(name):
    """A set with its first guess. It has no outlines until `around` gives it some."""
    world = world_set(name)
    path = withheld_networks(GROUP_OF[name])
    if not path.exists():
        raise SystemExit("The world benchmark needs `scripts/train withheld` to have run.")
    with patch.object(learned, "shipped_networks", lambda: learned.Networks.read(path)):
        runoff = ModelledRunoff.from_weather(
            world.dates,
            world.rain,
            world.temperature,
            latitude=world.column("latitude"),
            heights_m=usual_relief(world.column("elevation_m")),
        )
    flow = world.runoff * world.column("area_km2") / 86.4
    return RealRegion(name, world.table, [], flow, world.dates, runoff, 0.005 * (name in ROUNDED))


def around(region, gauge):
    """The region on a plane about one gauge, and its gauges from the nearest on.

    Each basin is a small square at its gauge, so that none seems to lie inside another.
    """
    east, north = (np.radians(region.column(name)) for name in ("longitude", "latitude"))
    places = _EARTH_M * np.column_stack(
        [(east - east[gauge]) * np.cos(north), north - north[gauge]]
    )
    square = np.array([(0, 0), (10, 0), (10, 10), (0, 10)])
    outlines = [Outline([place + square]) for place in places]
    return replace(region, outlines=outlines), np.argsort(np.hypot(*places.T), kind="stable")


def studies(region, count):
    """The arguments of `judged`, for studies that have `count` gauges."""
    random, rows = np.random.default_rng(0), np.arange(len(region.table))
    if not count:
        yield around(region, 0)[0], rows[:0], rows
        return
    is_whole = np.isfinite(region.flow).mean(axis=0) > 0.9
    is_whole &= np.nanmean(region.flow > 0, axis=0) > 0.05
    for middle in random.choice(rows[is_whole], _DRAWS):
        local, nearest = around(region, middle)
        order = random.permutation(nearest[is_whole[nearest]][:_NEIGHBOURS])
        yield local, order[:count], order[-_SITES:]


def world_scores(name, count):
    return pd.concat(judged(*study) for study in studies(world_region(name), count))


def world_accuracy(_):
    for count in COUNTS:
        tables = {name: world_scores(name, count) for name in GROUP_OF}
        for name, table in tables.items():
            yield f"{name}, {count}: {summary(table)}"
        mean = np.mean([table.nse.median() for table in tables.values()])
        yield f"{count}: the mean of the sets' median NSE is {mean:.3f}"


CASES = [world_accuracy]
