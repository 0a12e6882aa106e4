"""From monthly gauge records to a regional account."""

from ..framework.algorithm import Group

GROUP = Group("yield", 0, "Water yield", "runoff#water-yield")
