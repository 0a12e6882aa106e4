"""From monthly gauge records to a regional account."""

from ..base import Group

GROUP = Group("yield", "Water yield", "water-yield")
