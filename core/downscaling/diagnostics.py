"""How well one series of maps reproduces another, from place to place and through time."""

from __future__ import annotations

import numpy as np
from scipy.spatial.distance import pdist

from ..geostat.empirical import thinned
from ..scores.skill import Skill, skill_parts
from ..support.arrays import Array, Indices, spans
from ..support.progress import Progress, silent, tracked

_QUANTILES = [0.05, 0.5, 0.95]
_VALUES_AT_ONCE = 500_000
_MOST_CORRELATED_CELLS = 600


def local_skill(
    simulated: Array,
    observed: Array,
    cells: Indices,
    shape: tuple[int, int],
    progress: Progress = silent,
) -> Skill:
    """Each cell's skill over its 3 × 3 window and all steps.

    Values are by [step, cell], and `cells` are row-major positions in a grid of `shape`.
    """
    windows = _windows(cells, shape)
    no_cell = np.full(len(observed), np.nan)
    simulated_by_cell = np.vstack([simulated.T, no_cell])
    observed_by_cell = np.vstack([observed.T, no_cell])
    parts = []
    for batch in tracked(spans(len(cells), _VALUES_AT_ONCE // (9 * len(observed))), progress):
        members = windows[batch]
        simulated_rows = simulated_by_cell[members].reshape(len(members), -1)
        observed_rows = observed_by_cell[members].reshape(len(members), -1)
        parts.append(skill_parts(simulated_rows, observed_rows))
    return Skill(*np.hstack(parts))


def _windows(cells: Indices, shape: tuple[int, int]) -> Indices:
    """The nine cells of each window, as positions in `cells`; one past the end where none is."""
    position = np.full((shape[0] + 2, shape[1] + 2), len(cells))
    row, column = np.divmod(cells, shape[1])
    position[row + 1, column + 1] = np.arange(len(cells))
    return np.column_stack(
        [position[row + down, column + across] for down, across in np.ndindex(3, 3)]
    )


def correlation_by_distance(values: Array, centres: Array, lags: int = 12) -> tuple[Array, Array]:
    """Distances, and the 5, 50 and 95 % quantiles of the correlation of cells that far apart."""
    usable = np.flatnonzero(np.isfinite(values).all(axis=0))
    usable = usable[np.ptp(values[:, usable], axis=0) > 0]
    usable = usable[thinned(len(usable), _MOST_CORRELATED_CELLS)]
    if len(usable) < 3:
        return np.empty(0), np.empty((3, 0))
    distance = pdist(centres[usable])
    correlation = 1 - pdist(values[:, usable].T, "correlation")
    lag = np.minimum((lags * distance / distance.max()).astype(int), lags - 1)
    groups = [lag == number for number in np.unique(lag)]
    quantiles = [np.quantile(correlation[group], _QUANTILES) for group in groups]
    return np.array([distance[group].mean() for group in groups]), np.transpose(quantiles)


def envelope(values: Array) -> Array:
    """The 5, 50 and 95 % quantiles over the cells, at each step."""
    quantiles = np.full((3, len(values)), np.nan)
    has_value = np.isfinite(values).any(axis=1)
    quantiles[:, has_value] = np.nanquantile(values[has_value], _QUANTILES, axis=1)
    return quantiles


def wettest_fifth(values: Array) -> Indices:
    """The fifth of the cells with the largest totals, from values by [step, cell]."""
    driest_first = np.argsort(np.nansum(values, axis=0))
    return driest_first[-(len(driest_first) // 5 + 1) :]


def steps_around_peak(values: Array, reach: int) -> slice:
    """The steps within `reach` of the step with the largest total over the cells."""
    peak = int(np.nansum(values, axis=1).argmax())
    return slice(max(peak - reach, 0), peak + reach)
