"""What a river model's file holds, and the checks by which an edited one is never misread."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, fields
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..flows.skill import FlowSkill
from ..flows.timeline import placed_in_time
from ..support.errors import InputError
from ..ungauged.roles import Role
from ..weather.runoff import MOST_KEPT

Arrays = Mapping[str, NDArray[Any]]

LARGEST = 1e12
"""No area, flow or distance on earth comes near this."""


class Stored(NamedTuple):
    """An array's kind of number, its dimensions and its range. Named dimensions must agree."""

    kind: str
    shape: tuple[int | str, ...]
    least: float = -LARGEST
    most: float = LARGEST
    has_gaps: bool = False


_POSITIVE = 1 / LARGEST

LAYOUT = {
    "network.cells": Stored("i", ("nodes",), 0),
    "network.below": Stored("i", ("nodes",), 0),
    "network.sizes": Stored("i", ("nodes",), 1),
    "network.labels": Stored("i", ("rows", "columns"), -1),
    "network.widths": Stored("f", ("rows",), _POSITIVE),
    "network.heights": Stored("f", ("rows",), _POSITIVE),
    "network.is_cut": Stored("b", ("nodes",)),
    "network.brooks": Stored("i", ("brooks",), 0),
    "reaches.ends": Stored("i", ("reaches",), 0),
    "reaches.ids": Stored("i", ("reaches",), 0),
    "land.area": Stored("f", ("nodes",), _POSITIVE),
    "land.traits": Stored("f", ("traits", "nodes"), has_gaps=True),
    "mean": Stored("f", ("nodes",), _POSITIVE**2),
    "change": Stored("f", ("changed nodes",), _POSITIVE**2),
    "gauge_nodes": Stored("i", ("gauges",), 0),
    "pieces.node": Stored("i", ("pieces",), 0),
    "pieces.column": Stored("i", ("pieces",), 0),
    "pieces.km2": Stored("f", ("pieces",), _POSITIVE),
    "guess.runoff": Stored("f", ("guesses",), _POSITIVE),
    "guess.series": Stored("f", ("guesses", "guessed steps"), _POSITIVE),
    "guess.changed": Stored("f", ("guesses", "changed steps"), _POSITIVE),
    "guess.forcing": Stored("f", ("guesses", "forcings"), 0),
    "guess.weather_km": Stored("f", ("guesses",), 0),
    "guess.travel": Stored("f", (2,), 0, 100),
    "gauges.area": Stored("f", ("gauges",), _POSITIVE),
    "dates": Stored("M", ("steps",)),
    "flow": Stored("f", ("gauges", "steps"), 0, has_gaps=True),
    "roles.role": Stored("i", ("gauges",), 0, max(Role)),
    "roles.teaches": Stored("b", ("gauges",)),
    "roles.merged_into": Stored("i", ("gauges",), 0),
    "signatures": Stored("f", ("donors", 12), 0),
    "missing": Stored("f", ("donors",), 0),
    "peculiar": Stored("f", ("donors",), 0, 1e6),
    "local.flow": Stored("f", ("local", "steps"), 0, has_gaps=True),
    "local.mean": Stored("f", ("local",), _POSITIVE**2),
    "local.natural_mean": Stored("f", ("local",), _POSITIVE**2),
    "local.mean_variance": Stored("f", ("local",), 0),
    "local.low_variance": Stored("f", ("local",), 0),
    "calibration.band": Stored("f", (2, 7)),
    "calibration.reach": Stored("f", (7,), 0, has_gaps=True),
    **{
        f"skill.{field.name}": Stored("f", ("gauges",), -np.inf, has_gaps=True)
        for field in fields(FlowSkill)
    },
}
"""The arrays of every file. Their names are part of the format."""

FLOOD_LAYOUT = {
    "floods.nodes": Stored("i", ("peaks",), 0),
    "floods.levels": Stored("f", ("peaks", 3), -50, 50),
    "floods.noise": Stored("f", ("peaks", 3), 0),
    "floods.role": Stored("i", ("peaks",), 0, max(Role)),
    "floods.teaches": Stored("b", ("peaks",)),
    "floods.variances": Stored("f", (3, "parts"), _POSITIVE, 1e3),
    "floods.reach": Stored("f", (2,), 0.1, 20),
    "floods.shared_error": Stored("f", ("peaks",), 0, 50),
    "floods.errors": Stored("f", (2,), 1, has_gaps=True),
}
"""The further arrays of a model that has floods from gauges."""

FLOOD_GUESS_LAYOUT = {"flood_guess.series": Stored("f", ("guesses", "days"), _POSITIVE)}
"""And from the weather. It has no days if `guess.series` is daily, and so serves."""

