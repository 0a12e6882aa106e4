"""Covariance models, their fitting, and the kriging solver, for points and areas alike."""

from .empirical import AZIMUTHS, Empirical, nearest_distances
from .extrapolation import (
    Extrapolation,
    basin_extrapolation,
    beyond_basins,
    beyond_points,
    beyond_range,
    beyond_sizes,
)
from .fitting import Recipe, fit_survey
from .handles import dragged, handles
from .places import Places
from .survey import Departure, Survey, departure
from .transform import suited_transform
from .variogram import REACH, range_ellipse

__all__ = [
    "AZIMUTHS",
    "REACH",
    "Departure",
    "Empirical",
    "Extrapolation",
    "Places",
    "Recipe",
    "Survey",
    "basin_extrapolation",
    "beyond_basins",
    "beyond_points",
    "beyond_range",
    "beyond_sizes",
    "departure",
    "dragged",
    "fit_survey",
    "handles",
    "nearest_distances",
    "range_ellipse",
    "suited_transform",
]
