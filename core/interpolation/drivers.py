"""First surfaces for HASM: tuned once, and then made for any subset of the samples."""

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
from .spline import Spline

DRIVERS = ("kriging", "idw", "spline", "trend")

Driver = Callable[[Array, Optional[Executor], Progress], Array]


def tuned_driver(
    name: str, places: Places, variogram: Variogram | None, progress: Progress
) -> Callable[[Array, Array], Driver]:
    points, values = places.points, places.values
    if name == "kriging":
        return partial(_kriged, variogram or fit_variogram(points, values, progress=progress))
    if name == "idw":
        idw = Idw().fit(points, values, progress=progress)
        return partial(IdwSurface, power=idw.power, neighbours=idw.neighbours)
    return Spline().fit(points, values, progress=progress)._through if name == "spline" else _plane


def _kriged(variogram: Variogram, points: Array, values: Array) -> Driver:
    field = PointField(Survey(points, values), variogram)
    return lambda targets, executor, progress: field.predict(
        targets, with_variance=False, executor=executor, progress=progress
    )[0]


def _plane(points: Array, values: Array) -> Driver:
    centre = points.mean(axis=0)
    tilt = np.linalg.lstsq(points - centre, values - values.mean(), rcond=1e-6)[0]
    return lambda targets, executor, progress: values.mean() + (targets - centre) @ tilt
