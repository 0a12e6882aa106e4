"""The smallest change in some bounded values that gives them prescribed means."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..support.arrays import Array

_MOST_STEPS = 100
_MOST_HALVINGS = 40


class _Attempt(NamedTuple):
    """The outcome of one choice of the Lagrange multipliers, of which each mean has one."""

    multipliers: Array
    values: Array
    shortfall: Array  # Of each mean from its goal.
    dual_objective: float  # Greatest at the solution.


def project(
    start: Array,
    mobility: Array,
    ceiling: Array,
    means: sparse.csr_matrix,
    goal: Array,
    slack: Array,
) -> Array:
    """The values nearest to `start`, from 0 to `ceiling`, for which `means @ values` is `goal`.

    Distance is the sum of squared changes, each divided by the value's `mobility`. A goal with
    more `slack` may be missed by more. The solver is Newton's method on the dual problem.
    """
    ridge = slack * (means.power(2) @ mobility)

    def evaluate(multipliers: Array) -> _Attempt:
        values = np.clip(start + mobility * (means.T @ multipliers), 0, ceiling)
        shortfall = goal - means @ values - ridge * multipliers
        distance = ((values - start) ** 2 / mobility).sum() / 2
        objective = distance + multipliers @ (shortfall + ridge * multipliers / 2)
        return _Attempt(multipliers, values, shortfall, float(objective))

    best = evaluate(np.zeros(len(goal)))
    for _ in range(_MOST_STEPS):
        if np.abs(best.shortfall).max() <= 1e-9 * ceiling.min():
            break
        pushed_up = means.T @ best.multipliers >= 0
        free = (best.values < ceiling) & ((best.values > 0) | pushed_up)
        curvature = (means @ sparse.diags(mobility * free) @ means.T).toarray() + np.diag(ridge)
        step = np.linalg.solve(curvature, best.shortfall)
        for _ in range(_MOST_HALVINGS):
            trial = evaluate(best.multipliers + step)
            if trial.dual_objective >= best.dual_objective:
                break
            step /= 2
        else:
            break  # No step improves on the best values.
        best = trial
    return best.values
