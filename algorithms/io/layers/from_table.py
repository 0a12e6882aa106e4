"""A text file or a spreadsheet as a layer without geometry, read by the one table reader."""

from __future__ import annotations

import re
from functools import partial

import numpy as np
import qgis.core as qgs

from ....core import InputError
from ..compat import new_field
from ..headings import area_unit, unit_in
from ..log import Log
from ..settings import TableOptions
from ..sources import Source
from ..tables.cells import is_missing_word
from ..tables.header import header_of_names
from ..tables.sources import read_tables
from ..tables.values import clean_id, refuse_spilt
from ..units import unit_named

_KNOWN = frozenset(
    [
        "id",
        "name",
        "station",
        "stationid",
        "basinid",
        "subdivisionid",
        "priority",
        "demand",
        "demandmcm",
        "ratemcm",
        "areakm2",
        "p",
        "pmm",
        "pet",
        "petmm",
        "runoff",
        "runoffmm",
    ]
)
_SUMMARY = re.compile(r"(grand )?(total|sum|mean|average|median)s?:?", re.I)


def table_as_layer(
    source: Source, options: TableOptions, log: Log
) -> tuple[qgs.QgsVectorLayer, str] | None:
    """The layer, with fields of text, and its likely decimal mark; None for other inputs."""
    path, is_spatial = source.path, source.layer is not None and source.layer.isSpatial()
    if path is None or is_spatial:
        return None
    table = read_tables(source, partial(header_of_names, known=_KNOWN), options, log)[0]
    columns = [column for column in table.columns if column.name]
    cells = [
        column.mapped(lambda texts: np.array([clean_id(t) for t in texts], dtype=object))
        for column in columns
    ]
    filled = sum((values != "").astype(int) for values in cells) > (len(columns) > 2)
    first = [values[0] for values in cells if len(values) and values[0]]
    stated = [cell for cell in first if unit_named(cell) or not is_missing_word(cell)]
    titles = [column.name for column in columns]
    if len(first) > 1 and stated and all(map(unit_named, stated)):
        filled[0] = False
        titles = [_with_unit(title, values[0]) for title, values in zip(titles, cells)]
        log.note(f"The row under the header of '{table.name}' gives the units of its columns.")
    for last in np.flatnonzero(filled)[:0:-1]:
        label = next(values[last] for values in cells if values[last])
        if not _SUMMARY.fullmatch(label):
            break
        filled[last] = False
        log.warn(f"The row '{label}' at the foot of '{table.name}' is left out, as a summary.")
    refuse_spilt(table, filled)
    layer = qgs.QgsVectorLayer("None", table.name, "memory")
    unique = [
        title if titles.index(title) == n else f"{title}_{n + 1}" for n, title in enumerate(titles)
    ]
    layer.dataProvider().addAttributes([new_field(title, "text") for title in unique])
    layer.updateFields()
    features = []
    for row in zip(*(values[filled] for values in cells)):
        features.append(qgs.QgsFeature(layer.fields()))
        features[-1].setAttributes([text or None for text in row])
    layer.dataProvider().addFeatures(features)
    return layer, table.likely_mark


def _with_unit(title: str, cell: str) -> str:
    """A column's title with the unit from the row beneath, unless the title says as much."""
    below, own = unit_named(cell), unit_in(title) or area_unit(title)
    if below is None or (own and own.name == below.name):
        return title
    if own and not below.name.startswith(f"{own.name}/"):
        raise InputError(
            f"Column '{title}' has '{cell}' in the row of units; correct the one or the other."
        )
    return f"{title} ({cell.strip('()[]')})"
