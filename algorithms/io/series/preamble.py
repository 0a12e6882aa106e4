"""What the lines above a table state: its quantities, its station and its missing codes."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from ..tables.cells import folded
from .vocabulary import quantities_named, role_of, station_rank

_ABOUT_THE_SITE = re.compile(
    r"gau?ge datum|datum of|altitude|elevation of|sea level|nullpunkt|gau?ge zero|zero of"
    r"|^\W*(?:elevation|height|hohe|altitud|altura|cota)\b[^:;]*[:;]\W*\d|^\W*usgs \d{8}"
    r"|(?:quality|approval|consistency|confidence) level|nivel ?(?:de )?consistencia"
)
_KEY_ENDS = re.compile(r"[:;=,\t]")
_NAME_KEYS = frozenset(["river", "gewasser", "riviere", "rio", "location", "catchment", "basin"])
_ID = r"[A-Za-z]{0,8}[-_]?\d[\w./-]*"
_STATED_ID = re.compile(rf"[\s:;=,\"']*({_ID})[\"']?(?:\s*$|\s*[;,\t(]|\s+\D)")
_FORMAT_ID = re.compile(rf"(?:\bSANR|Data provided for site\s+)({_ID})")
_COORDINATE = re.compile(
    r"(?i)^\W*location\W+\d+\.\d|\d\.\d+[\s,;\"']*(?:°|deg|[NSEW]\b|[,;]\s*-?\d+\.\d)"
)
_ID_IN_TITLE = re.compile(r"[^\W\d] \(([A-Z]{0,3}\d{5,}[A-Z]?|\d\d[A-Z]{2}\d{3})\)[\s\"',;]*$")
_MISSING_KEY = (
    r"rinval|missing|no[ _-]?data|fill[ _]?value|null value|invalid value|fehlwerte?|fehlende werte"
    r"|luckenwert|manquantes?|lacunes?|faltantes?|ausentes?|sin datos?|sem dados?|mancant[ei]"
    r"|ontbrekende?|brak danych"
)
_AREA = re.compile(r"(?<![\d.])(?<!\d[, '])(\d+(?:\.\d\d?)?)[\s,;\"]*km\^?[2²]")
_COUNT = re.compile(r"number of|no\. of|count\b|anzahl|nombre de|numero de")
_NUMBER = r"-?\d+(?:\.\d+)?(?:e[+-]?\d+)?"
_FILLER = r"values?|data|codes?|flag|are|is|indicated|marked|coded|given|shown|denoted|by|as|with"
_MISSING_CODES = (
    re.compile(
        rf"(?:{_MISSING_KEY})(?:[\s_:;=,\"']|{_FILLER})*"
        rf"({_NUMBER}(?:\s*(?:,\s|or|and)\s*{_NUMBER})*)(?![\d.]*\s*(?:%|days?|[-/]\d))"
    ),
    re.compile(
        rf"(?<![\w.])({_NUMBER})\s*(?:=|:|-|means|indicates|denotes|marks|for)\s*(?:{_MISSING_KEY})"
    ),
)


def _key_of(line: str) -> str:
    return _KEY_ENDS.split(line, maxsplit=1)[0].strip("#\"' ")


def quantities_in(prose: str) -> set[str]:
    """The quantities that title lines, a preamble or a file's name mention."""
    quantities: set[str] = set()
    for line in prose.splitlines():
        key = _key_of(line)
        names_a_place = _KEY_ENDS.search(line) and (
            role_of(key) in ("station", "station name") or folded(key) in _NAME_KEYS
        )
        if not names_a_place and not _ABOUT_THE_SITE.search(folded(line)):
            quantities |= quantities_named(re.sub(r"\bC(?:NAME|TYPE)", " ", line))
    return quantities


def _ids_in(line: str) -> Iterable[tuple[int, str]]:
    """Each id that follows a key for the station, with the rank of that key."""
    in_format = _FORMAT_ID.search(line)
    if in_format:
        yield -1, in_format.group(1)
    if (in_title := _ID_IN_TITLE.search(line)) and not quantities_named(line):
        yield 1000, in_title[1]
    for gap in re.finditer(r"[\s:;=,]+", line[:60]):
        key = line[: gap.start()]
        stated = _STATED_ID.match(line, gap.start())
        if (
            stated
            and role_of(key) == "station"
            and not _COORDINATE.search(line, 0, stated.end() + 12)
        ):
            yield station_rank(key), stated.group(1).rstrip(".")


def station_stated(lines: Iterable[str]) -> str:
    """The id of the one station that a preamble states; nothing if it states none or several."""
    stated = [ranked for line in lines for ranked in _ids_in(line)]
    best = min((rank for rank, _ in stated), default=0)
    ids = {station for rank, station in stated if rank == best}
    return ids.pop() if len(ids) == 1 else ""


def quantities_declared(lines: Iterable[str]) -> set[str]:
    """The quantities that lines such as "Parameter: Rainfall" declare the table to hold."""
    keyed = [line for line in lines if "parameter" in map(role_of, _KEY_ENDS.split(line)[:-1])]
    return quantities_in("\n".join(keyed))


def area_stated(lines: Iterable[str]) -> float:
    """The basin's km² if a preamble gives one number in that unit, and else NaN."""
    areas = {area for line in lines for area in _AREA.findall(line)}
    return float(areas.pop()) if len(areas) == 1 else np.nan


def missing_stated(lines: Iterable[str]) -> list[float]:
    """The codes that a preamble declares for a missing value."""
    codes = [
        float(number)
        for line in lines
        if not _COUNT.search(folded(line))
        for pattern in _MISSING_CODES
        for numbers in pattern.findall(folded(line))
        for number in re.findall(_NUMBER, numbers)
    ]
    # "Missing values: 12" counts the gaps: a code is negative, huge or one digit repeated.
    plausible = [
        c
        for c in codes
        if c < 0 or c >= 32767 or re.fullmatch(r"9{2,}(?:\.9+)?|(\d)\1{3,}", f"{c:g}")
    ]
    return list(dict.fromkeys(plausible))
