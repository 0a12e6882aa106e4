"""Top-kriging: kriging between basins, nested ones included (Qiu et al., section 2.2)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..geometry.arguments import OutlinesLike, as_outlines
from ..geometry.grid import Grid
from ..geometry.outline import Outline
from ..geostat.basin_field import BasinField, Cells, Polygons, fit_areal_variogram, with_rivals
from ..geostat.plausible import known
from ..geostat.transform import Transform, fit_back_transform, forward, slope
from ..geostat.variogram import Variogram
from ..scores.estimates import Estimate, Validation
from ..support.arguments import require_fitted
from ..support.arrays import Array
from ..support.progress import Progress, part, silent
from .balance import WaterBalance
from .gauged import RunoffGauges, balanced_surface, balanced_targets, checked_mask
from .scatter import Scatter, fit_scatter


class TopKriging:
    """Runoff in ungauged basins from that of the gauged basins around and within each.

    Parameters
    ----------
    variogram, transform
        The point variogram, and the transform of the runoff that the variogram describes. By
        default an exponential model, of one scale or two, is fitted to the runoff by restricted
        maximum likelihood, and the errors allow for its uncertainty. A given one is taken as known.
    water_balance
        Whether the cells over a gauged basin, and targets that tile the basin, must average to
        the runoff at its gauge.

    Attributes
    ----------
    variogram
        After `fit`: the point variogram in use. Its nugget is what a basin shares with no other,
        and averages out of a target that is larger than every gauged basin.
    contradicted
        True for each gauge that disagrees with the gauges upstream, and so is left out of the
        water balance.

    References
    ----------
    Qiu, Chen, Hu, Liu, Huang and Gao, *Hydro-stochastic interpolation coupling with Budyko
    approach for prediction of mean annual runoff*, section 2.2.

    Examples
    --------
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
        self._given_variogram = variogram
        self._transform = transform or Transform()
        self._keeps_balance = water_balance

    def fit(
        self,
        outlines: OutlinesLike,
        runoff: ArrayLike,
        *,
        errors: ArrayLike | None = None,
        progress: Progress = silent,
    ) -> TopKriging:
        """Fit the model to gauged basins.

        Parameters
        ----------
        outlines
            The whole area upstream of each gauge, as coordinate rings or anything with
            `__geo_interface__`, in planar coordinates such as metres. Basins may be nested.
        runoff
            The mean runoff of each basin, in mm a year or any other unit per area.
        errors
            The standard error of each gauge, in the runoff's unit. By default gauges are exact.
        progress
            Called with the share of the work that is done, 0 to 1. Raise in it to cancel.

        Returns
        -------
        The fitted model.
        """
        gauges = RunoffGauges(
            outlines, runoff, errors, self._given_variogram, part(progress, 0, 0.6)
        )
        return self._fit_gauges(gauges, part(progress, 0.6, 1))

    def leave_one_out(self) -> Validation:
        """Predict each gauged basin from the other basins, with the variogram held fixed.

        Returns
        -------
        The observed and the predicted runoff, in the runoff's unit.
        """
        require_fitted(self, "_balance")
        mean, variance = self._field.leave_one_out()
        return self._gauges.validation(self._estimate(mean, variance))

    def predict(self, outlines: OutlinesLike, *, progress: Progress = silent) -> Estimate:
        """Estimate the mean runoff of other basins.

        Parameters
        ----------
        outlines
            The target polygons, in the coordinates of the gauged basins.
        progress
            Called with the share of the work that is done, 0 to 1. Raise in it to cancel.

        Returns
        -------
        Each target's runoff with its standard error and 95 % limits, in the runoff's unit.
        """
        require_fitted(self, "_balance")
        targets = as_outlines(outlines)
        kriged, regional_se = self._kriged(targets, part(progress, 0, 0.7))
        return balanced_targets(self._balance, targets, kriged, regional_se, part(progress, 0.7, 1))

    def surface(
        self, grid: Grid, *, mask: ArrayLike | None = None, progress: Progress = silent
    ) -> Estimate:
        """Estimate the mean runoff of each cell of a grid.

        Parameters
        ----------
        grid
            The cells, in the coordinates of the gauged basins.
        mask
            True for the cells to estimate, in the grid's shape. By default, all cells.
        progress
            Called with the share of the work that is done, 0 to 1. Raise in it to cancel.

        Returns
        -------
        Runoff with its standard error and 95 % limits, in the runoff's unit and the grid's shape;
        NaN outside the mask.
        """
        require_fitted(self, "_balance")
        shown = checked_mask(grid, mask)
        cells = Cells(grid, self._gauges.cells_to_compute(grid, shown, self._keeps_balance))
        mean, variance = self._field.predict(cells, progress=part(progress, 0, 0.9))
        kriged = self._estimate(mean, variance + self._field.nugget_variance(cells))
        return balanced_surface(self._balance, cells, shown, kriged, part(progress, 0.9, 1))

    def _kriged(self, targets: Sequence[Outline], progress: Progress) -> tuple[Estimate, Array]:
        """The targets' runoff before the water balance, and its standard error without nugget."""
        polygons = Polygons(targets)
        mean, variance = self._field.predict(polygons, progress=progress)
        kriged = self._estimate(mean, variance + self._field.nugget_variance(polygons))
        return kriged, self._estimate(mean, variance).se

    def _fit_gauges(self, gauges: RunoffGauges, progress: Progress) -> TopKriging:
        self._gauges = gauges
        basin_set, runoff = gauges.basin_set, gauges.runoff
        transformed = forward(self._transform, runoff)
        transform_slope = slope(self._transform, runoff)
        noise = None if gauges.noise is None else gauges.noise * transform_slope**2
        constant_mean = np.ones((len(runoff), 1))
        block = basin_set.block(transformed, constant_mean, noise=noise)
        if self._given_variogram:
            plausible = known(self._given_variogram)
        else:
            fitted = fit_areal_variogram(basin_set, block, part(progress, 0, 0.7))
            plausible = with_rivals(basin_set, block, fitted, part(progress, 0.7, 1))
        self._field = BasinField(basin_set, block, plausible)
        self.variogram = self._field.variogram

        mean, variance = self._field.leave_one_out()
        self._back_transform = fit_back_transform(
            self._transform, "calibrated", runoff, mean, variance
        )
        self._scatter = self._fit_scatter(mean)

        denoised = runoff + (self._field.denoised() - transformed) / transform_slope
        balance = WaterBalance(basin_set, denoised)
        self.contradicted = balance.contradicted[basin_set.basin_of]
        self._balance = balance if self._keeps_balance else None
        return self

    def _fit_scatter(self, mean: Array) -> Scatter:
        """How the leave-one-out errors grow with runoff, unless the user has chosen the model."""
        if self._given_variogram is not None or self._transform.name != "none" or self._field.flat:
            return Scatter()
        # Under the fitted variogram alone, or the scatter would undo what its rivals add.
        _, variance = self._field.system.leave_one_out()
        standardised_errors = (self._gauges.runoff - np.maximum(mean, 0)) / np.sqrt(variance)
        scatter = fit_scatter(standardised_errors, mean)
        return scatter if scatter.power else Scatter()

    def _estimate(self, mean: Array, variance: Array) -> Estimate:
        """Runoff in its own unit, from the kriged mean and variance of the transformed runoff."""
        if self._scatter.power:
            mean = np.maximum(mean, 0)  # Or a dry basin's narrow interval could lie below zero.
        variance = variance * self._scatter.at(mean) ** 2
        return self._back_transform.estimate(mean, variance, self._field.plausible.freedom)
