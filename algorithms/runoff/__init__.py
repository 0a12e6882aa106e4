"""Mean annual runoff for ungauged basins."""

from ..base import Group

GROUP = Group("runoff", "Mean annual runoff", "runoff")
