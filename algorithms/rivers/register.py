"""Reads a register of dams, abstractions and discharges, and the table that varies their rates."""

from __future__ import annotations

import calendar
import re
from collections import Counter
from functools import partial
from typing import Any

import numpy as np

from ...core import InputError
from ...core.flows.records import Days, month_length
from ...core.support.arrays import Array, Indices, Mask
from ...core.support.units import DAY
from ..framework.inputs import read_layer, source_of, table_options
from ..framework.job import Job
from ..io.crs import Crs, reproject
from ..io.layers.records import LayerRecords
from ..io.log import Log, listed
from ..io.names import find_name, match_ids, simplified
from ..io.tables.cells import is_missing_word
from ..io.tables.dates import days_of, read_dates
from ..io.tables.header import header_of_names
from ..io.tables.sources import read_tables
from ..io.tables.table import Table
from ..io.tables.values import clean_id, read_numbers, refuse_spilt, whole_numbers
from ..io.units import DAYS_A_MONTH, Unit, folded, unit_named

_IDS = ("influence_id", "work_id", "licence_id", "license_id", "licence_no", "licence", "id")
_KINDS = {
    word: kind
    for kind, words in {
        "abstraction": "abstraction withdrawal intake take diversion extraction",
        "discharge": "discharge effluent outfall return returnflow",
        "reservoir": "reservoir dam impoundment",
    }.items()
    for word in words.split()
}
_STEMS = {
    "flow_m3s": r"flow ?rate|flow|rate",
    "hands_off_m3s": r"hands ?off(?: ?flow)?|hof",
    "release_m3s": r"(?:release|compensation)(?: ?flow)?",
    "capacity_mcm": r"capacity|storage",
}
"""How the name of each quantity's field may begin. The rest of the name is the unit."""

_NO_UNIT = r"id|type|kind|units?|date|year|source|station|gauge|notes?|comments?"
_SHAPEFILE_NAME = 10
_BRITISH_ISLES = np.array([[-11, 49.8], [2, 61]])


def read_register(job: Job, records: LayerRecords) -> dict[int, dict[str, Any]]:
    """By row, all that an `Influence` takes but its place. Rows that were left out have none."""
    ids, kinds = _ids(records), _kinds(records)
    amounts = {name: _amounts(job, records, name) for name in _STEMS}
    years = {
        "first_year": _years(records, "first_year", "start_year", "start_date"),
        "last_year": _years(records, "last_year", "end_year", "end_date"),
    }
    varied = _varied_rates(job, records, ids) if job.given("INFLUENCE_TABLE") else {}
    refuse(
        records,
        np.isnan(amounts["flow_m3s"]) & ~np.isin(range(len(ids)), list(varied)),
        "has no rate",
        "give one in a field such as flow_m3s or in INFLUENCE_TABLE, with 0 for none",
    )
    is_reservoir = kinds == "reservoir"
    refuse(
        records,
        is_reservoir & ~(amounts["capacity_mcm"] > 0),
        "has no capacity",
        "give each reservoir its live storage, in a field such as capacity_mcm",
    )
    refuse(
        records,
        ~is_reservoir & ((amounts["capacity_mcm"] > 0) | (amounts["release_m3s"] > 0)),
        "has a capacity or a release",
        "only a reservoir has those, so clear them or change the kind",
    )
    return {
        row: {
            "id": ids[row],
            "kind": str(kinds[row]),
            **{name: float(own[row]) for name, own in amounts.items() if np.isfinite(own[row])},
            **{name: int(own[row]) for name, own in years.items() if np.isfinite(own[row])},
            **varied.get(row, {}),
        }
        for row in records.rows.tolist()
    }


def read_works_layer(job: Job) -> LayerRecords:
    records = read_layer(job, "INFLUENCES")
    records.chosen_ids = list(_IDS)
    return records


def refuse(records: LayerRecords, where: Mask, fault: str, remedy: str) -> None:
    """To leave a work out would put its water back into the river, so a faulty one stops a run."""
    if labels := records.labels(where & records.kept):
        raise InputError(f"Layer '{records.name}' {fault} for {listed(labels, 20)}; {remedy}.")


def _ids(records: LayerRecords) -> list[str]:
    field = records.find(*_IDS)
    if field is None:
        return records.keys()
    ids = records.ids(field)
    refuse(records, np.array(ids) == "", f"has no {field}", "give each work an id")
    counts = Counter(map(_id_key, ids))
    if repeated := sorted({name for name in ids if counts[_id_key(name)] > 1}):
        raise InputError(
            f"Layer '{records.name}' has the {field} {listed(repeated, 20)} more than once; keep "
            "one row, or give each point of a licence its own id and its share of the rate."
        )
    return ids


def _id_key(name: str) -> str:
    return folded(name).rstrip(".")


