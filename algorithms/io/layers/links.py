"""Which catchment drains to which, as the fields of catchments or of their flowlines say."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....core import InputError
from ....core.geometry.sphere import metres_per_degree
from ....core.support.arrays import Array, Indices, Mask
from ....core.terrain.catchments import CatchmentLinks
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
"""What marks an outlet in place of the next id. Some layers also number a catchment 0."""

_GAP_M, _GAP_OF_SIZE = 1000.0, 0.1
"""Features are apart if the gap between them is above both. Judged: a link may skip a lake."""

_INLAND_SINK = 2
"""HydroBASINS' ENDO for a sink, whose NEXT_DOWN is a link that carries no water."""


@dataclass(frozen=True, eq=False)
class LinkedCatchments:
    """The links, with the node of each record. `fields` tells where the links were read.

    Records of one id share a node, and a flowline without a catchment is a node without a record.
    `unlinked` are the records that the links do not mention, and `cut` counts the links that were
    dropped as impossible. `fault` says why the links give no basins, if they do not.
    """

    links: CatchmentLinks
    nodes: Indices
    fields: str
    unlinked: Indices
    cut: int
    fault: str

    def require_sound(self) -> None:
        if self.fault:
            raise InputError(self.fault)

    def rows_by_node(self, rows: Sequence[int]) -> dict[int, list[int]]:
        grouped = defaultdict(list)
        for row in rows:
            grouped[int(self.nodes[row])].append(row)
        return grouped


@dataclass(frozen=True, eq=False)
class _RowLinks:
    """The upper and the lower row of each link, the id field, and the fields in words."""

    upper: Indices
    lower: Indices
    key: str | None
    fields: str
    next_ids: list[str] | None = None
    """By row; None where the links join numbered nodes."""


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
    stated = _linked_rows(table, own_id, table is catchments, asked_next)
    key, fields = stated.key, stated.fields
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

    def named(rows: Indices) -> str:
        return listed([known[row] or table.labels(np.array([row]))[0] for row in rows])

    own_boxes = _boxes(catchments)
    boxes = own_boxes if table is catchments else _boxes_of_lines(table, own_boxes, nodes)
    is_real, is_unclear = _real_links(stated, first, boxes)
    upper, lower = (first[rows[is_real | is_unclear]] for rows in (stated.upper, stated.lower))
    links, fault = CatchmentLinks(len(table) + len(unlinked), upper, lower), ""
    if len(twins := _ids_in_two_places(nodes, own_boxes, np.union1d(upper, lower))):
        fault = (
            f"In '{catchments.name}', catchments far apart share an id ({named(twins)}). Give "
            "each region by itself, or set CATCHMENT_ID_FIELD to a field of unique ids."
        )
    elif is_unclear.any():
        mark = known[stated.lower[is_unclear][0]]
        fault = (
            f"In {fields}, {mark} marks an outlet and is also the id of a catchment, so "
            f"{named(stated.upper[is_unclear])} may drain into that catchment or to none. Give "
            "the catchment another id, or leave the next id of outlets empty."
        )
    elif len(looping := links.looping()):
        fault = (
            f"The links in {fields} run in a circle through {named(looping)}; correct them, or "
            "choose other fields."
        )
    cut = int((~is_real).sum()) if stated.next_ids is None else 0
    return LinkedCatchments(links, nodes, fields, unlinked, cut, fault)


def _real_links(stated: _RowLinks, node_of: Indices, boxes: Array) -> tuple[Mask, Mask]:
    """Which of the stated links carry water, and which of the others may do so all the same."""
    upper, lower = stated.upper, stated.lower
    is_apart = _are_apart(boxes[upper], boxes[lower], _GAP_OF_SIZE)
    is_real, is_unclear = np.ones(len(upper), dtype=bool), np.zeros(len(upper), dtype=bool)
    if stated.next_ids is None:  # A node is one place, so a number in two places is two nodes.
        return ~is_apart, is_unclear
    next_ids, to_itself = np.array(stated.next_ids)[upper], node_of[upper] == node_of[lower]
    for mark in np.intersect1d(next_ids, _NO_NODE):
        to_mark = next_ids == mark
        downwards = CatchmentLinks(len(node_of), node_of[lower[~to_mark]], node_of[upper[~to_mark]])
        is_below = np.isin(node_of[upper], downwards.upstream(node_of[lower[to_mark][0]]))
        if to_itself[~to_mark].any():  # The outlets of this layer point at themselves.
            is_below &= ~to_itself
        cannot_be_link = to_mark & (is_apart | is_below)
        if cannot_be_link.any():
            is_real &= ~to_mark
            is_unclear |= to_mark & ~cannot_be_link & ~to_itself
    return is_real, is_unclear


