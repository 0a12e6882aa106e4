"""Finds the dated records in a tree of JSON or XML, and what the tree says around them."""

from __future__ import annotations

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ....core import InputError
from ..log import Log
from ..names import id_text
from ..numbers import number_or_nan
from ..settings import Setting
from .dates import is_date
from .table import Place, Table
from .trees import table_of_records

Record = dict[str, Any]

_SAMPLE = 20
_WRAPPERS = ("properties", "attributes", "fields")
_OF_TIME = re.compile(r"(?i)date|time|stamp|^(?:t|ts|dt|x|index|year)$")
_OF_BOOKKEEPING = re.compile(r"(?i)modif|creat|updat|prod|publi|issue|end|^to$|until")
_SITE = r"(?:station|site|gauge|gage|location)"
# Matched against the end of a key's path, in lower case and without separators; the best first.
_LABELS = {
    "station_id": (
        rf"{_SITE}(?:no|number|code|reference)(?:value)?|(?:code|no){_SITE}",
        rf"{_SITE}s?(?:id|key|identifier)|id{_SITE}",
        _SITE,
    ),
    "parameter": (
        r"(?:parameter|variable)(?:type)?name|observedproperty(?:label|name)?",
        r"(?:parameter|variable)(?:code|cd)(?:value)?",
    ),
    "unit": (r"(?<!time)(?<!timescale)units?(?:code|symbol|abbreviation)?|uom", r"unitname"),
    "statistic": (r"statistic(?:name|code|id)?|optioncode",),
    "name": (rf"{_SITE}name",),
    "longitude": (r"longitude|lon",),
    "latitude": (r"latitude|lat",),
    "missing": (r"nodata(?:value)?|miss(?:ing)?val(?:ue)?|fillvalue",),
}


@dataclass(frozen=True)
class _Series:
    """Records, the keys that lead to them, and the plain values met on the way, nearest first."""

    records: list[Record]
    keys: tuple[str, ...]
    around: Record


def record_tables(name: str, kind: str, tree: Any, date_column: Setting, log: Log) -> list[Table]:
    """A table for each list of dated records. One under a key of its own is like a sheet."""
    found = list(_series_in(tree, ()))
    # Lists that only describe a series have dates too, such as the periods of a gauge's position.
    found = [s for s in found if any(map(_has_value, s.records))]
    if not found:
        said = [
            f"{k}: {v}"
            for k, v in _flat(tree).items()
            if re.search("(?i)error|excep|mess|reason", k)
        ]
        raise InputError(
            f"'{name}' is {kind} without a list of dated values"
            + (f" (it says '{said[-1][-150:]}')" if said else "")
            + "; download the time series, or save it as CSV."
        )
    alike: dict[tuple[str, ...], list[_Series]] = {}
    for series in found:
        alike.setdefault(tuple(series.records[0]), []).append(series)
    tables = []
    for group in alike.values():
        for series, own_name in zip(group, _own_names(group)):
            table = _table(name, kind, series, date_column, log, is_one_of_many=bool(own_name))
            if own_name:
                table.file_name, table.name, table.sheet = name, own_name, own_name
            tables.append(table)
    return tables


def _own_names(group: list[_Series]) -> list[str]:
    """What tells series of one shape apart: a key that leads to each, its id, name or place."""
    if any(_labels(series.around)["station_id"] for series in group):
        return [""] * len(group)
    candidates = [list(keys) for keys in zip(*(series.keys for series in group))]
    for word in ("id", "code", "number", "name"):
        keys = [key for key in group[0].around if key.lower().split()[-1:] == [word]]
        candidates += [[id_text(series.around.get(key)) for series in group] for key in keys]
    places = [_labels(series.around) for series in group]
    candidates.append([f"{place['latitude']} {place['longitude']}".strip() for place in places])
    return next((names for names in candidates if len(set(names)) > 1), [""] * len(group))


