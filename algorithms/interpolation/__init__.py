"""Surfaces from values at points."""

from ..framework.algorithm import Group

GROUP = Group("interpolation", 0, "Interpolation", "interpolation")
