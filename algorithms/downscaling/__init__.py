"""Downscaling, and the terrain tools behind it."""

from ..framework.algorithm import Group

GROUP = Group("downscaling", 0, "Downscaling", "downscaling")
