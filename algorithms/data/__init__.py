"""Getting data in."""

from ..framework.algorithm import Group

GROUP = Group("data", 1, "Data", "files")
