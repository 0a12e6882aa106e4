"""Streamflow simulation and shortage risk."""

from ..framework.algorithm import Group

GROUP = Group("streamflow", 5, "Streamflow and shortage", "shortage")
