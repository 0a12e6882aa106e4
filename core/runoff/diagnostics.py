"""What a report shows of a fitted model, and what a user should be warned of."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.outline import Outline, centroids, joint_bounds
from ..geostat.basin_field import BasinField
from ..scores.estimates import Validation
from ..support.arrays import Array, Indices, Mask
from .budyko import Budyko
from .coupled import CoupledRunoff
from .topkriging import TopKriging

_NO_GAUGES: Indices = np.empty(0, dtype=int)
_COUPLING_NAMES = {"residual": "Coupled, residual", "drift": "Coupled, drift"}


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """The checks on a fitted model. Indices count the gauged basins in the order given.

    Attributes
    ----------
    validations
        The leave-one-out validation of each method that was fitted, by the method's name.
    chosen
        The name of the method that makes the estimates.
    fields
        The kriged fields, by what each describes.
    twins
        The groups of basins that have the same outline.
    contradicted
        The gauges that the water balance cannot honour. Empty if no balance is kept.
    strained
        The gauges that, taken as exact, make some land almost dry or very wet.
    budyko
        The fitted curve, if the model has one.
    """

    validations: dict[str, Validation]
    chosen: str
    fields: dict[str, BasinField]
    twins: list[Indices]
    contradicted: Indices
    strained: Indices
    budyko: Budyko | None

    @property
    def validation(self) -> Validation:
        """The validation of the chosen method."""
        return self.validations[self.chosen]

    def rmse(self, method: str) -> float:
        """The leave-one-out RMSE of a method in `validations`."""
        return self.validations[method].scores().rmse


def diagnose(model: Budyko | TopKriging | CoupledRunoff) -> Diagnostics:
    """The diagnostics of any fitted model of mean annual runoff."""
    if isinstance(model, Budyko):
        return Diagnostics(
            validations={"Budyko": model.leave_one_out()},
            chosen="Budyko",
            fields={},
            twins=[],
            contradicted=_NO_GAUGES,
            strained=_NO_GAUGES,
            budyko=model,
        )
    if isinstance(model, TopKriging):
        validations = {"Top-kriging": model.leave_one_out()}
        chosen = "Top-kriging"
        fields = {"Runoff": model._field}
        budyko = None
    else:
        validations = {
            "Budyko": model.budyko.leave_one_out(),
            "Top-kriging": model.topkriging.leave_one_out(),
        }
        for coupling, validation in model._validations.items():
            validations[_COUPLING_NAMES[coupling]] = validation
        chosen = _COUPLING_NAMES[model.coupling]
        fields = {
            "Runoff": model.topkriging._field,
            "Residuals of the curve": model._residuals.field,
        }
        budyko = model.budyko
    basin_set = model._gauges.basin_set
    contradicted = strained = _NO_GAUGES
    if model._balance is not None:
        contradicted = np.flatnonzero(model.contradicted)
        strained = np.flatnonzero(model._balance.strained[basin_set.basin_of])
    return Diagnostics(
        validations, chosen, fields, basin_set.twins(), contradicted, strained, budyko
    )


def far_from(gauged: Sequence[Outline], targets: Sequence[Outline]) -> Mask:
    """The targets farther from every gauged basin than half the span of the gauged region."""
    west, south, east, north = joint_bounds(gauged)
    distance, _ = cKDTree(centroids(gauged)).query(centroids(targets))
    return distance > np.hypot(east - west, north - south) / 2


def error_table(validation: Validation) -> dict[str, float]:
    """The rows of the paper's Table 2 that `Scores` lacks; relative errors in per cent."""
    absolute = np.abs(validation.errors)
    flowing = validation.observed > 0
    relative: Array = 100 * absolute[flowing] / validation.observed[flowing]
    if not flowing.any():
        relative = np.array([np.nan])
    return {
        "Mean squared error": float(np.mean(absolute**2)),
        "Largest absolute error": float(absolute.max()),
        "Smallest absolute error": float(absolute.min()),
        "Largest relative error, %": float(relative.max()),
        "Smallest relative error, %": float(relative.min()),
    }
