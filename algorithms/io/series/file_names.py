"""What the differences between files' names tell: a station's id, or what a file holds."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import combinations
from pathlib import PurePosixPath

import numpy as np

from ....core.flows.records import Days, year_of
from ..tables.cells import month_number
from .quantities import FLOW, Quantity
from .vocabulary import content_of, quantity_of, role_of, statistic_for

_WORD = re.compile(r"[^\W_]+")
_STAMP = re.compile(
    r"(?<![^\W_])(1[89]\d\d|2[01]\d\d)(?:[-_.]?[01]\d(?:[-_.]?[0-3]\d)?)?(?![^\W_])"
)
_COPY = re.compile(r" \(\d\d?\)$")  # What a browser adds to a second download.
_PAGE = re.compile(r"(?i)(?<![^\W_])(?:page|part)[-_ ]?\d+(?![^\W_])")
_SHARED_DAYS = 2  # Parts of one record may overlap at their ends.


def ids_from_names(
    names: Sequence[str], days: Sequence[Days], quantity: Quantity = FLOW
) -> list[str]:
    """An id for each file, given its path within the download and the days of its values.

    Files that differ only in the period that they hold, as Avon_2019 and Avon_2020, share an id.
    So do a station's minima and maxima.
    """
    stems = [str(PurePosixPath(name).with_suffix("")) for name in names]
    undated = [_without_period(stem, own) for stem, own in zip(stems, days)]
    records: dict[str, list[Days]] = {}
    for stem, own in zip(undated, days):
        records.setdefault(stem, []).append(own)
    if not any(map(_overlap, records.values())):
        stems = undated
    if quantity.is_weather:
        stems = [
            _WORD.sub(lambda w: "" if statistic_for(w[0], quantity) else w[0], s) for s in stems
        ]
        stems = [stem.strip("-_ ./") for stem in stems]
    files = [PurePosixPath(stem).name for stem in stems]
    if len(set(files)) == len(set(stems)):  # The folders tell nothing more.
        stems = files
    fallback = PurePosixPath(names[0]).parent.name or PurePosixPath(names[0]).stem
    return [part or fallback for part in _differing(stems)]


def original_of(name: str) -> str:
    """The name of the first download, if this is a browser's name for a second."""
    path = PurePosixPath(name)
    return str(path.with_name(_COPY.sub("", path.stem) + path.suffix))


def other_contents(names: Sequence[str], quantity: Quantity) -> list[str]:
    """What each file holds in place of the quantity, if only a word for that sets it apart.

    So rain/Avon is no flow beside flow/Avon, nor Avon_max beside Avon, but Rain is beside Avon.
    """
    said = [_subject_and_content(name, quantity) for name in names]
    with_values = {subject for subject, content in said if not content}
    return [content if subject in with_values else "" for subject, content in said]


def _subject_and_content(name: str, quantity: Quantity) -> tuple[tuple[str, ...], str]:
    words = _WORD.findall(str(PurePosixPath(name).with_suffix("")))
    contents = [content_of(word, quantity) for word in words]
    statistics = [statistic_for(word, quantity) for word in words]
    subject = tuple(word for word, *known in zip(words, contents, statistics) if not any(known))
    extremes = [quantity.refuses(s) for s in statistics if s in ("maximum", "minimum")]
    others = [] if quantity.noun in contents else contents
    return subject, next(filter(None, others + extremes * ("mean" not in statistics)), "")


def _without_period(stem: str, days: Days) -> str:
    """A year counts as a period, and not as an id, if the values begin or end about then."""
    ends = year_of(np.array([days.min(), days.max()]))
    bare = _STAMP.sub(
        lambda s: "" if abs(ends - int(s[1])).min() <= 1 else s[0], _COPY.sub("", stem)
    )
    months = np.unique(days.astype("M8[M]").astype(int) % 12 + 1).tolist()
    bare = _WORD.sub(lambda w: "" if [month_number(w[0])] == months else w[0], _PAGE.sub("", bare))
    return re.sub(r"([-_ ./])[-_ ./]+", r"\1", bare).strip("-_ ./")


def _overlap(parts: list[Days]) -> bool:
    days = np.concatenate(parts)
    allowed = min(_SHARED_DAYS, min(map(len, parts)) - 1) * (len(parts) - 1)
    return len(days) - len(np.unique(days)) > allowed


def _differing(stems: list[str]) -> list[str]:
    """Each text without the words that all share at the start and at the end."""
    if len(set(stems)) == 1:
        return stems
    words = [list(_WORD.finditer(stem)) for stem in stems]
    spare = max(min(map(len, words)) - 1, 0)
    first = last = 0
    while first < spare and len({own[first][0] for own in words}) == 1:
        first += 1
    while first + last < spare and len({own[-1 - last][0] for own in words}) == 1:
        last += 1
    parts = [
        stem[own[first].start() : own[-1 - last].end()] if own else stem
        for stem, own in zip(stems, words)
    ]
    parts = [_without_repeat(part) + ")" * (part.count("(") - part.count(")")) for part in parts]
    openings = {re.sub(r"\d+$", "", part) for part in parts}
    opening = openings.pop()
    if not openings and (role_of(opening) == "station" or quantity_of(opening) == "flow"):
        parts = [part[len(opening) :] or part for part in parts]  # As in gauge101 and gauge102.
    return parts if len(set(parts)) == len(set(stems)) else stems


def _without_repeat(part: str) -> str:
    """One id, where both a folder and its file carry it."""
    pieces = part.split("/")
    repeated = (a for a, b in combinations(pieces, 2) if a in _WORD.findall(b))
    return next(repeated, "_".join(pieces))
