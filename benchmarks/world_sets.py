"""The gauges of four continents, with their basins' daily weather."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from cases import DATA

GROUPS = {
    "north_america": ("usa_daymet", "usa_era5land", "usa_large_rain_gauges", "north_america"),
    **{name: (name,) for name in ("britain", "danube", "australia_south", "brazil_south", "chile")},
}
"""The sets that are withheld together. The North American ones share gauges."""

GROUP_OF = {name: group for group, names in GROUPS.items() for name in names}

ROUNDED = ("north_america", "britain", "danube", "australia_south", "brazil_south", "chile")
"""Their runoff is rounded to 0.01 mm."""

A_DAY_LATE = ("australia_south", "usa_large_rain_gauges")
"""Their flows are dated a day later than their weather."""


def withheld_networks(group):
    """Where `scripts/train withheld` puts the networks that saw none of a group."""
    return Path(__file__).resolve().parents[1] / f"build/networks_without_{group}.npz"


@dataclass(frozen=True)
class WorldSet:
    """The tables are in mm and °C by [date, basin]."""

    name: str
    table: pd.DataFrame
    dates: np.ndarray
    rain: np.ndarray
    temperature: np.ndarray
    runoff: np.ndarray

    def column(self, name):
        return self.table[name].to_numpy(float)


@cache
def world_set(name):
    basins = pd.read_csv(DATA / "world/basins.csv", dtype={"station_id": str})
    with np.load(DATA / f"world/{name}.npz") as file:
        table = basins[basins["set"] == name].set_index("station_id").loc[file["station_id"]]
        tables = [
            file[key].T.astype(float) for key in ("precipitation_mm", "temperature_c", "runoff_mm")
        ]
        dates = np.datetime64(str(file["first_day"])) + np.arange(len(tables[0]))
    return WorldSet(name, table.reset_index(), dates, *tables)
