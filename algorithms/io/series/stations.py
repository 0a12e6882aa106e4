"""Gauging stations, matched with their flows."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ....core import InputError
from ....core.support.arrays import Indices
from ..layers.records import LayerRecords
from ..names import match_ids
from ..settings import Setting
from .vocabulary import station_in

_USUAL_ID_FIELDS = ("station_id", "gauge_id", "id", "station")


def station_ids(stations: LayerRecords, id_field: Setting) -> list[str]:
    """Each record's id. Records without one, and repeats, are left out."""
    ids = stations.ids(stations.field(id_field, *_USUAL_ID_FIELDS))
    stations.leave_out(np.array([not name for name in ids]), "it has no id")
    first = {ids[row]: row for row in stations.rows[::-1]}
    stations.leave_out(
        np.array([first.get(name) != row for row, name in enumerate(ids)]), "its id is a duplicate"
    )
    return ids


def station_rows(
    stations: LayerRecords, ids: list[str], names: Sequence[str], table: str, id_field: Setting
) -> Indices:
    """The record of each station that a table of flows names, or -1."""
    kept_ids = [name if kept else "" for name, kept in zip(ids, stations.kept)]
    rows = match_ids(names, kept_ids)
    if (rows < 0).any():  # A wide table's header may say more than the id, as Q_007 does.
        bare = [station_in(name) if row < 0 else name for name, row in zip(names, rows)]
        by_bare = match_ids(bare, kept_ids)
        is_alone = np.bincount(by_bare + 1)[by_bare + 1] == 1
        rows = np.where((rows < 0) & is_alone, by_bare, rows)
    one_station = len(stations.rows) == len(names) == 1
    if (rows < 0).all() and one_station and table.startswith(names[0]):
        return stations.rows  # A file of one station's flows need not name the station.
    if (rows < 0).all():
        stations.require_some()
        raise InputError(
            f"No station of '{table}' (such as '{names[0]}') is in layer "
            f"'{stations.name}' (such as '{ids[stations.rows[0]]}'); check {id_field.name}."
        )
    return rows
