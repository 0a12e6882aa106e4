"""Puts finished outputs in place, in steps that are all undone if a later one fails."""

from __future__ import annotations

import errno
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ...core import InputError
from ..io.databases import holds_shapes, is_database, replacing_tables
from .destinations import SHAPEFILE, Destination
from .staging import REPLACED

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
        if destination.suffix == ".shp" and not staged.exists():  # No shapes, so a table alone.
            staged, path = staged.with_suffix(".dbf"), path.with_suffix(".dbf")
        if not staged.exists():
            raise InputError(
                f"{destination.definition.name()} cannot be written as '{destination.suffix}'; "
                "use .gpkg, .csv or .shp."
            )
        source, target = (staged, path) if staged.is_dir() else (staged.parent, path.parent)
        is_named = destination.is_database and _needs_name(destination, staged)
        steps.enter_context(_moving(source, target))
        destination.uri = destination.as_source() if is_named else str(path)
    for group in merged.values():
        tables = [(each.layer_name, each.staged) for each in group if each.staged]
        is_named = any(_needs_name(each, each.staged) for each in group if each.staged)
        layer_count = steps.enter_context(replacing_tables(group[0].path or Path(), tables))
        for destination in group:
            is_alone = layer_count == 1 and not is_named
            destination.uri = str(destination.path) if is_alone else destination.as_source()


def _needs_name(destination: Destination, staged: Path) -> bool:
    """Outside a GeoPackage, GDAL finds a table without shapes only by its name."""
    return bool(destination.layer) or (destination.suffix != ".gpkg" and not holds_shapes(staged))


@contextmanager
def _moving(source: Path, target: Path) -> Iterator[None]:
    """Moves the files of one folder to another. The files that they replace wait in the first."""
    written = sorted(source.iterdir())
    outdated = {target / file.name for file in written} | {
        target / (file.stem + sidecar)
        for file in written
        for sidecar in _SIDECARS.get(file.suffix.lower(), ())
    }
    moves = [(file, source / (file.name + REPLACED)) for file in sorted(outdated) if file.is_file()]
    if moves:
        _flush(written)
    moves += [(file, target / file.name) for file in written]
    target.mkdir(parents=True, exist_ok=True)
    with ExitStack() as undo:
        for start, end in moves:
            os.replace(start, end)
            undo.callback(os.replace, end, start)
        yield
        undo.pop_all()


def _flush(files: Sequence[Path]) -> None:
    """A network disk may tell only now that it is full, and a power cut must not empty a file."""
    for path in filter(Path.is_file, files):
        with path.open("rb+") as file:
            try:
                os.fsync(file.fileno())
            except OSError as error:
                if error.errno not in (errno.EINVAL, errno.ENOTSUP):  # Not every disk can flush.
                    raise