def _series_in(node: Any, keys: tuple[str, ...]) -> Iterator[_Series]:
    if records := _records(node):
        has_labels = isinstance(node, dict) and _has_lists(node)
        own = (
            _flat({k: v for k, v in node.items() if not isinstance(v, list)}) if has_labels else {}
        )
        own.pop("columns", None)
        yield _Series(records, keys, _under(keys, own))
    elif isinstance(node, list):
        for child in node:
            yield from _series_in(child, keys)
    elif isinstance(node, dict):
        branches = {key: list(_series_in(child, (*keys, key))) for key, child in node.items()}
        rest = {key: child for key, child in node.items() if not branches[key]}
        shared = _under(keys, _flat(rest))
        for series in (series for branch in branches.values() for series in branch):
            farther = {key: value for key, value in shared.items() if key not in series.around}
            yield _Series(series.records, series.keys, {**series.around, **farther})


def _under(keys: tuple[str, ...], values: Record) -> Record:
    """The values with their parent's key in front, which tells a station's id from another id."""
    return {" ".join([*keys[-1:], key]): value for key, value in values.items()}


def _records(node: Any) -> list[Record]:
    """The records that a node is, in any of the usual shapes; none if they lie deeper."""
    if isinstance(node, dict):
        return _keyed_by_date(node) or _named_rows(node) or _parallel_lists(node)
    if not isinstance(node, list) or not node:
        return []
    if all(isinstance(row, list) for row in node):
        has_header = all(isinstance(cell, str) and not _is_stamp(cell) for cell in node[0])
        return _rows(node[has_header:], node[0] if has_header else [])
    entries = [entry for entry in node if isinstance(entry, dict)]
    sample = entries[:_SAMPLE]
    if any(next(_series_in(entry, ()), None) for entry in sample):
        return []
    if not any(_is_dated(_flat(entry)) for entry in sample):
        return []
    return [record for entry in entries for record in _exploded(entry)]


def _exploded(entry: Record) -> list[Record]:
    """A record, or one for each of the readings that it lists under one time."""
    if entry.get("type") == "Feature" and isinstance(entry.get("properties"), dict):
        entry = entry["properties"]
    for key, child in entry.items():
        is_list = isinstance(child, list) and all(isinstance(c, dict) for c in child)
        if is_list and any(map(_has_value, child)):
            shared = _flat({k: v for k, v in entry.items() if k != key})
            return [{**shared, **_flat(reading)} for reading in child]
    return [_flat(entry)]


def _keyed_by_date(node: Record) -> list[Record]:
    """{date: value}, {date: record}, or {column: {date: value}} as pandas writes it."""
    if node and all(map(_is_stamp, list(node)[:_SAMPLE])) and not _has_lists(node):
        return [
            {"date": k, **(_flat(v) if isinstance(v, dict) else {"value": v})}
            for k, v in node.items()
        ]
    columns = list(node.values())
    if not columns or not all(isinstance(c, dict) and c for c in columns):
        return []
    if not all(_is_stamp(key) or key.isdigit() for c in columns for key in list(c)[:_SAMPLE]):
        return []
    if any(isinstance(cell, (dict, list)) for c in columns for cell in c.values()):
        return []
    index = dict.fromkeys(key for column in columns for key in column)
    records = [{n: column.get(key) for n, column in node.items()} for key in index]
    if all(map(_is_date_key, list(index)[:_SAMPLE])):
        dates = (f"{key[:4]}-{key[4:]}" if re.fullmatch(r"\d{6}", key) else key for key in index)
        return [{"date": date, **record} for date, record in zip(dates, records)]
    return records if _is_dated(records[0]) else []


def _is_date_key(key: str) -> bool:
    """Whether a key is a time. NASA POWER writes months, days and hours in digits alone."""
    return _is_stamp(key) or bool(re.fullmatch(r"(?:19|20)\d\d[01]\d(?:[0-3]\d(?:\d\d)?)?", key))


def _has_lists(node: Record) -> bool:
    return any(isinstance(child, list) for child in node.values())


