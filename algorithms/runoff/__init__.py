"""Mean annual runoff for ungauged basins."""

from ..framework.algorithm import Group

GROUP = Group("runoff", 0, "Mean annual runoff", "runoff")
