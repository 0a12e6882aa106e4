"""The user's choices, as the readers receive them."""

from __future__ import annotations

import re
from dataclasses import dataclass, fields, replace


@dataclass(frozen=True)
class Setting:
    """A choice of the user's, with the words by which a message can point to it.

    `value` is empty if the user left the choice open. `name` is what the command line calls the
    choice, and `label` adds what the form calls it. Both are empty if the choice is not offered.
    """

    value: str = ""
    name: str = ""
    label: str = ""


@dataclass(frozen=True)
class TableOptions:
    """The choices that settle what a table leaves open."""

    encoding: Setting = Setting()
    decimal: Setting = Setting()
    date_order: Setting = Setting()
    utc_offset: Setting = Setting()
    flow_unit: Setting = Setting()
    flow_area: Setting = Setting()
    station_column: Setting = Setting()
    date_column: Setting = Setting()
    year_column: Setting = Setting()
    month_column: Setting = Setting()
    flow_column: Setting = Setting()
    only_stations: Setting = Setting()
    true_unit: Setting = Setting()
    p_unit: Setting = Setting()
    t_unit: Setting = Setting()
    station_id: Setting = Setting()
    year_start: Setting = Setting()

    def beside_flows(self) -> TableOptions:
        """The choices for a run's other tables, which have columns and stations of their own."""
        of_the_flows = [f.name for f in fields(self) if f.name.endswith("_column")]
        return replace(self, **dict.fromkeys([*of_the_flows, "flow_area"], Setting()))

    def wanted_stations(self) -> tuple[str, ...]:
        """The beginnings of the ids to read, in capitals."""
        return tuple(re.findall(r"[^\s,;]+", self.only_stations.value.upper())) or ("",)
