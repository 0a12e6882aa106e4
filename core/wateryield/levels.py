"""Each station's usual runoff in a calendar month, whichever years it was open in."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from ..geostat.solver import KrigingSystem
from ..support.arrays import Array, Indices
from ..support.batches import stop_check

_TIE_BREAK = 1e-9
"""Groups of stations that never report together are taken to have the same mean level."""


def station_levels(logs: Array, covariance: Array | None = None) -> Array:
    """The levels behind one calendar month's logarithms by [year, station]; NaN without a record.

    A station's own mean would hold the wet or dry years that it happened to see. So stations are
    compared only within a year, by least squares, and most closely with those whose anomalies
    have the highest `covariance` with their own. The levels have a mean of zero.
    """
    recorded = np.isfinite(logs).any(axis=0)
    normal_matrix = np.zeros((len(recorded), len(recorded)))
    right_side = np.zeros(len(recorded))
    for years, stations, precision in networks(logs, covariance):
        normal_matrix[np.ix_(stations, stations)] += len(years) * precision
        values = logs[np.ix_(years, stations)]
        right_side[stations] += precision @ (values - values[:, :1]).sum(axis=0)
    normal_matrix += _TIE_BREAK * (normal_matrix.max() or 1.0) * np.eye(len(recorded))
    levels = cho_solve(cho_factor(normal_matrix), right_side)
    return np.where(recorded, levels, np.nan)


def networks(logs: Array, covariance: Array | None) -> Iterator[tuple[Indices, Indices, Array]]:
    """For each set of two or more stations that report together: its rows, and its precision.

    The precision times a row's values, over its diagonal, gives their leave-one-out errors.
    Without a `covariance` the stations are independent.
    """
    rows_of_network: dict[bytes, list[int]] = {}
    for row, reporting in enumerate(np.isfinite(logs)):
        rows_of_network.setdefault(reporting.tobytes(), []).append(row)
    for rows in rows_of_network.values():
        stop_check()(0.0)
        stations = np.flatnonzero(np.isfinite(logs[rows[0]]))
        count = len(stations)
        if count < 2:
            continue
        if covariance is None:
            precision = np.eye(count) - 1 / count
        else:
            among = covariance[np.ix_(stations, stations)]
            precision = KrigingSystem(among, np.zeros(count), np.ones((count, 1))).precision()
        yield np.array(rows), stations, precision