WEATHER_LAYOUT = {
    "weather.dates": Stored("M", ("days",)),
    "weather.rain": Stored("f", ("days", "places"), 0, MOST_KEPT),
    "weather.pet": Stored("f", ("days", "places"), 0, MOST_KEPT),
    "weather.temperature": Stored("f", ("days with temperature", "places"), -90, 90),
    "weather.place": Stored("i", ("guesses",), 0),
    "weather.heights": Stored("f", ("guesses", "bands")),
    "land_runoff": Stored("f", ("reaches",), _POSITIVE**2),
}
"""Those of a model that keeps its weather."""

HEIGHTS_LAYOUT = {"heights": Stored("f", ("rows", "columns"), has_gaps=True)}
"""And of one that keeps a map of heights."""


def damaged(part: str) -> InputError:
    return InputError(
        f"The file is damaged or was edited, as its '{part}' cannot be right; run 'Flows on every "
        "river' again, or copy the file anew."
    )


def check_arrays(arrays: Arrays, layout: Mapping[str, Stored], lengths: dict[Any, int]) -> None:
    for name, stored in layout.items():
        values = arrays[name]
        if values.dtype.kind != stored.kind or values.ndim != len(stored.shape):
            raise damaged(name)
        for dimension, length in zip(stored.shape, values.shape):
            usual = dimension if isinstance(dimension, int) else length
            if lengths.setdefault(dimension, usual) != length:
                raise damaged(name)
        if stored.kind in "if":
            known = values[~np.isnan(values)] if stored.has_gaps else values
            if known.size and not stored.least <= known.min() <= known.max() <= stored.most:
                raise damaged(name)


def check_network(arrays: Arrays) -> None:
    """Each node flows to an earlier one, whose basin holds its own."""
    below, sizes, cells = (arrays[f"network.{name}"] for name in ("below", "sizes", "cells"))
    labels, ends = arrays["network.labels"], arrays["reaches.ends"]
    nodes = np.arange(len(below))
    if not len(nodes) or (below > nodes).any():
        raise damaged("network.below")
    inflow = np.bincount(below, sizes * (below < nodes), len(nodes))
    if (sizes != inflow + 1).any() or (nodes + sizes > below + sizes[below]).any():
        raise damaged("network.sizes")
    if cells.max() >= labels.size or (labels.ravel()[cells] != nodes).any():
        raise damaged("network.cells")
    if not len(ends) or ends[0] != 0 or (np.diff(ends) <= 0).any():
        raise damaged("reaches.ends")
    for name in ("network.labels", "reaches.ends", "gauge_nodes"):
        if arrays[name].max(initial=0) >= len(nodes):
            raise damaged(name)


def check_guess(arrays: Arrays) -> None:
    """Every node has land with a guess, if any has, and each series has all steps or none."""
    node, count = arrays["pieces.node"], len(arrays["guess.runoff"])
    everyone = np.arange(len(arrays["network.below"]) * bool(count))
    if (np.diff(node) < 0).any() or not np.array_equal(np.unique(node), everyone):
        raise damaged("pieces.node")
    if arrays["pieces.column"].max(initial=-1) >= count:
        raise damaged("pieces.column")
    steps = arrays["guess.series"].shape[1], arrays["guess.changed"].shape[1]
    if steps[0] not in (0, len(arrays["dates"]) * bool(count)) or steps[1] not in (0, steps[0]):
        raise damaged("guess.series")
    if arrays["guess.forcing"].shape[1] not in (0, 6):
        raise damaged("guess.forcing")
    if len(arrays["change"]) not in (0, len(arrays["mean"]) * bool(steps[1])):
        raise damaged("change")


def check_weather(arrays: Arrays) -> None:
    counts = {"guesses": len(arrays["guess.runoff"]), "reaches": len(arrays["reaches.ends"])}
    check_arrays(arrays, WEATHER_LAYOUT, counts)
    check_dates(arrays["weather.dates"], "day")
    days, places = arrays["weather.rain"].shape
    if days < 365 or len(arrays["weather.temperature"]) not in (0, days):
        raise damaged("weather.dates")
    if not (arrays["weather.heights"].size and arrays["guess.series"].size):
        raise damaged("weather.heights")
    if arrays["weather.place"].max() >= places:
        raise damaged("weather.place")


def check_dates(dates: NDArray[Any], step: str) -> None:
    if dates.dtype != "M8[D]" or not len(dates) or np.isnat(dates).any():
        raise damaged("dates")
    is_plausible = np.ptp(dates).astype(int) <= 31 * len(dates)
    if not (is_plausible and np.array_equal(placed_in_time(dates, step)[0].dates, dates)):
        raise damaged("dates")


def check_numbers(name: str, numbers: Any) -> None:
    """Every number of a dataclass has its default's sign. A doubt or a prior may be zero."""
    for key, value in asdict(numbers).items():
        may_be_zero = key.endswith(("_doubt", "_margin_km", "prior_gauges"))
        least = -LARGEST if np.min(getattr(type(numbers), key)) < 0 else (not may_be_zero) / LARGEST
        if not least <= np.min(value) <= np.max(value) <= LARGEST:
            raise damaged(f"{name}.{key}")
