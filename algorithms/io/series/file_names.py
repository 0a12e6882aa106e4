"""Station ids from the part of files' names that differs."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import combinations
from pathlib import PurePosixPath

import numpy as np

from ....core.flows import Days
from .vocabulary import quantity_of, role_of

_WORD = re.compile(r"[^\W_]+")
_STAMP = re.compile(
    r"(?<![^\W_])(1[89]\d\d|2[01]\d\d)(?:[-_.]?[01]\d(?:[-_.]?[0-3]\d)?)?(?![^\W_])"
)
_COPY = re.compile(r" \(\d\d?\)$")  # What a browser adds to a second download.
_SHARED_DAYS = 2  # Parts of one record may overlap at their ends.


def ids_from_names(names: Sequence[str], days: Sequence[Days]) -> list[str]:
    """An id for each file, given its path within the download and the days of its flows.

    Files that differ only in the period that they hold, as Avon_2019 and Avon_2020, share an id.
    """
    stems = [str(PurePosixPath(name).with_suffix("")) for name in names]
    undated = [_without_period(stem, own) for stem, own in zip(stems, days)]
    records: dict[str, list[Days]] = {}
    for stem, own in zip(undated, days):
        records.setdefault(stem, []).append(own)
    if not any(map(_overlap, records.values())):
        stems = undated
    files = [PurePosixPath(stem).name for stem in stems]
    if len(set(files)) == len(set(stems)):  # The folders tell nothing more.
        stems = files
    fallback = PurePosixPath(names[0]).parent.name or PurePosixPath(names[0]).stem
    return [part or fallback for part in _differing(stems)]


def _without_period(stem: str, days: Days) -> str:
    """A year counts as a period, and not as an id, if the flows begin or end about then."""
    ends = np.array([days.min(), days.max()]).astype("M8[Y]").astype(int) + 1970
    bare = _STAMP.sub(
        lambda s: "" if abs(ends - int(s[1])).min() <= 1 else s[0], _COPY.sub("", stem)
    )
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
    parts = [_without_repeat(part) for part in parts]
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
