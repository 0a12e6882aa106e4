"""Budyko coupled with top-kriging (Qiu et al., section 2.3)."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.arguments import OutlinesLike, as_outlines
from ..geometry.grid import Grid
from ..geometry.outline import Outline
from ..geostat.basin_field import Cells, Polygons
from ..geostat.transform import Transform
from ..geostat.variogram import Variogram
from ..scores.estimates import Estimate, Validation, filled
from ..support.arguments import require_fitted
from ..support.arrays import Array
from ..support.errors import InputError
from ..support.progress import Progress, part, silent
from .balance import WaterBalance
from .budyko import Budyko
from .climate import Climate, as_table, spread_variables, without_climate
from .gauged import RunoffGauges, balanced_surface, balanced_targets, checked_mask
from .residuals import Residuals
from .spread import climate_in_cells, spread_runoff
from .topkriging import TopKriging

COUPLINGS = ("auto", "residual", "drift")

_LEAST_FOR_DRIFT = 5
"""The fewest basins to which a drift is fitted. A judgement, not fitted."""


class CoupledRunoff:
    """Runoff from the Budyko curve, corrected by top-kriging of what the curve leaves over.

    Parameters
    ----------
    coupling
        `residual` kriges the curve's residuals, as the paper does. `drift` makes the curve an
        external drift. `auto` takes the coupling with the smaller leave-one-out RMSE.
    fit, omega
        As for `Budyko`.
    variogram, transform, water_balance
        As for `TopKriging`. The residuals take the variogram's shape and refit its size.

    Attributes
    ----------
    coupling
        After `fit`: the coupling in use, `residual` or `drift`.
    variogram
        The point variogram of the residuals, where runoff is average.
    power
        The residuals grow as the Budyko estimate to this power, 0 to 1.
    budyko, topkriging
        The two methods, each fitted on its own.
    contradicted
        As for `TopKriging`.

    References
    ----------
    Qiu, Chen, Hu, Liu, Huang and Gao, *Hydro-stochastic interpolation coupling with Budyko
    approach for prediction of mean annual runoff*, section 2.3.

    Examples
    --------
    >>> def square(x): return [(x, 0), (x + 1e4, 0), (x + 1e4, 1e4), (x, 1e4)]
    >>> basins = [square(x * 1e4) for x in (0, 1, 3, 4)]
    >>> climate = Climate(precipitation=[900, 950, 1100, 1150], pet=[800] * 4)
    >>> model = CoupledRunoff().fit(basins, [300, 350, 450, 500], climate)
    >>> estimate = model.predict([square(2e4)], Climate([1025], [800]))
    >>> round(float(estimate.value[0]), -1)
    400.0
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
        self._requested_coupling = coupling
        self._given_variogram = variogram
        self._keeps_balance = water_balance
        self.budyko = Budyko(fit=fit, omega=omega)
        self.topkriging = TopKriging(
            variogram=variogram, transform=transform, water_balance=water_balance
        )

    def fit(
        self,
        outlines: OutlinesLike,
        runoff: ArrayLike,
        climate: Climate,
        *,
        errors: ArrayLike | None = None,
        progress: Progress = silent,
    ) -> CoupledRunoff:
        """Fit the curve, top-kriging and their coupling to gauged basins.

        Parameters
        ----------
        outlines
            The whole area upstream of each gauge, as coordinate rings or anything with
            `__geo_interface__`, in planar coordinates such as metres. Basins may be nested.
        runoff
            The mean runoff of each basin, in mm a year.
        climate
            The climate of the same basins, with no missing value.
        errors
            The standard error of each gauge, in mm a year. By default gauges are exact.
        progress
            Called with the share of the work that is done, 0 to 1. Raise in it to cancel.

        Returns
        -------
        The fitted model.
        """
        gauges = RunoffGauges(
            outlines, runoff, errors, self._given_variogram, part(progress, 0, 0.3)
        )
        self._gauges = gauges
        self._climate = climate
        self.budyko.fit(gauges.observed, climate, progress=part(progress, 0.3, 0.4))
        self.topkriging._fit_gauges(gauges, part(progress, 0.4, 0.5))

        candidates = self._fit_couplings(part(progress, 0.5, 1))
        self._validations = self._validate(candidates)
        self.coupling = min(candidates, key=lambda name: self._validations[name].scores().rmse)
        self._residuals = candidates[self.coupling]
        self.variogram = self._residuals.field.variogram
        self.power = self._residuals.scatter.power

        balance = WaterBalance(gauges.basin_set, self._residuals.denoised())
        self.contradicted = balance.contradicted[gauges.basin_set.basin_of]
        self._balance = balance if self._keeps_balance else None
        return self

    def leave_one_out(self) -> Validation:
        """Predict each gauged basin from the others, with ω refitted and the variogram held fixed.

        Returns
        -------
        The observed and the predicted runoff, in mm a year.
        """
        require_fitted(self, "_balance")
        return self._validations[self.coupling]

    def predict(
        self, outlines: OutlinesLike, climate: Climate, *, progress: Progress = silent
    ) -> Estimate:
        """Estimate the mean runoff of other basins.

        Parameters
        ----------
        outlines
            The target polygons, in the coordinates of the gauged basins.
        climate
            The climate of the targets, with the same covariates as the gauged basins. A target
            with a NaN is estimated by top-kriging alone. However, where the targets have some
            precipitation or PET, a variable that is NaN for them all is top-kriged from the
            gauged basins.
        progress
            Called with the share of the work that is done, 0 to 1. Raise in it to cancel.

        Returns
        -------
        Each target's runoff with its standard error and 95 % limits, in mm a year.
        """
        require_fitted(self, "_balance")
        targets = as_outlines(outlines)
        if as_table(climate).shape != (len(targets), as_table(self._climate).shape[1]):
            raise InputError("Each target needs a climate, with the gauged basins' covariates.")
        alone = without_climate(climate)
        parts = np.empty((4, len(targets)))  # Value, standard error and the two limits.
        regional_se = np.empty(len(targets))
        if not alone.all():
            coupled, regional_se[~alone] = self._kriged(
                list(compress(targets, ~alone)), climate[~alone], part(progress, 0, 0.6)
            )
            parts[:, ~alone] = tuple(coupled)
        if alone.any():
            kriged, regional_se[alone] = self.topkriging._kriged(
                list(compress(targets, alone)), part(progress, 0.6, 0.7)
            )
            parts[:, alone] = tuple(kriged)
        # Balanced together, because targets of both kinds may tile one gauged basin.
        return balanced_targets(
            self._balance, targets, Estimate(*parts), regional_se, part(progress, 0.7, 1)
        )

    def surface(
        self,
        grid: Grid,
        *,
        precipitation: ArrayLike | None = None,
        pet: ArrayLike | None = None,
        mask: ArrayLike | None = None,
        progress: Progress = silent,
    ) -> Estimate:
        """Estimate the mean runoff of each cell of a grid.

        Climate that is not given, and every covariate, is top-kriged from the gauged basins. The
        error of that kriging is part of the standard error.

        Parameters
        ----------
        grid
            The cells, in the coordinates of the gauged basins.
        precipitation, pet
            The climate of each cell, in mm a year and in the grid's shape.
        mask
            True for the cells to estimate, in the grid's shape. By default, all cells.
        progress
            Called with the share of the work that is done, 0 to 1. Raise in it to cancel.

        Returns
        -------
        Runoff with its standard error and 95 % limits, in mm a year and in the grid's shape; NaN
        outside the mask and where the climate is missing.
        """
        require_fitted(self, "_balance")
        shown = checked_mask(grid, mask)
        cells = Cells(grid, self._gauges.cells_to_compute(grid, shown, self._keeps_balance))
        layers = climate_in_cells(cells, precipitation, pet)
        expected, climate_variance = spread_runoff(
            self.budyko, self._gauges.basin_set, cells, layers, part(progress, 0, 0.5)
        )
        known = np.isfinite(expected)
        known_cells = Cells(grid, np.isfinite(filled(expected, cells.wanted)))
        runoff, regional_variance, nugget_variance = self._residuals.predict(
            known_cells, expected[known], part(progress, 0.5, 0.9)
        )
        variance = regional_variance + nugget_variance + climate_variance[known]
        kriged = self._residuals.estimate(runoff, variance)
        return balanced_surface(self._balance, known_cells, shown, kriged, part(progress, 0.9, 1))

    def _kriged(
        self, targets: Sequence[Outline], climate: Climate, progress: Progress
    ) -> tuple[Estimate, Array]:
        """The targets' runoff before the water balance, and its standard error without nugget."""
        columns = zip(as_table(climate).T, spread_variables(climate))
        layers = [None if is_spread else column for column, is_spread in columns]
        expected, climate_variance = spread_runoff(
            self.budyko, self._gauges.basin_set, Polygons(targets), layers, part(progress, 0, 0.4)
        )
        runoff, regional_variance, nugget_variance = self._residuals.predict(
            Polygons(targets), expected, part(progress, 0.4, 1)
        )
        variance = regional_variance + nugget_variance + climate_variance
        return self._residuals.estimate(runoff, variance), regional_variance**0.5

    def _fit_couplings(self, progress: Progress) -> dict[str, Residuals]:
        """The fitted residuals of each coupling that is worth trying."""
        basin_set = self._gauges.basin_set
        expected = basin_set.merged(self.budyko._expected(self._climate))
        candidates = {}
        for index, name in enumerate(self._couplings_to_try(len(basin_set))):
            step = part(progress, index / 2, (index + 1) / 2)
            candidates[name] = Residuals(name, self._gauges, expected, self._given_variogram, step)
        return candidates

    def _validate(self, candidates: dict[str, Residuals]) -> dict[str, Validation]:
        """The leave-one-out validation of each coupling."""
        basin_set = self._gauges.basin_set
        # Basins with the same outline are merged along both axes: the basins, then the folds.
        expected_by_fold = basin_set.merged(self.budyko._expected_by_fold())
        expected_by_fold = basin_set.merged(expected_by_fold.T).T
        validations = {}
        for name, residuals in candidates.items():
            runoff, variance = residuals.leave_one_out(expected_by_fold)
            validations[name] = self._gauges.validation(residuals.estimate(runoff, variance))
        return validations

    def _couplings_to_try(self, basins: int) -> tuple[str, ...]:
        if self._requested_coupling == "auto":
            return ("residual", "drift") if basins >= _LEAST_FOR_DRIFT else ("residual",)
        if self._requested_coupling == "drift" and basins < _LEAST_FOR_DRIFT:
            raise InputError(
                f"The drift coupling needs at least {_LEAST_FOR_DRIFT} distinct gauged basins and "
                f"there are {basins}; add more basins, or use the residual coupling."
            )
        return (self._requested_coupling,)
