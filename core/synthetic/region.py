"""The land, the climate and the basins of the sample region."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..geometry.grid import Grid
from ..runoff.budyko import fu_runoff
from ..support.arrays import Array, Indices, Mask
from ..terrain.drainage import Drainage, Window

GRID = Grid(440_000.0, 5_250_000.0, 250.0, 250.0, 400, 480)
"""Where the region lies, in UTM zone 33 north."""


@dataclass(frozen=True, eq=False)
class Basins:
    """Whole upstream basins: their outlets, their cells and their areas in km²."""

    outlets: Array
    cells: list[tuple[Window, Mask]]
    area: Array

    def __len__(self) -> int:
        return len(self.cells)

    def means(self, surface: Array) -> Array:
        return np.array([surface[window][inside].mean() for window, inside in self.cells])


class Region:
    """Wet mountains in the north-west that fall to a dry plain in the south-east."""

    def __init__(self, seed: int) -> None:
        self.random = random = np.random.default_rng(seed)
        south, east = np.meshgrid(*(np.linspace(0, 1, n) for n in GRID.shape), indexing="ij")
        upland = np.abs(1 - 0.55 * south - 0.45 * east) ** 1.5
        hills = sum(size * smooth_noise(random, GRID.shape, size) for size in (2, 4, 8, 16, 32))
        rim = (2 * np.abs(south - east)) ** 2
        self.dem: Array = (350 + 1500 * upland + (2 + 3.5 * upland) * hills + 110 * rim).round(1)
        relief = ndimage.gaussian_filter(self.dem, 6)
        self.precipitation: Array = (430 + 0.62 * relief) * np.exp(0.09 * self._noise(35))
        self.pet: Array = 980 - 0.24 * relief + 15 * self._noise(50)
        omega = 1 + 1.5 * np.exp(0.3 * self._noise(40))
        self.runoff = fu_runoff(self.precipitation, self.pet, omega)
        self._drainage = Drainage(self.dem, GRID.cell_width, GRID.cell_height)
        self.gauged, self.ungauged = self._basins(60), self._basins(80)
        error = np.exp(0.004 * random.standard_normal(len(self.gauged)))
        self.gauged_runoff: Array = (self.gauged.means(self.runoff) * error).round(1)

    def rain_gauges(self, count: int = 150) -> tuple[Array, Array]:
        """Where rain is measured, and the mm a year measured there."""
        cells = np.sort(self.random.choice(GRID.size, count, replace=False))
        error = np.exp(0.02 * self.random.standard_normal(count))
        return GRID.centres(cells), (self.precipitation.ravel()[cells] * error).round(1)

    def _noise(self, cells: float) -> Array:
        return smooth_noise(self.random, GRID.shape, cells)

    def _basins(self, count: int) -> Basins:
        area = self._drainage.upstream_area().ravel()
        chosen: list[int] = []
        for cell in self.random.permutation(np.flatnonzero(area > 25)):
            # Two gauges on one reach would tell the same story.
            alike = np.abs(np.log(area[chosen] / area[cell])) < 0.5
            apart = np.hypot(*(GRID.centres(np.array(chosen, dtype=int)) - GRID.centres(cell)).T)
            if (apart > np.where(alike, 1200 * np.sqrt(area[cell]), 4000)).all():
                chosen.append(cell)
            if len(chosen) == count:
                break
        cells: Indices = np.sort(chosen)
        outlets = np.column_stack(np.divmod(cells, GRID.columns))
        return Basins(GRID.centres(cells), list(self._drainage.basins(outlets)), area[cells])


def smooth_noise(random: np.random.Generator, shape: tuple[int, ...], cells: float) -> Array:
    """A field of unit variance that changes over about this many cells."""
    spectrum = ndimage.fourier_gaussian(
        np.fft.rfft2(random.standard_normal(shape)), cells, shape[1]
    )
    field = np.fft.irfft2(spectrum, shape)
    return (field - field.mean()) / field.std()
