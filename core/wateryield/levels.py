"""Each station's usual runoff in a calendar month, whichever years it was open in."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import groupby

import numpy as np
from scipy.linalg import cho_solve

from ..geostat.solver import FullSystem, PartialSystem
from ..support.arrays import Array, Indices, Mask
from ..support.batches import stop_check
from ..support.errors import SolveError
from ..support.products import cholesky, product

_TIE_BREAK = 1e-9
"""Groups of stations that never report together are taken to have the same mean level."""

_LEAST_SHARE = 0.7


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
