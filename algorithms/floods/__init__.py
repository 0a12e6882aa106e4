"""Design floods."""

from ..framework.algorithm import Group

GROUP = Group("floods", 4, "Floods", "floods")
