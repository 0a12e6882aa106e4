"""The driving surfaces that HASM starts from: tuned once, then made for any subset of samples."""

from __future__ import annotations

from concurrent.futures import Executor
from functools import partial
from typing import Callable, Optional

import numpy as np

from ..geostat.field import PointField
from ..geostat.places import Places
from ..geostat.survey import Survey
from ..geostat.variogram import Variogram
from ..support.arrays import Array
from ..support.progress import Progress
from .idw import Idw, IdwSurface
from .kriging import fit_variogram
from .spline import Spline, SplineSurface
from .tuning import spacing_of

DRIVERS = ("kriging", "idw", "spline", "trend")

Driver = Callable[[Array, Optional[Executor], Progress], Array]
"""A surface, as a function from target points to their values."""

DriverMaker = Callable[[Array, Array], Driver]
"""A function from the samples' points and values to a surface, with settings already chosen."""


def tune_driver(
    name: str, places: Places, variogram: Variogram | None, progress: Progress
) -> DriverMaker:
    """Choose the settings of one of `DRIVERS` on all the places."""
    points, values = places.points, places.values
    if name == "kriging":
        variogram = variogram or fit_variogram(points, values, progress=progress)
        return partial(_kriged_surface, variogram)
    if name == "idw":
        idw = Idw().fit(points, values, progress=progress)
        return partial(IdwSurface, power=idw.power, neighbours=idw.neighbours)
    if name == "spline":
        spline = Spline(kind="regularised").fit(points, values, progress=progress)
        return partial(
            SplineSurface,
            kind="regularised",
            weight=spline.weight,
            neighbours=spline.neighbours,
            spacing=spacing_of(points),
        )
    return _fitted_plane


def _kriged_surface(variogram: Variogram, points: Array, values: Array) -> Driver:
    field = PointField(Survey(points, values), variogram)

    def surface(targets: Array, executor: Executor | None, progress: Progress) -> Array:
        kriged, _ = field.predict(
            targets, with_variance=False, executor=executor, progress=progress
        )
        return kriged

    return surface


def _fitted_plane(points: Array, values: Array) -> Driver:
    centre = points.mean(axis=0)
    gradient = np.linalg.lstsq(points - centre, values - values.mean(), rcond=1e-6)[0]

    def surface(targets: Array, executor: Executor | None, progress: Progress) -> Array:
        return values.mean() + (targets - centre) @ gradient

    return surface
