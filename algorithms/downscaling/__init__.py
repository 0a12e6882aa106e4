"""Downscaling, and the terrain tools behind it."""

from ..base import Group

GROUP = Group("downscaling", "Downscaling", "downscaling")
