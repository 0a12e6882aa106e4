"""Surfaces from values at points."""

from ..framework.algorithm import Group

GROUP = Group("interpolation", 8, "Interpolation", "interpolation")
