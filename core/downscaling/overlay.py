"""Areal interpolation between two sets of polygons."""

from __future__ import annotations

from numpy.typing import ArrayLike

from ..geometry.arguments import OutlinesLike, as_outlines
from ..geometry.outline import areas
from ..geometry.overlap import overlaps
from ..support.arrays import Array, as_floats
from ..support.errors import InputError
from ..support.progress import Progress, silent
from .correction import Correction
from .pieces import Pieces
from .signs import has_sign, in_units_of_values


class Overlay:
    """The exact areas that two sets of polygons share, measured once for any number of steps.

    Parameters
    ----------
    sources, targets
        The polygons that have values, and the polygons that get them, in one projected CRS.
    progress
        Is called with the share done, 0 to 1, and raises to cancel.

    Examples
    --------
    >>> def strip(a, b): return [(a, 0), (b, 0), (b, 1), (a, 1)]
    >>> overlay = Overlay([strip(0, 4)], [strip(0, 1), strip(1, 4)])
    >>> overlay.interpolate([100.0], extensive=True).tolist()
    [25.0, 75.0]
    """

    def __init__(
        self,
        sources: OutlinesLike,
        targets: OutlinesLike,
        *,
        progress: Progress = silent,
    ) -> None:
        source_outlines, target_outlines = as_outlines(sources), as_outlines(targets)
        shared = overlaps(source_outlines, target_outlines, progress)
        self.pieces = Pieces(shared, areas(source_outlines), areas(target_outlines))

    def interpolate(
        self, values: ArrayLike, *, extensive: bool = False, ancillary: ArrayLike | None = None
    ) -> Array:
        """The targets' values from the sources'.

        Parameters
        ----------
        values
            By [source] or by [step, source], in any unit. NaN stays missing.
        extensive
            An intensive value, such as a depth, keeps its mean over each source. An extensive
            one, such as a volume, keeps its sum, less the share of the source that no target
            covers.
        ancillary
            What the values follow within a source, for each unit of area, by [target] or by
            [step, target]. By default a source is spread evenly. Values with a sign, such as °C,
            follow it by adding, along the slope that the sources show.

        Returns
        -------
        Values by [target] or by [step, target], in the unit of `values`; NaN for a target that no
        source with a value reaches.
        """
        pieces = self.pieces
        sources, targets = pieces.source_count, pieces.target_count
        values = as_floats(values)
        pattern = None if ancillary is None else as_floats(ancillary)
        result_shape = (*values.shape[:-1], targets)
        pattern_fits = pattern is None or pattern.shape in ((targets,), result_shape)
        if values.shape[-1:] != (sources,) or not pattern_fits:
            raise InputError(
                f"Give {sources} values, and any ancillary for the {targets} targets, at each step."
            )
        by_step = values.reshape(-1, sources)
        if pattern is None:
            return pieces.by_area(by_step, extensive).reshape(result_shape)
        density, pattern = pieces.density(by_step, extensive), pattern.reshape(-1, targets)
        if signed := has_sign(values):
            pattern, has_slope = in_units_of_values(pieces, pattern, density)
            if not has_slope:
                raise InputError(
                    "Values with a sign need two sources that differ in the ancillary; give more "
                    "sources, or no ancillary."
                )
        piece_density = Correction(pieces).apply(pattern, density, signed=signed)
        return pieces.to_targets(piece_density, extensive).reshape(result_shape)


def overlay_of(pieces: Pieces) -> Overlay:
    """The overlay of zones whose pieces are measured already, such as a raster's cells."""
    overlay = Overlay.__new__(Overlay)
    overlay.pieces = pieces
    return overlay
