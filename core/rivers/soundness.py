"""Checks what a river model's file holds, so that an edited one is refused and never misread."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..flows.timeline import placed_in_time
from ..support.errors import InputError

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
