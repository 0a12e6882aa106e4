"""Puts finished outputs in place, in steps that are all undone if a later one fails."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..io.databases import is_database, replacing_tables
from .destinations import SHAPEFILE, Destination

_SIDECARS = {
    ".tif": (".tif.aux.xml", ".tif.ovr"),
    ".tiff": (".tiff.aux.xml", ".tiff.ovr"),
    ".dbf": SHAPEFILE,
    ".csv": (".csvt",),
}
"""Files that belong to an earlier output, and would misdescribe its successor."""


def place_files(destinations: Sequence[Destination], steps: ExitStack) -> None:
    """Moves or merges each staged output into its place, until `steps` ends with an error."""
    merged: dict[Path, list[Destination]] = {}
    for destination in destinations:
        staged, path = destination.staged, destination.path
        if staged is None or path is None:
            continue
        if destination.is_database and is_database(path):
            merged.setdefault(path.resolve(), []).append(destination)
            continue
        if not staged.exists():  # A shapefile without shapes is its table alone.
            path = path.with_suffix(".dbf")
        source, target = (staged, path) if staged.is_dir() else (staged.parent, path.parent)
        steps.enter_context(_moving(source, target))
        is_named = destination.layer and destination.is_database
        destination.uri = destination.as_source() if is_named else str(path)
    for group in merged.values():
        tables = [(each.layer_name, each.staged) for each in group if each.staged]
        layer_count = steps.enter_context(replacing_tables(group[0].path or Path(), tables))
        for destination in group:
            is_alone = layer_count == 1 and not destination.layer
            destination.uri = str(destination.path) if is_alone else destination.as_source()


@contextmanager
def _moving(source: Path, target: Path) -> Iterator[None]:
    """Moves the files of one folder to another. The files that they replace wait in the first."""
    written = sorted(source.iterdir())
    outdated = {target / file.name for file in written} | {
        target / (file.stem + sidecar)
        for file in written
        for sidecar in _SIDECARS.get(file.suffix.lower(), ())
    }
    moves = [(file, source / f"{file.name}.old") for file in sorted(outdated) if file.is_file()]
    moves += [(file, target / file.name) for file in written]
    target.mkdir(parents=True, exist_ok=True)
    with ExitStack() as undo:
        for start, end in moves:
            os.replace(start, end)
            undo.callback(os.replace, end, start)
        yield
        undo.pop_all()
