"""Tells an algorithm's earlier outputs in a folder from the user's own files."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ...core import InputError
from .databases import can_read_directly, is_database, read_only

_BLOCK = 2**22


@dataclass(frozen=True)
class Ledger:
    """A hidden list of the files that one algorithm wrote in a folder and its subfolders.

    A file that was edited or replaced since is the user's.
    """

    folder: Path
    algorithm: str

    def unchanged(self) -> set[Path]:
        """The listed files that are still as they were written."""
        return {
            self.folder / name
            for name, written in self._entries().items()
            if written and written == _fingerprint(self.folder / name)
        }

    def add(self, files: Iterable[Path]) -> None:
        new = {file.relative_to(self.folder).as_posix(): _fingerprint(file) for file in files}
        # The outputs are in place by now, and without the list they count as the user's.
        with suppress(OSError):
            self._path.write_text(json.dumps({**self._entries(), **new}), encoding="utf-8")

    @property
    def _path(self) -> Path:
        return self.folder / f".basinwise-{self.algorithm}.json"

    def _entries(self) -> dict[str, str]:
        try:
            return dict(json.loads(self._path.read_bytes()))
        except (OSError, ValueError, TypeError):
            return {}


def _fingerprint(path: Path) -> str:
    """Empty for a file that cannot be read."""
    try:
        if is_database(path):
            return _database_fingerprint(path) if can_read_directly(path) else ""
        digest = hashlib.sha256()
        with path.open("rb") as file:
            while block := file.read(_BLOCK):
                digest.update(block)
        return digest.hexdigest()
    except (OSError, InputError):
        return ""


def _database_fingerprint(path: Path) -> str:
    """QGIS changes the bytes of a database just by showing it, so its tables speak for it."""
    with read_only(path) as database:
        query = "SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY name"
        tables = [name for (name,) in database.execute(query)]
        if "gpkg_contents" in tables:
            state = database.execute("SELECT table_name, last_change FROM gpkg_contents").fetchall()
        else:
            state = [path.stat().st_mtime_ns]
    return hashlib.sha256(repr((tables, state)).encode()).hexdigest()
