"""The predictors of the meta-model (Kallio et al., eq. 8), for daily or monthly steps."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..flows.records import Days
from ..support.arrays import Array, Mask


@dataclass(frozen=True)
class Predictors:
    """`wet` gives, for each series that is rain, the least value that counts as an event.

    Rain has its lags, its sums over the steps before, and the time since it last fell. Any other
    series has its lags and, if daily, the mean of the week before. The first steps lack a
    history, so what there is of one stands for the whole.
    """

    dynamic: Sequence[str]
    static: Sequence[str]
    wet: Sequence[float | None]
    daily: bool

    @classmethod
    def suited(
        cls, dynamic: dict[str, Array], static: Sequence[str], dates: Days | None
    ) -> Predictors:
        daily = dates is not None and len(dates) > 1 and np.median(np.diff(dates).astype(int)) <= 1
        wet = [_event(series, first=index == 0) for index, series in enumerate(dynamic.values())]
        return cls(list(dynamic), static, wet, bool(daily))

    def columns(
        self, dynamic: Sequence[Array], static: Sequence[Array]
    ) -> Iterator[tuple[str, Array]]:
        """Each predictor's name, and its values by [step, zone] or by [1, zone]."""
        step = "day" if self.daily else "step"
        for name, series, wet in zip(self.dynamic, dynamic, self.wet):
            yield name, series
            if len(series) < 3:
                continue
            for lag in (1, 2):
                yield (
                    f"{name}, {lag} {step}(s) before",
                    series[np.maximum(np.arange(len(series)) - lag, 0)],
                )
            windows = (
                ((7, 30, 180) if self.daily else (6,)) if wet is not None else (7,) * self.daily
            )
            for window in windows:
                mean = _mean_before(series, window)
                kind, factor = ("mean", 1) if wet is None else ("sum", window)
                yield f"{name}, {kind} of the {window} {step}s before", mean * factor
            if wet is not None and self.daily:
                yield f"days since {name}", _steps_since(series > wet)
        yield from zip(self.static, static)


def _event(series: Array, first: bool) -> float | None:
    """A twentieth of the mean, which is free of units; None for what is no rain."""
    known = series[np.isfinite(series)]
    if not len(known) or known.min() < 0:
        return None
    least = float(known.mean()) / 20
    return least if first or (known <= least).mean() > 0.02 else None


def _mean_before(series: Array, window: int) -> Array:
    known, steps = np.isfinite(series), np.arange(len(series))
    total, count = (
        np.vstack([x[:1] * 0, np.cumsum(x, axis=0)]) for x in (np.where(known, series, 0), known)
    )
    first, last = np.maximum(steps - window, 0), np.maximum(steps, 1)
    count = count[last] - count[first]
    return (total[last] - total[first]) / np.where(count > 0, count, np.nan)


def _steps_since(events: Mask) -> Array:
    steps = np.arange(len(events), dtype=float)[:, None]
    return steps - np.maximum.accumulate(np.where(events, steps, -1), axis=0)
