"""The gauges of a region, fitted, and the flows that they imply for any basin."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Callable

import numpy as np

from ..flows.records import Days
from ..flows.timeline import Timeline, checked_record
from ..support.arrays import Array, Indices, Mask
from ..support.errors import InputError
from ..support.progress import Progress, part
from .catchments import Catchments
from .fields import Field, climate_drift
from .hydrographs import Levels, hydrographs
from .shapes import Shape, ShapeKriging
from .signatures import LOW_LEVELS, CommonPeriod, Signatures
from .tuning import Tuning

LEAST_GAUGES = 3

_STEADY_LEVELS = (LOW_LEVELS >= 0.01) & (LOW_LEVELS <= 0.2)
"""The covariance of low flows is fitted to these. The lowest is noisy, and higher ones not low."""

_Predictor = Callable[[Field, Array], tuple[Array, Array]]


@dataclass(frozen=True, eq=False)
class Estimates:
    """The flows of some basins by [basin, step], and what they were made from."""

    flow: Array
    levels: Levels
    shape: Shape


def unusable_gauges(flow: Array, dates: Days) -> dict[str, Mask]:
    """The gauges, of flows by [date, gauge], that can tell nothing of others, by reason."""
    timeline, table = checked_record(flow, dates)
    return _unusable(table, timeline)


def _unusable(flow: Array, timeline: Timeline) -> dict[str, Mask]:
    is_short = np.isfinite(flow).sum(axis=1) < timeline.least_overlap
    is_constant = np.fmax.reduce(flow, axis=1) == np.fmin.reduce(flow, axis=1)
    return {
        f"it has fewer than {timeline.least_overlap} flows": is_short,
        "its flow never changes": is_constant & ~is_short,
    }


@dataclass(frozen=True, eq=False)
class Region:
    """Gauged basins with their flows by [gauge, step], and the models fitted to them.

    `runoff` gives the mean where a basin has climate, and `plain_runoff` where it has none.
    """

    timeline: Timeline
    flow: Array
    signatures: Signatures
    shapes: ShapeKriging
    runoff: Field
    plain_runoff: Field
    variability: Field
    low_flows: Field

    @classmethod
    def fit(cls, gauges: Catchments, flow: Array, timeline: Timeline, progress: Progress) -> Region:
        _check_records(flow, timeline)
        roots, tuning = np.cbrt(flow), Tuning()
        signatures = CommonPeriod(roots, timeline).signatures
        known = np.isfinite(flow)
        missing = 1 - known.sum(axis=1) / known.any(axis=0).sum()
        shapes = ShapeKriging.fit(gauges, roots, signatures, tuning, part(progress, 0, 0.5))

        def field(drift: str, values: Array, start: float) -> Field:
            return Field.fit(
                gauges, missing, drift, values, tuning, part(progress, start, start + 0.125)
            )

        log_runoff = log_runoff_of(signatures, gauges)
        runoff = plain_runoff = field("area", log_runoff, 0.5)
        if (drift := climate_drift(gauges, tuning)) != "area":
            runoff = field(drift, log_runoff, 0.625)
        variability = field("area", _log_variability(signatures), 0.75)
        low_flows = field("none", signatures.low_flows[:, _STEADY_LEVELS], 0.875)
        return cls(timeline, flow, signatures, shapes, runoff, plain_runoff, variability, low_flows)

    @property
    def gauges(self) -> Catchments:
        return self.shapes.gauges

    @property
    def tuning(self) -> Tuning:
        return self.shapes.tuning

    @cached_property
    def common_period(self) -> CommonPeriod:
        return CommonPeriod(self.shapes.roots, self.timeline)

    def runoff_fields(self, basins: Catchments) -> Iterator[tuple[Indices, Field]]:
        """The rows of the basins with climate and of those without, each with its field."""
        has_climate = np.isfinite(self.runoff.wetness(basins))
        for chosen, field in ((has_climate, self.runoff), (~has_climate, self.plain_runoff)):
            if chosen.any():
                yield np.flatnonzero(chosen), field

    def estimate(
        self, basins: Catchments, mean: Array | None = None
    ) -> Iterator[tuple[Indices, Estimates]]:
        """The basins' flows in groups, with each group's rows. `mean` replaces the kriged mean."""
        for rows, runoff in self.runoff_fields(basins):
            some = basins[rows]
            levels = self._levels(some, runoff, self.signatures, _predicting(some))
            if mean is not None:
                levels = replace(levels, mean=mean[rows])
            for group, shape in self.shapes.predict(some, self.signatures):
                flow = hydrographs(shape, levels[group], self.timeline.days, self.tuning)
                self._lean_on_own_gauge(flow, some[group], keep_mean=mean is not None)
                yield rows[group], Estimates(flow, levels[group], shape)

    def withheld(self, gauge: int, mean: float | None = None) -> Estimates:
        """One gauge's flows from the other gauges alone."""
        basin, signatures = self.gauges[np.array([gauge])], self.common_period.without(gauge)
        ((_, runoff),) = self.runoff_fields(basin)
        levels = self._levels(
            basin, runoff, signatures, lambda field, values: field.withheld(gauge, values)
        )
        if mean is not None:
            levels = replace(levels, mean=np.array([mean]))
        ((_, shape),) = self.shapes.predict(basin, signatures, gauge)
        return Estimates(hydrographs(shape, levels, self.timeline.days, self.tuning), levels, shape)

    def _levels(
        self, basins: Catchments, runoff: Field, signatures: Signatures, predict: _Predictor
    ) -> Levels:
        log_runoff, mean_variance = predict(runoff, log_runoff_of(signatures, self.gauges))
        log_variability, _ = predict(self.variability, _log_variability(signatures))
        low_flows, low_variance = predict(self.low_flows, signatures.low_flows)
        return Levels(
            mean=basins.area * np.exp(log_runoff[:, 0]),
            mean_variance=mean_variance[:, 0],
            variability=np.exp(log_variability[:, 0]),
            low_flows=low_flows,
            low_variance=low_variance.mean(axis=1),
        )

    def _lean_on_own_gauge(self, flow: Array, basins: Catchments, *, keep_mean: bool) -> None:
        """At a gauge the flow is the one observed, and just up or down the river nearly so."""
        nearest = basins.nesting.argmax(axis=1)
        closeness = basins.nesting.max(axis=1) ** self.tuning.own_gauge_power
        for row in np.flatnonzero(closeness > 0.01):
            gauge, series = nearest[row], flow[row]
            scaled = self.flow[gauge] * basins.area[row] / self.gauges.area[gauge]
            known, days = np.isfinite(scaled), self.timeline.days
            volume = np.nansum(series * days)
            series[known] = (1 - closeness[row]) * series[known] + closeness[row] * scaled[known]
            if keep_mean:
                series *= volume / np.nansum(series * days)


def log_runoff_of(signatures: Signatures, gauges: Catchments) -> Array:
    """The logarithm of m³/s for each km², as one column."""
    return np.log(signatures.mean / gauges.area)[:, None]


def _log_variability(signatures: Signatures) -> Array:
    return np.log(signatures.root_spread / signatures.root_mean)[:, None]


def _predicting(basins: Catchments) -> _Predictor:
    return lambda field, values: field.predict(basins, values)


def _check_records(flow: Array, timeline: Timeline) -> None:
    for reason, unusable in _unusable(flow, timeline).items():
        if unusable.any():
            raise InputError(
                f"The gauge at index {unusable.argmax()} cannot be used, as {reason}; leave it out."
            )
    if len(flow) < LEAST_GAUGES:
        raise InputError(f"{len(flow)} gauge(s) are too few; give at least {LEAST_GAUGES}.")
