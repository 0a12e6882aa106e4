"""The Gauss equations of a surface z = f(x, y) on a grid whose rows run from north to south."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...support.arrays import Array
from .separable import Separable

STENCILS = ("none", "nw-se", "sw-ne")

_STRIP_CELLS = 65_536
_HALO = 3
"""How many rows away a slope of a slope looks, which is farthest at the edge of the grid."""


def second_differences(shape: tuple[int, int], stencil: str) -> list[Separable]:
    """The operators for h² f_xx, h² f_yy and, with a stencil, h² f_xy, at every cell."""
    (down, down_one), (across, across_one) = ((_second(n), sparse.identity(n)) for n in shape)
    operators = [Separable([(down_one, across)]), Separable([(down, across_one)])]
    if stencil != "none":
        south, north = (_step(shape[0], ahead) for ahead in (True, False))
        east, west = (_step(shape[1], ahead) for ahead in (True, False))
        # The mean of the mixed differences over the two squares along the stencil's diagonal.
        squares = (
            [(north, west), (south, east)] if stencil == "nw-se" else [(south, west), (north, east)]
        )
        operators.append(Separable([(-0.5 * first, second) for first, second in squares]))
    return operators


@dataclass(frozen=True, eq=False)
class FirstForm:
    """The slopes, the first fundamental coefficients, and the grid's spacing."""

    fx: Array
    fy: Array
    spacing: float

    @classmethod
    def of(cls, surface: Array, spacing: float) -> FirstForm:
        return cls(*_gradient(surface, spacing), spacing)

    def christoffel(self) -> Iterator[tuple[Array, Array]]:
        """(Γ¹, Γ²) for the lower indices 11, 22 and 12, in turn."""
        e, f, g = 1 + self.fx**2, self.fx * self.fy, 1 + self.fy**2
        (ex, ey), (fx, fy), (gx, gy) = (_gradient(values, self.spacing) for values in (e, f, g))
        twice = 2 * (e * g - f**2)
        yield (g * ex - 2 * f * fx + f * ey) / twice, (2 * e * fx - e * ey - f * ex) / twice
        yield (2 * g * fy - g * gx - f * gy) / twice, (e * gy - 2 * f * fy + f * gx) / twice
        yield (g * ey - f * gx) / twice, (e * gx - f * ey) / twice


def right_sides(surface: Array, spacing: float, differences: list[Separable]) -> list[Array]:
    """What the Gauss equations of this surface make each of the `differences` of the next."""
    sides = [(difference @ surface.ravel()).reshape(surface.shape) for difference in differences]
    # Strip by strip, as the symbols of a whole grid would take twenty times its memory.
    strip_rows = max(_STRIP_CELLS // surface.shape[1], 4 * _HALO)
    for start in range(0, len(surface), strip_rows):
        rows, top = slice(start, start + strip_rows), max(start - _HALO, 0)
        inner = slice(start - top, start - top + strip_rows)
        form = FirstForm.of(surface[top : rows.stop + _HALO], spacing)
        fx, fy = form.fx[inner], form.fy[inner]
        for side, (first, second) in zip(sides, form.christoffel()):
            # The second fundamental coefficient, L, N or M, over the root of E + G - 1.
            bending = side[rows] / (1 + fx**2 + fy**2)
            side[rows] = (first[inner] * fx + second[inner] * fy) * spacing**2 + bending
    return [side.ravel() for side in sides]


def _gradient(values: Array, spacing: float) -> tuple[Array, Array]:
    southward, eastward = np.gradient(values, spacing, edge_order=2)
    return eastward, -southward


def _second(size: int) -> sparse.csr_matrix:
    """Central, and at each end that of its neighbour."""
    inner = sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], (size - 2, size), format="csr")
    return inner[np.clip(np.arange(size) - 1, 0, size - 3)]


def _step(size: int, ahead: bool) -> sparse.csr_matrix:
    """To the next value or from the last, and at an end the only one there is."""
    steps = sparse.diags([-1.0, 1.0], [0, 1], (size - 1, size), format="csr")
    return steps[np.clip(np.arange(size) - (not ahead), 0, size - 2)]
