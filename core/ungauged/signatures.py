"""What marks each gauge's record over the common period: its mean, its spread and its low flows."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..flows.timeline import LEAST_DAYS_OF_A_MONTH, Timeline
from ..scores.pairwise import Pairwise
from ..support.arrays import Array, Indices, Mask
from ..support.ranks import quantiles
from .catchments import Catchments

LOW_LEVELS = np.array([0.002, 0.01, 0.025, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5])
"""The shares of the time below the quantiles that describe the low flows.

They are the columns of a saved table, so a change needs a new format of the river model.
"""

_LEAST_CORRELATION = 0.5
"""A gauge that is less correlated than this extends no record. Judged."""

_UNREAD_WEIGHT = {True: 5.0, False: 8.5}
"""With a first guess and without. They are in the ratio of the errors that `unread_errors`
measures, and give about those errors where runoff varies as much as usual."""

_SEASON_DONORS = 6
_LEAST_UNEXPLAINED = 0.02
"""So many gauges show what a record's unread months hold. Each weighs by the inverse square of the
variance that it leaves unexplained, plus this. Set on the world's gauges, read for five months."""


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

    The extension keeps the record's variance (MOVE.1 of Hirsch, 1982), on cube roots. If it still
    lacks some months of the year, the gauges that are read all year show what those months add.
    """

    _own_weight = 0.0
    """That of the record's own signature, beside those gauges."""

    def __init__(self, roots: Array, timeline: Timeline) -> None:
        self.roots, self._timeline = roots, timeline
        self.pairs = Pairwise.of(roots)
        self._measured = np.isfinite(roots).any(axis=0)
        self._uses = np.zeros((len(roots), len(roots)), dtype=bool)
        self._is_read_all_year = ~unread_months(roots, timeline, self._measured).any(axis=1)
        self._lacking: dict[tuple[int, bytes], Array] = {}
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
        series, pairs = self.roots[gauge].copy(), self.pairs
        gaps = np.flatnonzero(np.isnan(series) & self._measured)
        for donor in pairs.ranked(gauge, self._timeline.least_overlap, _LEAST_CORRELATION):
            if not len(gaps):
                break
            values = self.roots[donor, gaps]
            if donor == withheld or np.isnan(values).all():
                continue
            slope = pairs.spread[gauge, donor] / pairs.spread[donor, gauge]
            line = pairs.mean[gauge, donor] + slope * (values - pairs.mean[donor, gauge])
            series[gaps] = np.maximum(line, 0)
            gaps = gaps[np.isnan(values)]
            self._uses[gauge, donor] |= withheld < 0
        return series

    def _row(self, gauge: int, withheld: int = -1) -> Array:
        roots = self.extended(gauge, withheld)
        own = self._signature(gauge, roots)
        (unread,) = unread_months(roots[None], self._timeline, self._measured)
        donors, weights = self._season_donors(gauge, unread, withheld)
        if not len(donors):
            return own
        lacking = weights @ [self._lack(donor, unread) for donor in donors]
        lacking /= weights.sum() + self._own_weight
        self._uses[gauge, donors] |= withheld < 0
        return np.append(own[:3] * np.exp(lacking[:3]), np.maximum(own[3:] + lacking[3:], 0))

    def _season_donors(self, gauge: int, unread: Mask, withheld: int) -> tuple[Indices, Array]:
        """The gauges that are read all year and follow a seasonal one best, and their weights."""
        whole, pairs = np.flatnonzero(self._is_read_all_year & unread.any()), self.pairs
        whole = whole[whole != withheld]
        is_compared = pairs.count[gauge, whole] >= self._timeline.least_overlap
        explained = (is_compared * pairs.correlation[gauge, whole].clip(0)) ** 2
        best = np.argsort(-explained, kind="stable")[:_SEASON_DONORS]
        best = best[[np.isfinite(self._lack(donor, unread)).all() for donor in whole[best]]]
        return whole[best], (1 + _LEAST_UNEXPLAINED - explained[best]) ** -2

    def _lack(self, gauge: int, months: Mask) -> Array:
        """What some months add to a signature: to its first three columns, as logarithms."""
        key, roots = (gauge, months.tobytes()), self.roots[gauge]
        if key not in self._lacking:
            blanked = np.where(months[self._timeline.month], np.nan, roots)
            whole, part = self._signature(gauge, roots), self._signature(gauge, blanked)
            ratios = whole[:3] / np.where(part[2] > 1e-6 * whole[2], part[:3], np.nan)
            self._lacking[key] = np.append(np.log(ratios), whole[3:] - part[3:])
        return self._lacking[key]

    def _signature(self, gauge: int, roots: Array) -> Array:
        return _signature(roots, self._timeline)


class GuessedPeriod(CommonPeriod):
    """Carries each record to the whole period by how it differs from its first guess."""

    _own_weight = 1.0

    def __init__(self, roots: Array, timeline: Timeline, guess: Array) -> None:
        self._guess = guess
        super().__init__(roots, timeline)

    def extended(self, gauge: int, withheld: int = -1) -> Array:
        return np.asarray(self.roots[gauge])

    def _signature(self, gauge: int, roots: Array) -> Array:
        guess = np.cbrt(self._guess[gauge].astype(float))
        own, then, whole = (
            _signature(x, self._timeline) for x in (roots, guess + 0 * roots, guess)
        )
        levels = own[:3] * (whole[:3] + 1e-9) / (then[:3] + 1e-9)
        return np.concatenate([levels, np.maximum(own[3:] + whole[3:] - then[3:], 0)])


def common_period(gauges: Catchments, roots: Array, timeline: Timeline) -> CommonPeriod:
    if gauges.has_guess:
        return GuessedPeriod(roots, timeline, gauges.guess)
    return CommonPeriod(roots, timeline)


def unread_months(flow: Array, timeline: Timeline, is_estimated: Mask) -> Mask:
    """By [gauge, calendar month], those that get an estimate and that a record has hardly seen."""
    known = np.vstack([np.isfinite(flow), is_estimated])
    read = np.array([np.bincount(timeline.month, timeline.days * own, 12) for own in known])
    return (read[:-1] < LEAST_DAYS_OF_A_MONTH) & (read[-1] >= LEAST_DAYS_OF_A_MONTH)


def missing_share(flow: Array, timeline: Timeline, has_guess: bool) -> Array:
    """The share of the common period that each gauge, of flows by [gauge, step], lacks.

    A month that it is never read in counts several times, so this may exceed 1.
    """
    known = np.isfinite(flow)
    is_measured = known.any(axis=0)
    unread = unread_months(flow, timeline, is_measured | has_guess).mean(axis=1)
    missing = 1 - known.sum(axis=1) / max(is_measured.sum(), 1)
    return np.asarray(np.hypot(missing, _UNREAD_WEIGHT[has_guess] * unread))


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
    low_flows = quantiles(roots[None], LOW_LEVELS)[:, 0] / np.cbrt(mean or 1)
    return np.concatenate([[mean, roots.mean(), roots.std()], low_flows])
