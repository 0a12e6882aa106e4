"""Streamflow simulation and shortage risk."""

from ..framework.algorithm import Group

GROUP = Group("streamflow", "Streamflow and shortage", "streamflow")
