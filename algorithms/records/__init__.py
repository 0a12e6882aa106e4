"""Flow records."""

from ..framework.algorithm import Group

GROUP = Group("records", "Flow records", "flow-records")
