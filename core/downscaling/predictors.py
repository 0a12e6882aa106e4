"""The predictors of the meta-model (Kallio et al., eq. 8), for daily or monthly steps."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np

from ..flows.records import Days
from ..support.arrays import Array, Mask
from ..support.errors import counted

Variables = Mapping[str, Array]
"""Named values: a dynamic variable by [step, zone], or a static one by [zone]."""

Column = tuple[str, Array]
"""A predictor's name, and its values by [step, zone] or by [1, zone]."""

_QUADRATIC_TERMS = 3
"""How many columns the first is multiplied by. Chosen on the Upper Bhima (docs/accuracy.md)."""

_DRY_SHARE_OF_RAIN = 0.02
"""A variable with more dry steps than this share is rain. A judgement, not fitted."""


@dataclass(frozen=True)
class Predictors:
    """The recipe that turns variables into the columns of a regression.

    Rain has its lags, its sums over the steps before, and the time since it last fell. Any other
    dynamic variable has its lags and, if daily, the mean of the week before. The first steps lack
    a history, so the steps that exist stand for the whole window.

    Attributes
    ----------
    wet_thresholds
        For each dynamic variable, the value above which a step is wet; None if it is not rain.
    with_history
        Whether the series are long enough for lags and windows.
    quadratic
        Whether to add the products of the first column with the first three.
    """

    wet_thresholds: Mapping[str, float | None]
    static: tuple[str, ...]
    daily: bool
    with_history: bool
    quadratic: bool

    @classmethod
    def suited(cls, variables: Variables, *, daily: bool, quadratic: bool = False) -> Predictors:
        dynamic = [name for name, values in variables.items() if values.ndim == 2]
        thresholds = {
            name: _wet_threshold(variables[name], is_first=name == dynamic[0]) for name in dynamic
        }
        static = tuple(name for name in variables if name not in dynamic)
        with_history = all(len(variables[name]) >= 3 for name in dynamic)
        return cls(thresholds, static, daily, with_history, quadratic)

    def columns(self, variables: Variables) -> Iterator[Column]:
        yield from self._linear_columns(variables)
        if self.quadratic:  # Runoff rises faster than rain, and faster on wet ground.
            first_name, first = next(self._linear_columns(variables))
            for name, values in islice(self._linear_columns(variables), _QUADRATIC_TERMS):
                yield f"{first_name} × {name}", first * values

    def _linear_columns(self, variables: Variables) -> Iterator[Column]:
        for name in self.wet_thresholds:
            yield name, variables[name]
            if self.with_history:
                yield from self._history(name, variables[name])
        for name in self.static:
            yield name, variables[name][None]

    def _history(self, name: str, series: Array) -> Iterator[Column]:
        step = "day" if self.daily else "step"
        for lag in (1, 2):
            earlier = np.maximum(np.arange(len(series)) - lag, 0)
            yield f"{name}, {counted(lag, step)} before", series[earlier]
        wet_threshold = self.wet_thresholds[name]
        if wet_threshold is None:
            if self.daily:
                yield f"{name}, mean of the 7 days before", _mean_before(series, 7)
            return
        for window in (7, 30, 180) if self.daily else (6,):
            total = _mean_before(series, window) * window
            yield f"{name}, sum of the {window} {step}s before", total
        if self.daily:
            yield f"days since {name}", _steps_since(series > wet_threshold)


def _wet_threshold(series: Array, is_first: bool) -> float | None:
    """A twentieth of the mean, which is free of units; None for a series that is not rain."""
    known = series[np.isfinite(series)]
    if not len(known) or known.min() < 0:
        return None
    threshold = float(known.mean()) / 20
    is_rain = is_first or (known <= threshold).mean() > _DRY_SHARE_OF_RAIN
    return threshold if is_rain else None


def _mean_before(series: Array, window: int) -> Array:
    """The mean of the known values in the `window` steps before each step."""
    known = np.isfinite(series)
    steps = np.arange(len(series))
    start = np.maximum(steps - window, 0)
    stop = np.maximum(steps, 1)

    def window_sums(values: Array | Mask) -> Array:
        running = np.vstack([np.zeros(values.shape[1]), np.cumsum(values, axis=0)])
        return running[stop] - running[start]

    count = window_sums(known)
    return window_sums(np.where(known, series, 0)) / np.where(count > 0, count, np.nan)


def _steps_since(events: Mask) -> Array:
    steps = np.arange(len(events), dtype=float)[:, None]
    last_event = np.maximum.accumulate(np.where(events, steps, -1), axis=0)
    return steps - last_event


def is_daily(dates: Days | None) -> bool:
    if dates is None or len(dates) < 2:
        return False
    return bool(np.median(np.diff(dates).astype(int)) <= 1)


def periods_of(dates: Days, unit: str) -> list[slice]:
    """The steps of each `month` or `year`."""
    period = dates.astype("M8[M]" if unit == "month" else "M8[Y]").astype(int)
    starts = np.flatnonzero(np.diff(period, prepend=period[0] - 1)).tolist()
    return [slice(start, stop) for start, stop in zip(starts, [*starts[1:], len(dates)])]


def same_steps(first: Days, second: Days) -> bool:
    """Whether two series of one length match. A monthly step may be dated by any of its days."""
    monthly = len(first) > 1 and len(np.unique(first.astype("M8[M]"))) == len(first)
    unit = "M8[M]" if monthly else "M8[D]"
    return bool((first.astype(unit) == second.astype(unit)).all())
