"""What a report shows of a fitted model, and what a user should be warned of."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..geometry.outline import Outline, centroids, joint_bounds
from ..geostat.areal import ArealField
from ..scores.estimates import Validation
from ..support.arrays import Array, Indices, Mask
from .budyko import Budyko
from .coupled import CoupledRunoff
from .topkriging import TopKriging

_COUPLED = {"residual": "Coupled, residual", "drift": "Coupled, drift"}


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """The validation of each method, the name of the one in use, and its kriged fields."""

    validations: dict[str, Validation]
    chosen: str
    fields: dict[str, ArealField]
    twins: list[Indices]
    strained: Indices
    budyko: Budyko | None


def diagnose(model: Budyko | TopKriging | CoupledRunoff) -> Diagnostics:
    if isinstance(model, Budyko):
        return Diagnostics({"Budyko": model.leave_one_out()}, "Budyko", {}, [], np.arange(0), model)
    network, balance = model._gauges.network, model._balance
    twins = network.twins()
    strained = np.flatnonzero(balance.strained[network.basin_of] if balance else [])
    if isinstance(model, TopKriging):
        validations = {"Top-kriging": model.leave_one_out()}
        return Diagnostics(
            validations, "Top-kriging", {"Runoff": model._field}, twins, strained, None
        )
    return Diagnostics(
        {
            "Budyko": model.budyko.leave_one_out(),
            "Top-kriging": model.topkriging.leave_one_out(),
            **{_COUPLED[name]: found for name, found in model._validations.items()},
        },
        _COUPLED[model.coupling],
        {"Runoff": model.topkriging._field, "Residuals of the curve": model._residuals.field},
        twins,
        strained,
        model.budyko,
    )


def far_from(gauged: Sequence[Outline], targets: Sequence[Outline]) -> Mask:
    """The targets farther from every gauged basin than half the span of them all."""
    west, south, east, north = joint_bounds(gauged)
    distance, _ = cKDTree(centroids(gauged)).query(centroids(targets))
    return distance > np.hypot(east - west, north - south) / 2


def error_table(validation: Validation) -> dict[str, float]:
    """The rows of the paper's Table 2 that `Scores` lacks; relative errors in per cent."""
    size, observed = np.abs(validation.errors), validation.observed
    relative: Array = 100 * size[observed > 0] / observed[observed > 0]
    relative = relative if len(relative) else np.array([np.nan])
    return {
        "Mean squared error": float(np.mean(size**2)),
        "Largest absolute error": float(size.max()),
        "Smallest absolute error": float(size.min()),
        "Largest relative error, %": float(relative.max()),
        "Smallest relative error, %": float(relative.min()),
    }
