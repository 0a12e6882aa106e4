"""Design floods."""

from ..framework.algorithm import Group

GROUP = Group("floods", "Floods", "floods")