def _named_rows(node: Record) -> list[Record]:
    """Rows as lists, beside the names of their columns."""
    names: Any = next(
        (node[key] for key in ("columns", "fields", "header", "headers") if key in node), []
    )
    if isinstance(names, str):
        names = names.split(",")
    if not names or not isinstance(names, list):
        return []
    names = [n.get("name", n.get("id", "")) if isinstance(n, dict) else n for n in names]
    for rows in node.values():
        if isinstance(rows, list) and rows and all(isinstance(row, list) for row in rows):
            index = node.get("index")
            if isinstance(index, list) and index and _is_stamp(index[0]):
                return _rows([[day, *row] for day, row in zip(index, rows)], ["date", *names])
            return _rows(rows, names)
    return []


def _rows(rows: list[list[Any]], names: list[Any]) -> list[Record]:
    if not rows or (not names and not any(map(_is_stamp, rows[0][:1]))):
        return []
    names = names or ["date", "value", *(f"field_{n + 1}" for n in range(2, len(rows[0])))]
    records = [_flat(dict(zip(map(str, names), row))) for row in rows]
    return records if any(map(_is_dated, records[:_SAMPLE])) else []


def _parallel_lists(node: Record) -> list[Record]:
    lists = {
        key: cells
        for key, cells in node.items()
        if isinstance(cells, list) and cells and not isinstance(cells[0], (dict, list))
    }
    for cells in lists.values():
        if len(cells) > 1 and _alternates(cells[:_SAMPLE]):
            pairs = zip(cells[::2], cells[1::2])
            return _rows([[day, *(v if isinstance(v, list) else [v])] for day, v in pairs], [])
    length = max((len(c) for key, c in lists.items() if _is_dated({key: c[0]})), default=0)
    columns = {key: cells for key, cells in lists.items() if len(cells) == length}
    return _rows([list(row) for row in zip(*columns.values())], list(columns)) if columns else []


def _alternates(cells: list[Any]) -> bool:
    """Whether a list runs date, value, date, value, as the NRFA's does."""
    are_dates = [isinstance(cell, str) and _is_stamp(cell) for cell in cells]
    return all(are_dates[::2]) and not any(are_dates[1::2]) and cells[1] is not None


def _flat(node: Any, path: str = "") -> Record:
    """The plain values of a node, by the keys that lead to them."""
    if isinstance(node, list):
        if len(node) == 1:
            return _flat(node[0], path)
        is_short_text = len(node) < 10 and all(isinstance(cell, str) for cell in node)
        return {path: " ".join(node)} if is_short_text and path else {}
    if not isinstance(node, dict):
        return {path: node} if path else {}
    if node.get("type") == "Point" and isinstance(node.get("coordinates"), list):
        return dict(zip(("longitude", "latitude", "elevation"), node["coordinates"]))
    flat: Record = {}
    for key, child in node.items():
        is_silent = (key in _WRAPPERS and isinstance(child, dict)) or (path and key == "@id")
        own = path if is_silent else f"{path} {key}".strip()
        if isinstance(child, (dict, list)):
            flat.update(_flat(child, own))
        elif own:
            flat[own] = child
    return flat


def _counts_from_1970(value: Any) -> bool:
    """Whether a time is seconds or milliseconds, and no digits of a date such as 2020013106."""
    text = id_text(value)
    is_written = re.fullmatch(r"(?:19|20)\d\d(?:0\d|1[012])[0-3]\d(?:[012]\d(?:\d\d)?)?", text)
    return bool(re.fullmatch(r"-?\d{9,13}", text)) and not is_written


def _is_stamp(value: Any) -> bool:
    """Whether a value can only be a time: a written date, or milliseconds since 1970."""
    if isinstance(value, str) and not re.fullmatch(r"-?[\d]+(?:[.,]\d+)?", value):
        return len(value) < 40 and is_date(value)
    return bool(re.fullmatch(r"-?\d{8,10}000", id_text(value)))


def _dated_keys(record: Record) -> list[str]:
    return [
        key
        for key, value in record.items()
        if (isinstance(value, str) and not value.isdigit() and _is_stamp(value))
        or (_OF_TIME.search(key) and re.fullmatch(r"-?\d{8,14}", id_text(value)))
    ]


