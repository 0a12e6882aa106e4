"""Flow records."""

from ..framework.algorithm import Group

GROUP = Group("records", 2, "Flow records", "flow-records")
