"""Flow on any river."""

from ..framework.algorithm import Group

GROUP = Group("rivers", 3, "Flow on any river", "river-network")

MODEL_FILES = "River models (*.basinwise)"
