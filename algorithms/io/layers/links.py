"""Which catchment drains to which, as the fields of catchments or of their flowlines say."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....core import InputError
from ....core.support import Indices
from ....core.terrain import CatchmentLinks
from ..log import listed
from ..names import match_ids
from ..settings import Setting
from .records import LayerRecords

_ID_NAMES = (
    *("hybas_id", "comid", "featureid", "nhdplusid", "linkno", "streamid", "hydroid", "hyriv_id"),
    *("huc12", "subid", "catchment_id", "basin_id", "station_id", "id"),
)
_NEXT_NAMES = (
    *("next_down", "nextdownid", "tocomid", "dslinkno", "tohuc", "dowsubid", "maindown"),
    *("next_id", "to_id", "down_id", "downstream_id", "ds_id", "downstream", "drains_to", "next"),
)
_NODE_NAMES = (("fromnode", "tonode"), ("fnode", "tnode"), ("hydroseq", "dnhydroseq"))
_ROW_NUMBERS = ("fid", "ogc_fid", "objectid")
_NO_NODE = ("", "0", "-1", "-9999")
_INLAND_SINK = 2
"""HydroBASINS' ENDO for a sink, whose NEXT_DOWN is a link that carries no water."""


@dataclass(frozen=True, eq=False)
class LinkedCatchments:
    """The links, with the node of each record. `fields` tells where the links were read.

    Records of one id share a node, and a flowline without a catchment is a node without a record.
    `unlinked` are the records that the links do not mention.
    """

    links: CatchmentLinks
    nodes: Indices
    fields: str
    unlinked: Indices

    def rows_by_node(self, rows: Sequence[int]) -> dict[int, list[int]]:
        grouped = defaultdict(list)
        for row in rows:
            grouped[int(self.nodes[row])].append(row)
        return grouped


def has_links(records: LayerRecords) -> bool:
    return bool(records.find(*_NEXT_NAMES) or _node_fields(records))


def read_catchments(
    catchments: LayerRecords, flowlines: LayerRecords | None, asked_id: Setting, asked_next: Setting
) -> LinkedCatchments:
    """The links of the flowlines if those are given, and else of the catchments themselves."""
    table = catchments if flowlines is None else flowlines
    if flowlines is not None and asked_next.value and not flowlines.find(asked_next.value):
        table = catchments
    own_id = catchments.named(asked_id.value) if asked_id.value else None
    upper, lower, key, fields = _linked_rows(table, own_id, table is catchments, asked_next)
    if table is catchments:
        ids = catchments.ids(key) if key else [""] * len(catchments)
        known = ids
    else:
        own_id, line_id = _joining_fields(catchments, table, own_id, key)
        ids, known = catchments.ids(own_id), table.ids(line_id)
        fields += f", joined by '{own_id}' = '{line_id}'"
    # Each id is the node of its first row.
    first = match_ids(known, known)
    first = np.where(first < 0, np.arange(len(table)), first)
    nodes = first if table is catchments else match_ids(ids, known)
    unlinked = np.flatnonzero(nodes < 0)
    nodes[unlinked] = len(table) + np.arange(len(unlinked))
    links = CatchmentLinks(len(table) + len(unlinked), first[upper], first[lower])
    if len(looping := links.looping()):
        names = [known[row] or table.labels(np.array([row]))[0] for row in looping]
        raise InputError(
            f"The links in {fields} run in a circle through {listed(names)}; correct them, or "
            "choose other fields."
        )
    return LinkedCatchments(links, nodes, fields, unlinked)


def _linked_rows(
    table: LayerRecords, own_id: str | None, is_own: bool, asked_next: Setting
) -> tuple[Indices, Indices, str | None, str]:
    """The upper and the lower row of each link, the id field, and the fields in words."""
    key = own_id if is_own else None
    if not asked_next.value and (ends := _node_fields(table)):
        starting = defaultdict(list)
        for row, node in enumerate(table.ids(ends[0])):
            starting[node].append(row)
        is_sequence = "seq" in ends[0].lower()
        pairs = [
            (row, below)
            for row, node in enumerate(table.ids(ends[1]))
            if node and not (is_sequence and node in _NO_NODE)
            for below in starting.get(node, ())
        ]
        upper, lower = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
        words = f"'{ends[0]}' and '{ends[1]}' of '{table.name}'"
        return upper, lower, key or table.find(*_ID_NAMES), words
    next_field = table.optional_field(asked_next, *_NEXT_NAMES)
    if next_field is None:
        raise InputError(
            f"Layer '{table.name}' has no field that says where each feature drains to. Choose one "
            f"of {listed(table.fields.names(), 20)} as {asked_next.label}, or give the FLOWLINES "
            "that hold the links, as those of NHDPlus and MERIT-Basins do."
        )
    next_ids = table.ids(next_field)
    key = key or _field_holding(table, next_ids, next_field) or table.find(*_ID_NAMES)
    below = match_ids(next_ids, table.ids(key)) if key else np.full(len(table), -1)
    leads_nowhere = len(set(next_ids) - set(_NO_NODE)) > 1 and (below < 0).all()
    if key is None or key == next_field or leads_nowhere:
        raise InputError(
            f"No '{next_field}' of layer '{table.name}' (such as '{max(next_ids)}') is the id of "
            "another feature; give the whole network, or set CATCHMENT_ID_FIELD and NEXT_FIELD."
        )
    if table.find("hybas_id") and (endorheic := table.find("endo")):
        below[table.clues(endorheic) == _INLAND_SINK] = -1
    upper = np.flatnonzero(below >= 0)
    return upper, below[upper], key, f"'{key}' and '{next_field}' of '{table.name}'"


def _node_fields(table: LayerRecords) -> tuple[str, str] | None:
    """The fields that number the upper and the lower end of each feature."""
    for start_name, end_name in _NODE_NAMES:
        if (start := table.find(start_name)) and (end := table.find(end_name)):
            return start, end
    return None


def _field_holding(table: LayerRecords, ids: list[str], other_than: str = "") -> str | None:
    """The id field that has the most of these ids. A usual name goes first, a row number last."""
    wanted = sorted(set(ids) - {""})
    usual = list(filter(None, map(table.find, _ID_NAMES)))
    numbering = list(filter(None, map(table.find, _ROW_NUMBERS)))
    others = [name for name in table.fields.names() if name not in usual + numbering]
    for fields in (usual, others, numbering):
        counts = {}
        for field in fields:
            values = table.ids(field)
            if field != other_than and (fields is usual or len(set(values)) > 0.9 * len(table)):
                counts[field] = int((match_ids(wanted, values) >= 0).sum())
        most = max(counts.values(), default=0)
        if most and (fields is usual or 2 * most >= len(wanted)):
            return max(counts, key=lambda field: counts[field])
    return None


def _joining_fields(
    catchments: LayerRecords, flowlines: LayerRecords, own_id: str | None, line_id: str | None
) -> tuple[str, str]:
    """The fields of the catchments and of the flowlines that hold the same ids."""
    if own_id is None and line_id:
        own_id = _field_holding(catchments, flowlines.ids(line_id))
    own_id = own_id or catchments.find(*_ID_NAMES)
    line_id = _field_holding(flowlines, catchments.ids(own_id)) if own_id else None
    if own_id is None or line_id is None:
        raise InputError(
            f"Layers '{catchments.name}' and '{flowlines.name}' share no ids; give the flowlines "
            "of these catchments, or set CATCHMENT_ID_FIELD."
        )
    return own_id, line_id
