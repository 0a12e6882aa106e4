"""Getting data in."""

from ..framework.algorithm import Group

GROUP = Group("data", "Data", "files")
