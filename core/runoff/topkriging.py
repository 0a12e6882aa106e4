"""Top-kriging: kriging between basins, nested ones included (Qiu et al., section 2.2)."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.grid import Grid
from ..geometry.outline import OutlineLike, as_outlines
from ..geostat.areal import ArealField, Cells, Polygons, fit_areal_variogram
from ..geostat.transform import Transform, fit_back_transform, forward, slope
from ..geostat.variogram import Variogram
from ..scores.estimates import Estimate, Validation
from ..support.arrays import Array
from ..support.progress import Progress, part, silent
from .balance import WaterBalance
from .gauged import Gauges, balanced_surface, balanced_targets, checked_mask
from .scatter import Scatter, fit_scatter


class TopKriging:
    """Runoff in ungauged basins from that of the gauged basins around and within them.

    Parameters
    ----------
    variogram, transform
        The point variogram, and the transform of the runoff that it describes. Without one, an
        exponential model is fitted by restricted maximum likelihood.
    water_balance
        Make the surface over a gauged basin, and targets that tile it, return the gauge.

    Attributes
    ----------
    variogram
        After `fit`: the point variogram in use. Its nugget is what a basin shares with no other.
    contradicted
        Which gauges disagree with those upstream of them, and are left out of the balance.

    >>> def square(x): return [(x, 0), (x + 1e4, 0), (x + 1e4, 1e4), (x, 1e4)]
    >>> model = TopKriging().fit([square(x * 1e4) for x in (0, 1, 3, 4)], [300, 350, 450, 500])
    >>> round(float(model.predict([square(2e4)]).value[0]))
    400
    """

    def __init__(
        self,
        *,
        variogram: Variogram | None = None,
        transform: Transform | None = None,
        water_balance: bool = True,
    ) -> None:
        self._given, self._transform = variogram, transform or Transform()
        self._balanced = water_balance

    def fit(
        self,
        outlines: Iterable[OutlineLike],
        runoff: ArrayLike,
        *,
        errors: ArrayLike | None = None,
        progress: Progress = silent,
    ) -> TopKriging:
        """Fit to whole upstream basins in planar coordinates. `errors` are standard errors."""
        gauges = Gauges(outlines, runoff, errors, self._given, part(progress, 0, 0.6))
        return self._fit_gauges(gauges, part(progress, 0.6, 1))

    def leave_one_out(self) -> Validation:
        """Each basin predicted from the others, with the variogram held fixed."""
        return self._gauges.validation(self._estimate(*self._field.leave_one_out()))

    def predict(self, outlines: Iterable[OutlineLike], *, progress: Progress = silent) -> Estimate:
        """The mean runoff of each target."""
        targets = as_outlines(outlines)
        mean, variance = self._field.predict(Polygons(targets), progress=part(progress, 0, 0.7))
        kriged = self._estimate(mean, variance + self.variogram.nugget)
        regional_se = self._estimate(mean, variance).se
        return balanced_targets(self._balance, targets, kriged, regional_se, part(progress, 0.7, 1))

    def surface(
        self, grid: Grid, *, mask: ArrayLike | None = None, progress: Progress = silent
    ) -> Estimate:
        """The runoff of each cell, in the grid's shape; NaN where `mask` is False."""
        shown = checked_mask(grid, mask)
        cells = Cells(grid, self._gauges.cells(grid, shown, self._balanced))
        mean, variance = self._field.predict(cells, progress=part(progress, 0, 0.9))
        kriged = self._estimate(mean, variance + self.variogram.nugget)
        return balanced_surface(self._balance, cells, shown, kriged, part(progress, 0.9, 1))

    def _fit_gauges(self, gauges: Gauges, progress: Progress) -> TopKriging:
        self._gauges, network, runoff = gauges, gauges.network, gauges.runoff
        rate = slope(self._transform, runoff)
        noise = None if gauges.noise is None else gauges.noise * rate**2
        values = forward(self._transform, runoff)
        block = network.block(values, np.ones((len(runoff), 1)), noise=noise)
        self.variogram = self._given or fit_areal_variogram(network, block, progress)
        self._field = ArealField(network, block, self.variogram)
        mean, variance = self._field.leave_one_out()
        self._back = fit_back_transform(self._transform, "calibrated", runoff, mean, variance)
        self._scatter = Scatter()
        if self._given is None and self._transform.name == "none" and not self._field.flat:
            found = fit_scatter((runoff - np.maximum(mean, 0)) / np.sqrt(variance), mean)
            self._scatter = found if found.power else self._scatter
        balance = WaterBalance(network, runoff + (self._field.denoised() - values) / rate)
        self.contradicted = balance.contradicted[network.basin_of]
        self._balance = balance if self._balanced else None
        return self

    def _estimate(self, mean: Array, variance: Array) -> Estimate:
        if self._scatter.power:
            mean = np.maximum(mean, 0)  # Or a dry basin's narrow interval could lie below zero.
        return self._back.estimate(mean, variance * self._scatter.at(mean) ** 2)
