"""A table with a row for each month of the year."""

from __future__ import annotations

import calendar

import numpy as np

from ....core import InputError
from ....core.support.arrays import Array, Indices
from ..log import listed
from ..numbers import parse_numbers
from ..settings import Setting
from ..tables.cells import month_number
from .records import LayerRecords


def refuse_misnamed(records: LayerRecords, fields: dict[str, float | None], *known: str) -> None:
    """A table that lacks one of the fields and has an unknown one has likely misnamed it."""
    lacking = [field for field in fields if not records.find(field)]
    others = [x for x in records.value_fields() if x.lower() not in ("month", *fields, *known)]
    if lacking and others:
        raise InputError(
            f"'{records.name}' has '{others[0]}' and no field {lacking[0]}; rename it, or add that "
            "field."
        )


def values_by_month(
    records: LayerRecords, rows: Indices, fields: dict[str, float | None]
) -> dict[str, Array]:
    """Twelve values from January for each field. One that is absent takes its default, if any."""
    names = records.ids(records.field(Setting(), "month"))
    texts = [names[row] for row in rows]
    named = [month_number(text) for text in texts]
    numbers = np.where(named, named, parse_numbers(texts, "."))
    if not np.isin(numbers, range(1, 13)).all() or len(set(numbers)) < len(numbers):
        raise InputError(
            f"The months of '{records.name}' must be 1 to 12, each once; correct them."
        )
    months = numbers.astype(int)
    if not any(map(records.find, fields)):
        raise InputError(f"'{records.name}' has no field {' or '.join(fields)}; add it.")
    found = {}
    for field, default in fields.items():
        values = found[field] = np.full(12, np.nan)
        if default is not None and not records.find(field):
            values[:] = default
            continue
        values[months - 1] = records.numbers(records.named(field))[rows]
        if np.isnan(values).any():
            missing = [calendar.month_name[month + 1] for month in np.flatnonzero(np.isnan(values))]
            raise InputError(
                f"'{records.name}' has no {field} for {listed(missing, 12)}; give all twelve "
                "months."
            )
    return found
