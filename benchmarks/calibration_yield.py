"""Water yield on simulated land whose true runoff is known: intervals, and false trends."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from basinwise.core import Grid, WaterYield, annual_trend
from scipy.spatial.distance import cdist

SIDE = 3e5
GRID = Grid.covering((0, 0, SIDE, SIDE), 15_000)
CELL_KM2 = 15**2


@dataclass(frozen=True)
class Land:
    """Runoff whose logarithm is a lasting pattern, a pattern for each month, and wet and dry years.

    `dry_share` of all station-months are zero. With `turnover`, a third of the stations close and
    a third open. `rise` is the true trend in log10 over the record, from the west to the east edge.
    """

    stations: int = 45
    years: int = 3
    persistence: float = 0.8
    reach: float = 6e4
    nugget: float = 0.0
    dry_share: float = 0.0
    wet_years: float = 0.05
    turnover: bool = False
    rise: tuple = (0.0, 0.0)
    zones: int = 1


@cache
def _cell_factor(reach):
    return np.linalg.cholesky(np.exp(-cdist(GRID.centres(), GRID.centres()) / reach))


def _patterns(random, land, stations, count):
    """Fields of unit variance by [field, place]; the stations come before the cells."""
    factor = _cell_factor(land.reach)
    link = np.linalg.solve(factor, np.exp(-cdist(GRID.centres(), stations) / land.reach))
    rest = np.linalg.cholesky(np.exp(-cdist(stations, stations) / land.reach) - link.T @ link)
    white = random.standard_normal((count, GRID.size))
    at_stations = white @ link + random.standard_normal((count, len(stations))) @ rest.T
    smooth = np.hstack([at_stations, white @ factor.T])
    rough = random.standard_normal(smooth.shape)
    return (1 - land.nugget) ** 0.5 * smooth + land.nugget**0.5 * rough


def simulated(land, seed):
    """The stations, their mm by [month, station], and the true mm by [month, cell]."""
    random, months = np.random.default_rng(seed), np.arange(12 * land.years)
    stations = random.uniform(0, SIDE, (land.stations, 2))
    patterns = _patterns(random, land, stations, 1 + len(months))
    field = land.persistence**0.5 * patterns[0] + (1 - land.persistence) ** 0.5 * patterns[1:]
    weather = np.repeat(random.normal(0, land.wet_years, land.years), 12)
    logs = 0.2 * field + (0.3 * np.cos(months * np.pi / 6) + weather)[:, None]
    east = np.concatenate([stations[:, 0], GRID.centres()[:, 0]])
    logs += np.outer(months / len(months) - 0.5, np.interp(east, (0, SIDE), land.rise))
    depth = 40 * 10**logs
    if land.dry_share:  # Only what exceeds the losses runs off.
        depth = np.maximum(depth - np.quantile(depth, land.dry_share), 0)
    gauged = depth[:, : land.stations]
    if land.turnover:
        third = land.stations // 3
        changes = 12 * random.integers(land.years // 3, 2 * land.years // 3 + 1, (2, third))
        gauged[:, :third][months[:, None] >= changes[0]] = np.nan
        gauged[:, third : 2 * third][months[:, None] < changes[1]] = np.nan
    return stations, gauged, depth[:, land.stations :]


def as_records(stations, depth):
    month, station = np.indices(depth.shape).reshape(2, -1)
    return stations[station], 2000 + month // 12, month % 12 + 1, depth.ravel()


def trial(land, seed):
    """The true mm by [year, row, column], and the account."""
    stations, gauged, truth = simulated(land, seed)
    edges = np.linspace(0, SIDE, land.zones + 1)
    zones = [
        np.array([(west, 0), (east, 0), (east, SIDE), (west, SIDE)])
        for west, east in zip(edges, edges[1:])
    ]
    model = WaterYield(zones=zones).fit(*as_records(stations, gauged))
    return truth.reshape(land.years, 12, *GRID.shape).sum(axis=1), model.predict(GRID)


def _inside(truth, estimate):
    return np.mean((estimate.lower <= truth + 1e-9) & (truth - 1e-9 <= estimate.upper))


def coverage(land, trials):
    """The shares of true values within their limits, and the yield's error over its se."""
    rows = []
    for seed in range(trials):
        mm, account = trial(land, seed)
        km3, annual = mm.sum(axis=(1, 2))[:, None] * CELL_KM2 * 1e-6, account.annual_yield
        rows.append(
            [
                _inside(km3, annual),
                _inside(km3.mean(), account.mean_yield),
                _inside(mm, account.annual_runoff),
                np.mean(((km3 - annual.value) / np.maximum(annual.se, 1e-3 * km3.mean())) ** 2),
            ]
        )
    annual, mean, cells, squared = np.mean(rows, axis=0)
    return {"annual": annual, "mean": mean, "cells": cells, "error over se": squared**0.5}


def trend_share(land, trials):
    """The share of cells with a trend at p < 0.05, in the account and in the true runoff."""
    rows = []
    for seed in range(trials):
        mm, account = trial(land, seed)
        maps = account.annual_runoff.value, mm
        rows.append([np.mean(annual_trend(account.years, each).p_value < 0.05) for each in maps])
    return dict(zip(("account", "truth"), np.mean(rows, axis=0)))


DRY = Land(stations=20, years=5, persistence=0.5, dry_share=0.75)
CHANGING = Land(stations=30, years=30, wet_years=0.02, turnover=True)

INTERVAL_LANDS = {
    "45 stations": Land(),
    "errors that hardly persist": Land(persistence=0.1),
    "two zones": Land(zones=2),
    "one year": Land(years=1),
    "a changing network": Land(stations=30, years=6, turnover=True),
    "15 stations": Land(stations=15),
    "10 stations": Land(stations=10),
    "10 stations, nugget": Land(stations=10, reach=3e4, nugget=0.3),
    "10 stations, long range": Land(stations=10, reach=2e5),
    "6 stations": Land(stations=6),
    "dry": DRY,
    "dry, 8 stations": replace(DRY, stations=8),
    "dry, 90 % zeros": replace(DRY, dry_share=0.9),
    "dry, patchy storms": replace(DRY, dry_share=0.9, persistence=0.1, reach=3e4),
}
TREND_LANDS = {
    "no trend": CHANGING,
    "no trend, no wet years": replace(CHANGING, wet_years=0.0),
    "no trend, 12 stations": replace(CHANGING, stations=12),
    "no trend, dry": replace(CHANGING, dry_share=0.75),
    "a rise of 20 %": replace(CHANGING, rise=(0.08, 0.08)),
    "a fall in the west, a rise in the east": replace(CHANGING, rise=(-0.2, 0.2)),
}


def _lines(study, lands, trials):
    for name, land in lands.items():
        figures = study(land, trials)
        yield f"{name}: " + ", ".join(f"{key} {value:.3f}" for key, value in figures.items())


def yield_intervals(bench):
    return _lines(coverage, INTERVAL_LANDS, 40)


def yield_trends(bench):
    return _lines(trend_share, TREND_LANDS, 10)


CASES = [yield_intervals, yield_trends]
