"""A study folder: the names of its files, and the list of their sources."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields
from pathlib import Path

from ...core import InputError
from ...core.support import documents
from .documents import read_document

CONTENTS = "study.json"
DIRECTIONS, HEIGHTS = "flow_direction.tif", "dem.tif"
GAUGES, FLOWS, PEAKS = "gauges.gpkg", "flows.csv", "peaks.csv"
CELLS, PRECIPITATION, TEMPERATURE = "weather_cells.gpkg", "precipitation.csv", "temperature.csv"
FILES = (DIRECTIONS, HEIGHTS, GAUGES, FLOWS, PEAKS, CELLS, PRECIPITATION, TEMPERATURE)

WITHOUT_GAUGES = "go on without gauges"
"""These words are in the error of a download in which the gauges alone failed."""

_KIND, _VERSION = "study", 1


@dataclass(frozen=True)
class StudySource:
    """A service, the day on which it was asked, and the files that hold its data."""

    name: str
    credit: str
    licence: str
    date: str
    files: tuple[str, ...]

    def __str__(self) -> str:
        licence = self.licence.rstrip(".")
        return f"{self.name}, downloaded on {self.date}. {self.credit.rstrip('.')}. {licence}."


def study_text(sources: Sequence[StudySource]) -> str:
    return documents.dump(_KIND, _VERSION, {"sources": [asdict(source) for source in sources]})


def read_study(folder: Path) -> list[StudySource]:
    """A file that no source lists is no part of the study, as one of an earlier download is not."""
    if not (folder / CONTENTS).is_file():
        raise InputError(
            f"'{folder}' is no study, as it has no {CONTENTS}; choose the folder that 'Download "
            "data for a study' wrote."
        )
    return read_document(folder / CONTENTS, _sources)


def _sources(text: str) -> list[StudySource]:
    entries = documents.load(text, _KIND, _VERSION).get("sources")
    if not isinstance(entries, list) or not all(
        isinstance(entry, dict) and isinstance(entry.get("files"), list) for entry in entries
    ):
        raise documents.damaged("sources", "a list of sources with their files")
    words = {field.name for field in fields(StudySource)} - {"files"}
    return [
        StudySource(
            **{key: documents.text(entry, key) for key in words},
            files=tuple(map(str, entry["files"])),
        )
        for entry in entries
    ]