def _ids_in_two_places(nodes: Indices, boxes: Array, linked: Indices) -> Indices:
    """The linked nodes with a record that lies too far from their largest to be a part of it."""
    by_size = np.argsort(np.nan_to_num(_diagonals(boxes)))
    largest = np.zeros(nodes.max() + 1, dtype=np.intp)
    largest[nodes[by_size]] = by_size
    return np.intersect1d(nodes[_are_apart(boxes, boxes[largest[nodes]], 1.0)], linked)


def _boxes(records: LayerRecords) -> Array:
    """Each feature's west, south, east and north, roughly in metres; NaN without a geometry."""
    boxes = np.full((len(records), 4), np.nan)
    for row, feature in enumerate(records.features):
        if feature.hasGeometry() and not feature.geometry().isEmpty():
            box = feature.geometry().boundingBox()
            boxes[row] = box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()
    if np.isnan(boxes).all() or not records.crs.isGeographic():
        return boxes
    if np.nanmax(boxes[:, 2]) - np.nanmin(boxes[:, 0]) > 359:  # Rivers cross 180° too.
        boxes[boxes[:, 2] < -160, ::2] += 360
    east, north = metres_per_degree(np.nanmedian(boxes[:, 1], keepdims=True))
    return np.asarray(boxes * np.tile(np.concatenate([east, north]), 2))


def _boxes_of_lines(flowlines: LayerRecords, catchment_boxes: Array, nodes: Indices) -> Array:
    """The flowlines' own boxes, or for a plain table those of their catchments."""
    if flowlines.declared_crs.isValid() and np.isfinite(boxes := _boxes(flowlines)).any():
        return boxes
    boxes, has_line = np.full((len(flowlines), 4), np.nan), nodes < len(flowlines)
    boxes[nodes[has_line]] = catchment_boxes[has_line]
    return boxes


def _diagonals(boxes: Array) -> Array:
    return np.asarray(np.hypot(*(boxes[:, 2:] - boxes[:, :2]).T))


def _are_apart(one: Array, other: Array, share_of_size: float) -> Mask:
    """Whether the gap between two boxes is wide for the larger. False if either is unknown."""
    gaps = np.maximum(np.maximum(one[:, :2] - other[:, 2:], other[:, :2] - one[:, 2:]), 0)
    size = np.maximum(_diagonals(one), _diagonals(other))
    return np.asarray(np.hypot(*gaps.T) > np.maximum(_GAP_M, share_of_size * size))


def _linked_rows(
    table: LayerRecords, own_id: str | None, is_own: bool, asked_next: Setting
) -> _RowLinks:
    key = own_id if is_own else None
    if not asked_next.value and (ends := _node_fields(table)):
        starting = defaultdict(list)
        for row, node in enumerate(table.ids(ends[0])):
            starting[node].append(row)
        # Nodes may be counted from 0, but no sequence is.
        no_node = set(_NO_NODE) - (set() if "seq" in ends[0].lower() else {"0"})
        pairs = [
            (row, below)
            for row, node in enumerate(table.ids(ends[1]))
            if node not in no_node
            for below in starting.get(node, ())
        ]
        upper, lower = np.array(pairs, dtype=np.intp).reshape(-1, 2).T
        words = f"'{ends[0]}' and '{ends[1]}' of '{table.name}'"
        return _RowLinks(upper, lower, key or table.find(*_ID_NAMES), words)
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
    words = f"'{key}' and '{next_field}' of '{table.name}'"
    return _RowLinks(upper, below[upper], key, words, next_ids)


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
