"""The time series of a WaterML 2 document as tables."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

import pandas as pd

from ....core import InputError
from ..log import Log
from ..numbers import number_or_nan
from .table import Place, Table
from .trees import table_of_records

_SERIES = ("MeasurementTimeseries", "Timeseries", "TimeseriesTVP")
_STATISTICS = {"max": "maximum", "min": "minimum", "average": "mean", "mean": "mean"}
_UNITS = {"[ft_i]": "ft", "[cft_i]": "ft3", ".s-1": "/s", ".d-1": "/d"}  # As UCUM writes them.
_PERIOD = re.compile(r"P(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?)?")
_PERIOD_PARTS = ("years", "months", "days", "hours", "minutes", "seconds")


def waterml_tables(name: str, tree: dict[str, Any], log: Log) -> list[Table]:
    """A table for each series; none if the document is no WaterML 2."""
    points = {point.get("id"): point for point in _all(tree, "MonitoringPoint")}
    tables: list[Table] = []
    for observation in list(_all(tree, "OM_Observation")) or [tree]:
        place = _place(observation.get("featureOfInterest"), points)
        labels = {
            "station_id": place.station_id,
            "parameter": _label(observation.get("observedProperty")),
        }
        for series in _all(observation, *_SERIES):
            if records := _records(name, series, labels):
                table = table_of_records(name, "WaterML 2", records, log)
                table.places = [place]
                tables.append(table)
    return tables


def _all(node: Any, *names: str) -> Iterator[dict[str, Any]]:
    """The outermost elements of these names."""
    if isinstance(node, list):
        for child in node:
            yield from _all(child, *names)
    elif isinstance(node, dict):
        for key, child in node.items():
            if key in names:
                yield from (c if isinstance(c, dict) else {"value": c} for c in _listed(child))
            elif key != "point":
                yield from _all(child, *names)


def _listed(node: Any) -> list[Any]:
    return node if isinstance(node, list) else [node]


def _first(node: Any, *names: str) -> dict[str, Any]:
    return next(_all(node, *names), {})


def _link_end(element: dict[str, Any]) -> str:
    return unquote(re.split(r"[/#:=]", element.get("href", "").rstrip("/"))[-1])


def _label(node: Any) -> str:
    """What an element says: its code, its title, its text or the end of its link."""
    element = _listed(node)[0]
    if not isinstance(element, dict):
        return element or ""
    text = _first(element, "value").get("value", "")
    return str(element.get("code") or element.get("title") or text or _link_end(element))


def _place(feature: Any, points: dict[Any, dict[str, Any]]) -> Place:
    """Services put the id in an identifier, at the end of a link, or in the title."""
    feature = feature if isinstance(feature, dict) else {}
    link, title = _link_end(feature), feature.get("title", "")
    point = _first(feature, "MonitoringPoint") or points.get(link, {})
    identifier = _label(point.get("identifier"))
    if "://" in identifier or identifier.startswith("urn:"):
        identifier = _link_end({"href": identifier})
    is_local = feature.get("href", "").startswith("#")
    name = _label(point.get("name")) or title
    linked = link if not is_local and (re.search(r"\d", link) or not title) else ""
    station = identifier or linked or title or name or point.get("id", link)
    position = _first(point, "pos")
    system = position.get("srsName") or _first(point, "Point").get("srsName", "4326")
    numbers = [number_or_nan(text) for text in position.get("value", "").split()[:2]]
    if len(numbers) < 2 or not re.search(r"(?:4326|4269|4258|4283|CRS84)$", system):
        return Place(station, name)
    return Place(station, name, *(numbers if system.endswith("CRS84") else numbers[::-1]))


def _described(metadata: Any) -> dict[str, str]:
    """The unit, statistic and flag that a point's metadata state, or a series' defaults."""
    if not metadata:
        return {}
    unit = _first(metadata, "uom")
    unit_name = _label(unit)
    for written, usual in _UNITS.items():
        unit_name = unit_name.replace(written, usual)
    interpolation = _first(metadata, "interpolationType")
    kind = f"{_link_end(interpolation)} {interpolation.get('title', '')}".lower()
    flags = [_label(flag) for flag in _all(metadata, "qualifier", "quality")]
    stated = {
        "unit": unit_name,
        "statistic": next((name for word, name in _STATISTICS.items() if word in kind), ""),
        "flag": " ".join(filter(None, flags)),
    }
    return {key: text for key, text in stated.items() if text}


def _records(name: str, series: dict[str, Any], labels: dict[str, str]) -> list[dict[str, str]]:
    usual = {key: text for key, text in labels.items() if text}
    usual.update(_described(series.get("defaultPointMetadata")))
    pairs = [
        pair
        for point in _listed(series.get("point", []))
        if isinstance(point, dict)
        for pair in point.values()
        if isinstance(pair, dict)
    ]
    times = [_label(pair.get("time")) for pair in pairs]
    if pairs and not any(times):
        times = _even_times(name, series.get("metadata"), len(pairs))
    records = []
    for time, pair in zip(times, pairs):
        value = pair.get("value", "")
        record = {"date": time, "value": value, **usual, **_described(pair.get("metadata"))}
        if isinstance(value, dict):
            record["value"] = value.get("value", "")
            record.update({"unit": value["uom"]} if "uom" in value else {})
        records.append(record)
    return records


def _even_times(name: str, metadata: Any, count: int) -> list[str]:
    """The times of a series that gives only its first one, and its spacing."""
    start, spacing = (_label(_first(metadata, key)) for key in ("baseTime", "spacing"))
    first, period = re.fullmatch(r"(.{10}(?:T[\d:.]+)?)(.*)", start), _PERIOD.fullmatch(spacing)
    remedy = f"'{name}' has values without times; download it with a time for each value."
    if first is None or period is None:
        raise InputError(remedy)
    step = pd.DateOffset(**{k: int(n) for k, n in zip(_PERIOD_PARTS, period.groups()) if n})
    try:
        moments = pd.date_range(first[1], periods=count, freq=step)
    except ValueError:
        raise InputError(remedy) from None
    return list(moments.strftime(f"%Y-%m-%dT%H:%M:%S{first[2]}" if "T" in start else "%Y-%m-%d"))