def _kinds(records: LayerRecords) -> Any:
    written = records.ids(records.find("kind", "type") or records.named("kind"))
    words = (simplified(text).removeprefix("surfacewater").removesuffix("s") for text in written)
    kinds = np.array([_KINDS.get(word, "") for word in words])
    strange = {
        f"'{written[row]}'" if written[row] else "NULL" for row in records.rows if not kinds[row]
    }
    refuse(
        records,
        kinds == "",
        f"has the unknown kind {listed(sorted(strange))}",
        "use abstraction, discharge or reservoir",
    )
    return kinds


def _amounts(job: Job, records: LayerRecords, quantity: str) -> Array:
    """The values in the unit that ends the quantity's name; NaN for NULL or without a field."""
    found = _field_and_unit(records.fields.names(), quantity, records.name)
    if found is None:
        return np.full(len(records), np.nan)
    field, unit = found
    values, texts = records.numbers(field), records.ids(field)
    is_stated = np.array([bool(text) and not is_missing_word(text) for text in texts])
    refuse(records, is_stated & np.isnan(values), f"has no number in '{field}'", "give one")
    refuse(records, values < 0, f"has a negative '{field}'", "the kind gives the direction")
    if quantity in ("hands_off_m3s", "release_m3s") and np.isnan(values[records.rows]).any():
        job.log.note(f"Where '{field}' of '{records.name}' is NULL, there is no such condition.")
    if unit is None:
        column = records.find("unit", "units") if quantity == "flow_m3s" else None
        stated = records.ids(column) if column else [""] * len(records)
        units = [_unit_for(quantity, text) for text in stated]
        refuse(
            records,
            (values > 0) & np.array([own is None for own in units]),
            f"states no known unit of '{field}'",
            _unit_remedy(quantity),
        )
    else:
        stated, units = [field], [unit] * len(records)
    for text, own in dict(zip(stated, units)).items():
        if own:
            _tell_of_unit(job, records, text, own, records.name)
    is_volume = quantity == "capacity_mcm"
    return values * [
        1 if own is None else own.factor / 1e6 if is_volume else _m3s(own) for own in units
    ]


def _field_and_unit(names: list[str], quantity: str, table: str) -> tuple[str, Unit | None] | None:
    """The field that holds a quantity, and the unit in its name if that is a fitting one."""
    units = {}
    for name in names:
        found = re.fullmatch(
            rf"(?:{_STEMS[quantity]}) ?(.*)", re.sub(r"[_-](?!1)", " ", folded(name))
        )
        if found and not re.fullmatch(_NO_UNIT, found[1]):
            units[name] = _unit_for(quantity, found[1].removeprefix("in "))
    # A shapefile cuts off the unit, which can be trusted only beside a rate in m³/s.
    for name in units:
        if name.lower() == quantity[:_SHAPEFILE_NAME] and find_name(names, "flow_m3s"):
            units[name] = unit_named(quantity.rpartition("_")[2])
    fields = [name for name, unit in units.items() if unit] or list(units)
    if len(fields) > 1:
        raise InputError(
            f"'{table}' has {listed(fields)}, and each could be the {quantity}; keep one, or "
            "rename the others."
        )
    return (fields[0], units[fields[0]]) if fields else None


def _unit_for(quantity: str, text: str) -> Unit | None:
    unit = unit_named(text) if text else None
    if unit is None or unit.kind not in ("flow", "volume"):
        return None
    return unit if (unit.days is None) == (quantity == "capacity_mcm") else None


def _m3s(unit: Unit, days_of_month: Array | float = DAYS_A_MONTH) -> Any:
    """The m³/s that a value of 1 makes. An amount a month is spread over the month's days."""
    if unit.kind == "flow":
        return unit.factor
    return unit.factor / DAY / days_of_month


def _unit_remedy(quantity: str) -> str:
    stem = quantity.rpartition("_")[0]
    others = ("ml", "m3") if stem == "capacity" else ("ls", "mld", "m3_day")
    return f"put it in the name, as in {quantity}, " + ", ".join(f"{stem}_{x}" for x in others)


def _tell_of_unit(job: Job, works: LayerRecords, text: str, unit: Unit, table: str) -> None:
    is_us = "gal" in unit.name and "imperial" not in unit.name
    if is_us and not re.search(r"us ?[mg]", folded(text).replace("_", " ")) and works.crs.isValid():
        context = job.context.transformContext()
        degrees = reproject(works.corners, works.crs, Crs("EPSG:4326"), context, works.name)
        if ((degrees > _BRITISH_ISLES[0]) & (degrees < _BRITISH_ISLES[1])).all():
            raise InputError(
                f"'{text}' of '{table}' may mean imperial gallons, which are a fifth larger than "
                "those of the US; write imgd or usmgd, or convert to another unit."
            )
    if not text.lower().endswith(("m3s", "mcm")):
        job.log.note(f"'{text}' of '{table}' is read as {'US ' * is_us}{unit.name}.")


def _years(records: LayerRecords, *names: str) -> Array:
    field = records.find(*names)
    if field is None:
        return np.full(len(records), np.nan)
    texts = records.ids(field)
    found = [re.findall(r"(?<![\d.,])\d{4}(?!\d)|(?<=\.\d\d\.)\d{4}$", text) for text in texts]
    years = np.array([own[0] if len(own) == 1 else np.nan for own in found], float)
    is_stated = np.array([bool(text) and not is_missing_word(text) for text in texts])
    refuse(
        records,
        is_stated & np.isnan(years),
        f"has no year in '{field}'",
        "give four digits, or NULL for no limit",
    )
    return years


