"""Budyko coupled with top-kriging (Qiu et al., section 2.3)."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.grid import Grid
from ..geometry.outline import OutlineLike, as_outlines
from ..geostat.areal import Cells, Polygons
from ..geostat.transform import Transform
from ..geostat.variogram import Variogram
from ..scores.estimates import Estimate, Validation, filled, normal_estimate, placed
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.progress import Progress, part, silent
from .balance import WaterBalance
from .budyko import Budyko
from .climate import Climate, as_table
from .gauged import Gauges, balanced_surface, balanced_targets, checked_mask
from .residuals import Residuals
from .spread import spread_runoff, within
from .topkriging import TopKriging

COUPLINGS = ("auto", "residual", "drift")

_LEAST_FOR_DRIFT = 5


class CoupledRunoff:
    """Runoff from the Budyko curve, corrected by top-kriging of what the curve leaves over.

    Parameters
    ----------
    coupling
        `residual` kriges the curve's residuals, as the paper does. `drift` makes the curve an
        external drift. `auto` takes the one with the smaller leave-one-out RMSE.
    fit, omega
        As for `Budyko`.
    variogram, transform, water_balance
        As for `TopKriging`. The residuals take the variogram's shape and refit its size.

    Attributes
    ----------
    coupling, variogram, power
        After `fit`: the coupling in use, the variogram of the residuals where runoff is average,
        and the power of the Budyko estimate by which they grow.
    budyko, topkriging
        The two parts, each fitted on its own.
    contradicted
        As for `TopKriging`.
    """

    def __init__(
        self,
        *,
        coupling: str = "auto",
        fit: str = "least-squares",
        omega: float | None = None,
        variogram: Variogram | None = None,
        transform: Transform | None = None,
        water_balance: bool = True,
    ) -> None:
        if coupling not in COUPLINGS:
            raise InputError(f"'{coupling}' is no coupling; use {', '.join(COUPLINGS)}.")
        self._asked, self._shape, self._balanced = coupling, variogram, water_balance
        self.budyko = Budyko(fit=fit, omega=omega)
        self.topkriging = TopKriging(
            variogram=variogram, transform=transform, water_balance=water_balance
        )

    def fit(
        self,
        outlines: Iterable[OutlineLike],
        runoff: ArrayLike,
        climate: Climate,
        *,
        errors: ArrayLike | None = None,
        progress: Progress = silent,
    ) -> CoupledRunoff:
        """Fit to whole upstream basins in planar coordinates. `errors` are standard errors."""
        gauges = self._gauges = Gauges(
            outlines, runoff, errors, self._shape, part(progress, 0, 0.3)
        )
        network, self._climate = gauges.network, climate
        self.budyko.fit(gauges.observed, climate, progress=part(progress, 0.3, 0.4))
        self.topkriging._fit_gauges(gauges, part(progress, 0.4, 0.5))
        expected = network.merged(self.budyko._expected(climate))
        by_fold = network.merged(network.merged(self.budyko._expected_by_fold()).T).T
        candidates, self._validations = {}, {}
        for index, name in enumerate(self._couplings(len(network))):
            step = part(progress, 0.5 + index / 4, 0.75 + index / 4)
            candidates[name] = Residuals(name, gauges, expected, self._shape, step)
            left_out = _estimate(*candidates[name].leave_one_out(by_fold))
            self._validations[name] = gauges.validation(left_out)
        self.coupling = min(candidates, key=lambda name: self._validations[name].scores().rmse)
        self._residuals = candidates[self.coupling]
        self.variogram, self.power = self._residuals.field.variogram, self._residuals.scatter.power
        balance = WaterBalance(network, self._residuals.denoised())
        self.contradicted = balance.contradicted[network.basin_of]
        self._balance = balance if self._balanced else None
        return self

    def leave_one_out(self) -> Validation:
        """Each basin predicted from the others, with ω refitted and the variogram held fixed."""
        return self._validations[self.coupling]

    def predict(
        self, outlines: Iterable[OutlineLike], climate: Climate, *, progress: Progress = silent
    ) -> Estimate:
        """The mean runoff of each target; NaN where its climate is missing.

        A part of the climate that no target has is top-kriged from the gauged basins.
        """
        targets, table = as_outlines(outlines), as_table(climate)
        if table.shape != (len(targets), as_table(self._climate).shape[1]):
            raise InputError("Each target needs a climate, with the gauged basins' covariates.")
        layers = [None if np.isnan(column).all() else column for column in table.T]
        expected, added = self._spread(Polygons(targets), layers, part(progress, 0, 0.3))
        known = np.isfinite(expected)
        targets = [targets[index] for index in np.flatnonzero(known)]
        value, regional, nugget = self._residuals.predict(
            Polygons(targets), expected[known], part(progress, 0.3, 0.7)
        )
        kriged, step = _estimate(value, regional + nugget + added[known]), part(progress, 0.7, 1)
        return placed(balanced_targets(self._balance, targets, kriged, regional**0.5, step), known)

    def surface(
        self,
        grid: Grid,
        *,
        precipitation: ArrayLike | None = None,
        pet: ArrayLike | None = None,
        mask: ArrayLike | None = None,
        progress: Progress = silent,
    ) -> Estimate:
        """The runoff of each cell, in the grid's shape; NaN where masked or without climate.

        Climate that is not given in the grid's shape, and every covariate, is top-kriged from the
        gauged basins, and the error of that is part of the standard error.
        """
        shown, layers = checked_mask(grid, mask), [_layer(grid, x) for x in (precipitation, pet)]
        wanted = self._gauges.cells(grid, shown, self._balanced)
        cells = Cells(grid, wanted)
        expected, added = self._spread(cells, within(cells, layers), part(progress, 0, 0.5))
        known, cells = np.isfinite(expected), Cells(grid, np.isfinite(filled(expected, wanted)))
        value, regional, nugget = self._residuals.predict(
            cells, expected[known], part(progress, 0.5, 0.9)
        )
        kriged = _estimate(value, regional + nugget + added[known])
        return balanced_surface(self._balance, cells, shown, kriged, part(progress, 0.9, 1))

    def _spread(
        self, targets: Cells | Polygons, layers: list[Array | None], progress: Progress
    ) -> tuple[Array, Array]:
        network = self._gauges.network
        return spread_runoff(self.budyko, network, self._climate, targets, layers, progress)

    def _couplings(self, basins: int) -> tuple[str, ...]:
        if self._asked == "auto":
            return COUPLINGS[1:] if basins >= _LEAST_FOR_DRIFT else ("residual",)
        if self._asked == "drift" and basins < _LEAST_FOR_DRIFT:
            raise InputError(
                f"The drift coupling needs at least {_LEAST_FOR_DRIFT} distinct gauged basins and "
                f"there are {basins}; add more basins, or use the residual coupling."
            )
        return (self._asked,)


def _estimate(value: Array, variance: Array) -> Estimate:
    return normal_estimate(np.maximum(value, 0), np.sqrt(variance))


def _layer(grid: Grid, values: ArrayLike | None) -> Array | None:
    layer = None if values is None else np.asarray(values, dtype=float)
    if layer is not None and layer.shape != grid.shape:
        raise InputError(f"The climate has the shape {layer.shape} and the grid {grid.shape}.")
    return layer
