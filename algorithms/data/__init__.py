"""Getting data in."""

from ..base import Group

GROUP = Group("data", "Data", "files")