def _varied_rates(job: Job, works: LayerRecords, ids: list[str]) -> dict[int, dict[str, Any]]:
    """By row of the works, the `monthly` or the `dated` rates in INFLUENCE_TABLE."""
    known = {simplified(name) for name in (*_IDS, "month", "year", "date", "flow_m3s")}
    options = table_options(job)
    find_header = partial(header_of_names, known=known)
    table = read_tables(source_of(job, "INFLUENCE_TABLE"), find_header, options, job.log)[0]
    headers = [column.name for column in table.columns]
    id_column, rates = table.find(*_IDS), _field_and_unit(headers, "flow_m3s", table.name)
    if id_column is None or rates is None or not table.find("month", "date"):
        raise InputError(
            f"'{table.name}' has {listed(headers)}; it needs influence_id, month or date, and "
            "flow_m3s."
        )
    header, unit = rates
    if unit is None:
        raise InputError(
            f"'{table.name}' states no known unit of '{header}'; {_unit_remedy('flow_m3s')}."
        )
    _tell_of_unit(job, works, header, unit, table.name)
    names, name_of_row = id_column.coded(clean_id)
    has_id = np.array([bool(name) for name in names], bool)[name_of_row]
    column = table.columns[headers.index(header)]
    (values,) = read_numbers(table, [column], has_id, options.decimal, job.log)
    refuse_spilt(table, has_id)
    work = match_ids([*map(_id_key, names)], [*map(_id_key, ids)])[name_of_row]
    _tell_of_strangers(
        table,
        works,
        [names[n] for n in name_of_row[(work < 0) & (has_id | (values > 0))]],
        work,
        job.log,
    )
    month, day, days_of_month = _times(job, table)
    values = values * _m3s(unit, days_of_month)
    if not np.isnat(day).all():
        job.log.note(
            f"Where '{table.name}' has no rate for a date, a work has its monthly or steady rate, "
            "or else the mean of its dated ones for that month."
        )
    return {
        row: _of_one_work(f"'{table.name}' has", ids[row], month[own], day[own], values[own])
        for row in np.intersect1d(work, works.rows).tolist()
        for own in [np.flatnonzero(work == row)]
    }


def _tell_of_strangers(
    table: Table, works: LayerRecords, strangers: list[str], work: Indices, log: Log
) -> None:
    if not (work >= 0).any():
        raise InputError(
            f"No influence_id of '{table.name}' is in layer '{works.name}'; use the same in both."
        )
    if "" in strangers:
        raise InputError(f"'{table.name}' has a rate without an influence_id; give each row one.")
    log.leave_out(table.name, sorted(set(strangers)), f"it is no work of '{works.name}'")


def _times(job: Job, table: Table) -> tuple[Array, Days, Array]:
    """Each row's month of any year or NaN, its date or NaT, and the days of its month."""
    month, day = np.full(table.rows, np.nan), np.full(table.rows, "NaT", "M8[D]")
    order = job.setting("DATE_ORDER")
    if column := table.find("month"):
        month = whole_numbers(column)
        if year := table.find("year"):
            day = days_of(whole_numbers(year), month)
        elif not (month < 100_000).any():  # As in 2019-07 or 201907.
            day = read_dates(column, table, order, months=True).days
    if column := table.find("date"):
        day = np.where(column.texts == "", day, read_dates(column, table, order).days)
    month = np.where(np.isnat(day) & np.isin(month, range(1, 13)), month, np.nan)
    in_the_month = np.where(np.isnat(day), days_of(np.ones(len(day)), month), day)
    return month, day, month_length(in_the_month)


def _of_one_work(has: str, name: str, month: Array, day: Days, rate: Array) -> dict[str, Any]:
    is_monthly = np.isfinite(month)
    if (~is_monthly & np.isnat(day)).any():
        raise InputError(f"{has} a row for {name} without a valid month or date; correct it.")
    rates: dict[str, float] = {}
    for own_month, own_day, own in zip(month, day.astype(str), rate.tolist()):
        when = calendar.month_name[int(own_month)] if own_month > 0 else own_day
        if not own >= 0:
            raise InputError(
                f"{has} {'a negative' if own < 0 else 'no'} rate for {name} in {when}; give one, "
                "with 0 for none."
            )
        if rates.setdefault(when, own) != own:
            raise InputError(f"{has} two rates for {name} in {when}; keep one.")
    if not is_monthly.any():
        return {"dated": rates}
    if missing := [own for own in calendar.month_name[1:] if own not in rates]:
        raise InputError(
            f"{has} no rate for {name} in {listed(missing, 12)}; give all twelve months, with 0 "
            "for none."
        )
    return {"monthly": [rates.pop(own) for own in calendar.month_name[1:]], "dated": rates or None}
