"""Mean annual runoff for ungauged basins."""

from ..framework.algorithm import Group

GROUP = Group("runoff", "Mean annual runoff", "runoff")