def _is_dated(record: Record) -> bool:
    return bool(_dated_keys(record)) or any(key.lower() == "year" for key in record)


def _has_value(record: Record) -> bool:
    dated = _dated_keys(record)
    return any(
        key not in dated and not isinstance(value, bool) and re.match(r"-?\d", id_text(value))
        for key, value in record.items()
    )


def _labels(around: Record) -> dict[str, str]:
    """The station, unit and so on that the values around a series state."""
    stated = [(re.sub(r"[\W_]+", "", k).lower(), id_text(v)) for k, v in around.items()]
    labels = {}
    for label, patterns in _LABELS.items():
        texts = (v for p in patterns for k, v in stated if v and re.search(f"(?:{p})$", k))
        labels[label] = html.unescape(next(texts, ""))
    return labels


def _table(
    name: str, kind: str, series: _Series, date_column: Setting, log: Log, *, is_one_of_many: bool
) -> Table:
    records = series.records
    units, around = _units_by_column(series)
    labels = _labels(around)
    dated = next(filter(None, map(_dated_keys, records[:_SAMPLE])), [])
    _write_out_times(records, dated)
    repeated = ["station_id", "parameter", "unit", "statistic"]
    repeated += ["latitude", "longitude"] * is_one_of_many
    constant = {key: labels[key] for key in repeated if labels[key]}
    rows = [
        {**record, **{k: v for k, v in constant.items() if k not in record}} for record in records
    ]
    table = table_of_records(name, kind, rows, log)
    times = [key for key in dated if not _OF_BOOKKEEPING.search(key)] or dated
    needs_name = times and not date_column.value and not table.find("date")
    for column in table.columns:
        if needs_name and column.name == times[0]:
            column.name = "date UTC" if "utc" in column.name.lower() else "date"
        elif column.name == "v" and dated == ["t"]:  # A time and a value, and no velocity.
            column.name = "value"
        elif column.name not in dated and units.get(column.name):
            column.name += f" ({units[column.name]})"
    table.above = _notes(around, labels)
    position = map(number_or_nan, (labels["longitude"], labels["latitude"]))
    table.places = [Place(labels["station_id"], labels["name"], *position)]
    return table


def _units_by_column(series: _Series) -> tuple[Record, Record]:
    """The units stated as {units: {column: unit}} or {column: {units: unit}}, and all the rest."""
    units: Record = {}
    others: Record = {}
    for key, value in series.around.items():
        endings = ((name, (f"units {name}", f" {name} units")) for name in series.records[0])
        if column := next((name for name, ends in endings if key.endswith(ends)), ""):
            units.setdefault(column, value)
        else:
            others[key] = value
    return units, others


def _notes(around: Record, labels: dict[str, str]) -> list[str]:
    """What a document says around a series, as the lines above a table would."""
    notes = [
        f"{key.split()[-1]}: {value}"
        for key, value in around.items()
        if isinstance(value, str) and 0 < len(value) < 100 and "://" not in value
        if not labels["parameter"] and "units " not in key and not _is_stamp(value)
    ]
    for key, value in around.items():
        if key.endswith(("elevation", "utc_offset_seconds")) and isinstance(value, (int, float)):
            notes.append(f"{key.split()[-1]}: {value}")
    return notes + [f"Missing value: {labels['missing']}"] * bool(labels["missing"])


def _write_out_times(records: list[Record], dated: list[str]) -> None:
    """Times that count from 1970 become text."""
    for key in dated:
        if not any(_counts_from_1970(record.get(key)) for record in records[:_SAMPLE]):
            continue
        counts = pd.Series([number_or_nan(record.get(key)) for record in records])
        seconds = counts / 1000 if counts.abs().max() > 5e9 else counts
        moments = pd.to_datetime(seconds.where(seconds.abs() < 9e9), unit="s").dropna()
        for row, moment in moments.dt.strftime("%Y-%m-%dT%H:%M:%SZ").items():
            records[row][key] = moment
