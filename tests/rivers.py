"""Made-up regions and rivers with known daily flows."""

import numpy as np
from basinwise.core import Drainage
from cases import random_field
from scipy.signal import lfilter
from scipy.spatial.distance import cdist


def square(x, y, km2):
    half = 500 * km2**0.5
    return np.array(
        [(x - half, y - half), (x + half, y - half), (x + half, y + half), (x - half, y + half)]
    )


def region(count, years=6, seed=0):
    """Outlines, their km², the dates, and flows by [date, basin]."""
    random = np.random.default_rng(seed)
    xy, km2 = random.uniform(0, 2e5, (count, 2)), np.exp(random.uniform(3.5, 5.5, count))
    dates = np.arange("2001-01-01", f"{2001 + years}-01-01", dtype="M8[D]")
    mixing = np.linalg.cholesky(0.97 * np.exp(-cdist(xy, xy) / 4e5) + 0.03 * np.eye(count))
    noise = random.standard_normal((len(dates), count)) @ mixing.T
    weather = lfilter([0.19**0.5], [1, -0.9], noise, axis=0)
    season = 0.5 * np.cos(np.arange(len(dates)) * 2 * np.pi / 365.25)[:, None]
    flashiness = 0.7 * np.exp(0.15 * random_field(random, 8e4)(xy))
    runoff = 0.01 * np.exp(
        0.3 * random_field(random, 1e5)(xy) + 0.04 * random.standard_normal(count)
    )
    flow = np.exp(season + flashiness * weather - flashiness**2 / 2) * runoff * km2
    outlines = [square(*(centre + (4e5, 5.1e6)), area) for centre, area in zip(xy, km2)]
    return outlines, km2, dates, flow


def terrain(size=60):
    """A river down the middle of a grid of 1 km cells, and side streams in every sixth row."""
    row, column = np.indices((size, size + 1))
    off_stream, off_river = np.abs(row % 6 - 3), np.abs(column - size // 2)
    return Drainage(1000.0 - row + 3 * off_river + 20 * off_stream * (off_river > 0), 1000, 1000)


def upstream_flow(drainage, runoff, places):
    """The m³/s at some places, from a map of m³/s for each cell."""
    return np.array([runoff[window][inside].sum() for window, inside in drainage.basins(places)])


def weather(count, years=3, seed=0):
    """The dates, and flows by [date, gauge] that rise and fall together, with a mean of 1."""
    random = np.random.default_rng(seed)
    dates = np.arange("2001-01-01", f"{2001 + years}-01-01", dtype="M8[D]")
    noise = random.standard_normal((len(dates), 1)) + 0.2 * random.standard_normal(
        (len(dates), count)
    )
    flow = np.exp(0.7 * lfilter([0.19**0.5], [1, -0.9], noise, axis=0))
    return dates, flow / flow.mean(axis=0)


def awkward_network(seed):
    """Outlines, dates, flows, which gauges are marked as regulated, and some ungauged outlines."""
    random = np.random.default_rng(seed)
    count = int(random.choice([1, 2, 3, 5, 9]))
    basins, _, dates, flow = region(count + 3, years=3, seed=seed)
    flow, day = flow[:, :count], np.arange(len(dates))
    if random.random() < 0.4:  # A monsoon, between which the rivers run dry.
        flow = flow * np.maximum(np.sin(day * 2 * np.pi / 365), 0)[:, None] ** 2
    for gauge, series in enumerate(flow.T):
        fault = random.choice(
            ["none", "dam", "loss", "seasonal", "era", "visits", "twin", "nested"]
        )
        if fault == "dam":
            series[:] = series.mean() * (1 + day % 7 / 10)
        elif fault == "loss":
            series *= 0.3
        elif fault == "seasonal":
            series[day % 365 > 150] = np.nan
        elif fault == "era":
            series[day // 365 != gauge % 3] = np.nan
        elif fault == "visits" and gauge:
            series[random.permutation(day)[8:]] = np.nan
        elif fault == "twin":
            basins[gauge], series[:] = basins[0], flow[:, 0]
        elif fault == "nested" and gauge:
            basins[gauge] = square(*basins[0].mean(axis=0), 250 + 100 * gauge)
    return basins[:count], dates, flow, random.random(count) < 0.2, basins[count:]


def daily_weather(years, seed=0):
    """The dates, mm of precipitation and °C of a temperate place."""
    random, dates = (
        np.random.default_rng(seed),
        np.arange("2001-01-01", f"{2001 + years}-01-01", dtype="M8[D]"),
    )
    rain = 7 * np.maximum(lfilter([0.9], [1, -0.3], random.standard_normal(len(dates))), 0) ** 1.5
    season = 9 - 9 * np.cos(2 * np.pi * (np.arange(len(dates)) - 18) / 365.25)
    return dates, rain, season + lfilter([1.8], [1, -0.8], random.standard_normal(len(dates)))
