"""Areal interpolation between two sets of polygons."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.outline import OutlineLike, areas, as_outlines
from ..geometry.overlap import overlaps
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.progress import Progress, silent
from .pieces import Pieces


class Overlay:
    """The exact areas that planar polygons share, measured once for any number of steps.

    >>> def strip(a, b): return [(a, 0), (b, 0), (b, 1), (a, 1)]
    >>> overlay = Overlay([strip(0, 4)], [strip(0, 1), strip(1, 4)])
    >>> overlay.interpolate([100.0], extensive=True).tolist()
    [25.0, 75.0]
    """

    def __init__(
        self,
        sources: Iterable[OutlineLike],
        targets: Iterable[OutlineLike],
        *,
        progress: Progress = silent,
    ) -> None:
        first, second = as_outlines(sources), as_outlines(targets)
        self._pieces = Pieces(overlaps(first, second, progress), areas(first), areas(second))

    def interpolate(
        self, values: ArrayLike, *, extensive: bool = False, ancillary: ArrayLike | None = None
    ) -> Array:
        """The targets' values from the sources', which run along the last axis.

        An intensive value, such as a depth, keeps its mean over each source. An `extensive` one,
        such as a volume, keeps its sum, less the share of the source that no target covers. Within
        a source, values follow the targets' `ancillary`. NaN stays missing.
        """
        given, pieces = np.asarray(values, dtype=float), self._pieces
        weights = None if ancillary is None else np.asarray(ancillary, dtype=float)
        steps, (sources, targets) = given.shape[:-1], pieces.shape
        if given.shape[-1:] != (sources,) or (
            weights is not None and weights.shape not in ((targets,), (*steps, targets))
        ):
            raise InputError(
                f"Give {sources} values, and any ancillary for the {targets} targets, at each step."
            )
        rows = given.reshape(-1, sources)
        if weights is None:
            return pieces.by_area(rows, extensive).reshape(*steps, targets)
        shares = pieces.weights(weights.reshape(-1, targets)[:, pieces.target])
        spread = pieces.scaled(shares, pieces.density(rows, extensive))
        return pieces.to_targets(spread, extensive).reshape(*steps, targets)
