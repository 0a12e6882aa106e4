"""Surfaces from values at points."""

from ..base import Group

GROUP = Group("interpolation", "Interpolation", "interpolation")
