"""Nested gauges give way where their difference asks too much of the land between them.

The flow from that land is a small difference of two large flows, so gauge errors of a few per
cent can make the land look dry or drenched.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from ..flows.records import GAUGE_ERROR
from ..support.arrays import Array, Mask

_FREE_STEP = 0.15
"""Land may move by this share of its kriged runoff before any gauge gives way. Judged."""

_LAND_ERROR = 0.2
"""The standard error of a step beyond the free one, as a share of the kriged runoff. Judged."""

_MOST_ROUNDS = 20


def reconciled(gauged: Array, kriged: Array, between: sparse.csr_matrix, firm: Mask) -> Array:
    """The runoff that each basin should return: its gauge's, unless the gauge has to give way.

    `gauged` and `kriged` are each basin's runoff. A row of `between` turns the basins' runoff into
    what one basin gets from its land below the gauges upstream. A `firm` gauge stays as it is.

    The result is a weighted least-squares compromise between the gauges and that land.
    """
    gauge_variance = np.where(firm, 0.0, GAUGE_ERROR * gauged) ** 2
    expected = between @ kriged
    free_step = _FREE_STEP * np.abs(expected)
    land_variance = (_LAND_ERROR * expected) ** 2 + (1e-4 * gauged.max()) ** 2
    runoff = gauged
    pressed = np.zeros(len(expected))  # 1 for land that is too wet, and -1 for land too dry.
    for _ in range(_MOST_ROUNDS):
        step = between @ runoff - expected
        now_pressed = np.sign(step) * (np.abs(step) > free_step)
        if (now_pressed == pressed).all():
            break
        pressed = now_pressed
        rows = np.flatnonzero(pressed)
        if not len(rows):
            break
        land = between[rows]
        excess = land @ gauged - (expected + pressed * free_step)[rows]
        covariance = land @ sparse.diags(gauge_variance) @ land.T
        covariance += sparse.diags(land_variance[rows])
        runoff = gauged - gauge_variance * (land.T @ spsolve(covariance.tocsc(), excess))
    return np.maximum(runoff, 0)
