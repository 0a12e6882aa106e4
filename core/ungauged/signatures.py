"""What marks each gauge's record over the common period: its mean, its spread and its low flows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..flows.timeline import Timeline
from ..scores.pairwise import Pairwise
from ..support.arrays import Array, Indices
from ..support.ranks import quantiles
from .catchments import Catchments

LOW_LEVELS = np.array([0.002, 0.01, 0.025, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5])
"""The shares of the time below the quantiles that describe the low flows.

They are the columns of a saved table, so a change needs a new format of the river model.
"""

_LEAST_CORRELATION = 0.5
"""A gauge that is less correlated than this extends no record. Judged."""


@dataclass(frozen=True, eq=False)
class Signatures:
    """A table with a row for each gauge."""

    table: Array

    @property
    def mean(self) -> Array:
        """The mean flow in m³/s."""
        return self.table[:, 0]

    @property
    def root_mean(self) -> Array:
        """The mean of the flow's cube root."""
        return self.table[:, 1]

    @property
    def root_spread(self) -> Array:
        """The standard deviation of the flow's cube root."""
        return self.table[:, 2]

    @property
    def low_flows(self) -> Array:
        """The cube roots of the flows at `LOW_LEVELS` over the mean, by [gauge, level]."""
        return self.table[:, 3:]

    def scores(self, roots: Array, gauges: Indices | slice) -> Array:
        """Some gauges' cube roots by [gauge, step], with mean 0 and variance 1."""
        scores = roots[gauges] - self.root_mean[gauges, None]
        scores *= 1 / self.root_spread[gauges, None]
        return scores


class CommonPeriod:
    """Extends each record from its best correlated gauges, so that a wet decade is no wet basin.

    The extension keeps the record's variance (MOVE.1 of Hirsch, 1982), on cube roots.
    """

    def __init__(self, roots: Array, timeline: Timeline) -> None:
        self._roots, self._timeline = roots, timeline
        self.pairs = Pairwise.of(roots)
        self._measured = np.isfinite(roots).any(axis=0)
        self._uses = np.zeros((len(roots), len(roots)), dtype=bool)
        rows = [self._row(gauge) for gauge in range(len(roots))]
        self.signatures = Signatures(np.reshape(rows, (len(roots), 3 + len(LOW_LEVELS))))

    def without(self, withheld: int) -> Signatures:
        """The signatures of the other gauges, had one gauge never been measured."""
        table = self.signatures.table.copy()
        for gauge in np.flatnonzero(self._uses[:, withheld]):
            table[gauge] = self._row(gauge, withheld)
        return Signatures(table)

    def extended(self, gauge: int, withheld: int = -1) -> Array:
        """A gauge's cube roots, with NaN where no correlated gauge has a flow either."""
        series, pairs = self._roots[gauge].copy(), self.pairs
        gaps = np.flatnonzero(np.isnan(series) & self._measured)
        for donor in pairs.ranked(gauge, self._timeline.least_overlap, _LEAST_CORRELATION):
            if not len(gaps):
                break
            values = self._roots[donor, gaps]
            if donor == withheld or np.isnan(values).all():
                continue
            slope = pairs.spread[gauge, donor] / pairs.spread[donor, gauge]
            line = pairs.mean[gauge, donor] + slope * (values - pairs.mean[donor, gauge])
            series[gaps] = np.maximum(line, 0)
            gaps = gaps[np.isnan(values)]
            self._uses[gauge, donor] |= withheld < 0
        return series

    def _row(self, gauge: int, withheld: int = -1) -> Array:
        return _signature(self.extended(gauge, withheld), self._timeline)


class GuessedPeriod(CommonPeriod):
    """Carries each record to the whole period by how it differs from its first guess."""

    def __init__(self, roots: Array, timeline: Timeline, guess: Array) -> None:
        self._guess = guess
        super().__init__(roots, timeline)

    def _row(self, gauge: int, withheld: int = -1) -> Array:
        roots, guess = self._roots[gauge], np.cbrt(self._guess[gauge].astype(float))
        own, then, whole = (
            _signature(x, self._timeline) for x in (roots, guess + 0 * roots, guess)
        )
        levels = own[:3] * (whole[:3] + 1e-9) / (then[:3] + 1e-9)
        return np.concatenate([levels, np.maximum(own[3:] + whole[3:] - then[3:], 0)])


def common_period(gauges: Catchments, roots: Array, timeline: Timeline) -> CommonPeriod:
    if gauges.has_guess:
        return GuessedPeriod(roots, timeline, gauges.guess)
    return CommonPeriod(roots, timeline)


def guessed_signatures(basins: Catchments, timeline: Timeline) -> Signatures:
    roots, mean = np.cbrt(basins.guess), basins.runoff / 365.25
    places = np.round(LOW_LEVELS * (len(timeline) - 1)).astype(int)
    low_flows = np.sort(roots, axis=1)[:, places] / np.cbrt(mean)[:, None]
    return Signatures(
        np.column_stack([mean, roots.mean(axis=1), roots.std(axis=1) + 1e-9, low_flows])
    )


def _signature(series: Array, timeline: Timeline) -> Array:
    known = np.isfinite(series)
    roots = series[known]
    mean = np.average(roots * roots * roots, weights=timeline.due_days(known)[known])
    low_flows = quantiles(roots[None], LOW_LEVELS)[:, 0] / np.cbrt(mean)
    return np.concatenate([[mean, roots.mean(), roots.std()], low_flows])
