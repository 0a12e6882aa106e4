"""Mean annual runoff for ungauged basins."""

from ..framework.algorithm import Group

GROUP = Group("runoff", 6, "Mean annual runoff", "runoff")
