"""One calendar month of one zone, over all years: a lasting level, and each year's anomaly.

In a given month, log10(depth + 1) = contrast × level + anomaly. The level is kriged from every
station that ever reported, so the map keeps its pattern when stations open and close. The anomaly
is kriged from the stations that report. The contrast is near 1, but 0 when all rivers are dry.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Callable

import numpy as np
from scipy.linalg import cho_solve

from ..geostat.field import PointField
from ..geostat.likelihood import is_constant, rescaled
from ..geostat.solver import FullSystem, PartialSystem
from ..geostat.survey import point_covariance
from ..geostat.variogram import Variogram
from ..support.arrays import Array, Indices, Mask
from ..support.batches import stop_check
from ..support.errors import SolveError
from ..support.products import cholesky, product
from .variograms import (
    FEWEST_STATIONS,
    level_variogram,
    pooled_shape,
    station_survey,
    student_widening,
    thinned_level_variograms,
)

_TIE_BREAK = 1e-9
"""Groups of stations that never report together are taken to have the same mean level."""

_LEAST_SHARE = 0.7

_BORROWED_FREEDOM = 4
"""The other years weigh as much as this many stations in the variance of a year's anomaly.
A judgement, not fitted."""


@dataclass(frozen=True, eq=False)
class Reporting:
    """Some years with the same two or more `stations`, which are the `part` of some `members`."""

    years: Indices
    stations: Indices
    members: Indices
    part: PartialSystem


def reporting_groups(logs: Array, covariance: Array) -> list[Reporting]:
    """The sets of stations that report together, in logarithms by [year, station]."""
    known = np.isfinite(logs)
    found = []
    for group in similar_rows(known, len(logs)):
        members = np.flatnonzero(known[group].any(axis=0))
        rows_of: dict[bytes, list[int]] = {}
        for row in group[known[group].sum(axis=1) >= 2]:
            rows_of.setdefault(known[row].tobytes(), []).append(row)
        if not rows_of:
            continue
        full = FullSystem(covariance[np.ix_(members, members)])
        for rows in rows_of.values():
            stop_check()(0.0)
            part = PartialSystem(full, known[rows[0], members])
            found.append(Reporting(np.array(rows), members[part.reporting], members, part))
    return found


def similar_rows(known: Mask, most: int) -> list[Indices]:
    """Runs of at most `most` rows, in each of which most of the run's stations report."""
    runs, start = [], 0
    for stop in range(1, len(known) + 1):
        longer = known[start : stop + 1]
        counts = longer.sum(axis=1)
        is_mixed = (
            counts[counts > 0].min(initial=known.shape[1]) < _LEAST_SHARE * longer.any(axis=0).sum()
        )
        if stop == len(known) or stop - start == most or is_mixed:
            runs.append(np.arange(start, stop))
            start = stop
    return runs


def station_levels(logs: Array, reporting: list[Reporting] | None = None) -> Array:
    """The levels behind one calendar month's logarithms by [year, station]; NaN without a record.

    A station's own mean would hold the wet or dry years that it happened to see. So stations are
    compared only within a year, by least squares. With `reporting`, they are compared most closely
    with those whose anomalies are most like their own. The levels have a mean of zero.
    """
    normal_matrix, right_side = (
        _independent(logs) if reporting is None else _correlated(logs, reporting)
    )
    normal_matrix += _TIE_BREAK * (normal_matrix.max() or 1.0) * np.eye(len(right_side))
    factor = cholesky(normal_matrix)
    if factor is None:
        raise SolveError("The stations' levels have no solution; remove stations that coincide.")
    return np.where(np.isfinite(logs).any(axis=0), cho_solve((factor, True), right_side), np.nan)


def _independent(logs: Array) -> tuple[Array, Array]:
    known = np.isfinite(logs).astype(float)
    counts = np.maximum(known.sum(axis=1, keepdims=True), 1)
    anomalies = logs - np.fmax.reduce(logs, axis=1, keepdims=True)
    anomalies -= np.nansum(anomalies, axis=1, keepdims=True) / counts
    return np.diag(known.sum(axis=0)) - product(known.T, known / counts), np.nansum(
        anomalies, axis=0
    )


def _correlated(logs: Array, reporting: list[Reporting]) -> tuple[Array, Array]:
    normal_matrix, right_side = np.zeros((logs.shape[1],) * 2), np.zeros(logs.shape[1])
    for full, same_members in groupby(reporting, lambda each: each.part.full):
        group = list(same_members)
        lost = np.hstack([len(each.years) ** 0.5 * each.part.lost for each in group])
        years = sum(len(each.years) for each in group)
        members = group[0].members
        normal_matrix[np.ix_(members, members)] += years * full.precision - product(lost, lost.T)
        for each in group:
            values = logs[np.ix_(each.years, each.stations)]
            right_side[each.stations] += each.part.precision_times(
                (values - values[:, :1]).sum(axis=0)
            )
    return normal_matrix, right_side


@dataclass(frozen=True, eq=False)
class Shapes:
    """What the calendar months of a zone share.

    Attributes
    ----------
    level, anomaly
        Variograms, whose sills each month scales.
    borrowed
        The variogram of a level that too few stations know, if there is such a level.
    """

    level: Variogram
    anomaly: Variogram
    borrowed: Variogram | None


