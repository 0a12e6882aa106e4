"""Streamflow simulation and shortage risk."""

from ..base import Group

GROUP = Group("streamflow", "Streamflow and shortage", "streamflow")