def fit_shapes(points: Array, logs: Array, isotropic: bool, borrowed: Variogram | None) -> Shapes:
    """The shapes of logarithms by [month, station], from a first guess at the levels."""
    levels = np.array([station_levels(logs[month::12]) for month in range(12)])
    anomalies = logs - np.tile(levels, (len(logs) // 12, 1))
    # A month that is dry everywhere would only mirror the levels.
    anomalies[~(np.fmax.reduce(logs, axis=1) > 0)] = np.nan
    return Shapes(
        pooled_shape(points, levels, isotropic),
        pooled_shape(points, anomalies, isotropic=True),
        borrowed,
    )


@dataclass(frozen=True, eq=False)
class Season:
    """The fit of one calendar month. Variances are those of logarithms.

    Attributes
    ----------
    logs
        By [year, station].
    contrast, anomaly_scale
        By year: the factor on the levels, and that on the anomaly's variogram.
    left_out
        The leave-one-out mean and variance, by [mean or variance, year, station].
    total_variance
        By year, the variance of the error of the leave-one-out total.
    centres, placing_variance
        Where the map places the stations, and what doubt of that adds to a volume's variance.
    """

    points: Array
    logs: Array
    shapes: Shapes
    levels: Array
    level_variogram: Variogram
    contrast: Array
    anomaly_scale: Array
    left_out: Array
    total_variance: Array
    centres: Array
    placing_variance: float = 0.0

    def level_field(self) -> PointField:
        return PointField(
            station_survey(self.points, self.levels), self.level_variogram, neighbours=0
        )

    def anomaly_variogram(self, year: int) -> Variogram:
        return rescaled(self.shapes.anomaly, float(self.anomaly_scale[year]))

    def anomalies(self, year: int) -> Array:
        return np.asarray(self.logs[year] - self.contrast[year] * self.levels)

    def anomaly_field(self, year: int) -> PointField:
        survey = station_survey(self.points, self.anomalies(year))
        return PointField(survey, self.anomaly_variogram(year), neighbours=0)

    def variograms_without(self, dropped: Sequence[Indices]) -> list[Variogram]:
        """The variogram of the levels, fitted anew without each set of stations."""
        known = np.isfinite(self.levels)
        left_out = [np.isin(np.flatnonzero(known), stations) for stations in dropped]
        survey = station_survey(self.points, self.levels)
        return thinned_level_variograms(survey, self.shapes.level, self.level_variogram, left_out)


def fit_season(points: Array, logs: Array, shapes: Shapes) -> Season:
    """Fits one calendar month's logarithms by [year, station], of which one at least is known."""
    covariance = point_covariance(points, shapes.anomaly)
    covariance += shapes.anomaly.nugget * np.eye(len(points))
    reporting = reporting_groups(logs, covariance)
    levels = station_levels(logs, reporting)
    survey = station_survey(points, levels)
    if shapes.borrowed and len(survey.values) < FEWEST_STATIONS:
        variogram = shapes.borrowed
    else:
        variogram = level_variogram(survey, shapes.level)
    level_field = PointField(survey, variogram, neighbours=0)
    recorded = np.isfinite(levels)
    level_errors, level_variances = np.full((2, len(points)), np.nan)
    if len(survey.values) > 1:
        predicted, level_variances[recorded] = level_field.leave_one_out()
        level_errors[recorded] = survey.values - predicted

    contrast = np.ones(len(logs))
    misfits, level_total, anomaly_total = np.zeros((3, len(logs)))
    means, anomaly_variances = np.full((2, *logs.shape), np.nan)
    for network in reporting:
        stations, times = network.stations, network.part.precision_times
        variances = network.part.left_out_variances()
        for year in network.years:
            observed = logs[year, stations]
            contrast[year] = _contrast(observed, levels[stations], times)
            anomalies = observed - contrast[year] * levels[stations]
            anomalies -= anomalies[0]
            pulls = times(anomalies)
            misfits[year] = anomalies @ pulls
            errors = contrast[year] * level_errors[stations] + variances * pulls
            means[year, stations], anomaly_variances[year, stations] = observed - errors, variances

            shares = np.nan_to_num(10 ** means[year])
            shares /= shares.sum()
            weights = shares[stations] * variances
            anomaly_total[year] = max(weights @ times(weights), 0)
            if variogram.sill + variogram.nugget > 0:
                level_total[year] = level_field.system.left_out_variance(shares[recorded])

    scale = _anomaly_scales(misfits, np.maximum(np.isfinite(logs).sum(axis=1) - 1, 0))
    variance = contrast[:, None] ** 2 * level_variances + scale[:, None] * anomaly_variances
    total_variance = contrast**2 * level_total + scale * anomaly_total
    left_out = np.array([means, variance])
    return Season(
        points, logs, shapes, levels, variogram, contrast, scale, left_out, total_variance, points
    )


def _contrast(observed: Array, levels: Array, precision_times: Callable[[Array], Array]) -> float:
    """The slope of a month's logarithms on the levels, from a prior of 1 ± 1."""
    if is_constant(observed):
        return 0.0
    departures = observed - levels
    departures -= departures[0]
    pulls = precision_times(departures)
    evidence = levels @ precision_times(levels) + departures @ pulls / (len(observed) - 1)
    return max(1 + float(levels @ pulls / evidence), 0.0) if evidence > 0 else 1.0


def _anomaly_scales(misfits: Array, freedom: Array) -> Array:
    """Each year's factor on the anomaly's variogram, drawn towards that of all years.

    So a month in which a few stations are all dry is not taken to be dry everywhere for certain.
    """
    misfits = np.maximum(misfits, 0)
    pooled = misfits.sum() / max(freedom.sum(), 1)
    weight = freedom + _BORROWED_FREEDOM
    return (misfits + _BORROWED_FREEDOM * pooled) / weight * student_widening(weight)
