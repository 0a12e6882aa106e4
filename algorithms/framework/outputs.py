"""The outputs of a run. Each is written aside, and all are put in place together or not at all."""

from __future__ import annotations

import errno
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import qgis.core as qgs

from ...core import InputError
from ..io.databases import holds_shapes, is_database, replacing_tables
from ..io.layers.write import LayerContent, features_of, fill_sink
from ..io.ledger import Ledger
from ..io.log import Log, listed
from .destinations import SHAPEFILE, Destination, check_writable, resolve
from .staging import REPLACED, clear_abandoned, folder_near
from .styles import Finisher, ResultStack, Style

_LAYER_HINTS = {
    "sink": qgs.QgsProcessingUtils.LayerHint.Vector,
    "rasterDestination": qgs.QgsProcessingUtils.LayerHint.Raster,
}

_SIDECARS = {
    ".tif": (".tif.aux.xml", ".tif.ovr"),
    ".tiff": (".tiff.aux.xml", ".tiff.ovr"),
    ".dbf": SHAPEFILE,
    ".csv": (".csvt",),
}
"""Files that belong to an earlier output, and would misdescribe its successor."""


class Outputs:
    """The outputs that the user asked for, by parameter name."""

    def __init__(
        self,
        algorithm: qgs.QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: qgs.QgsProcessingContext,
        cleanup: ExitStack,
    ) -> None:
        self._algorithm, self._parameters = algorithm, parameters
        self._context, self._cleanup = context, cleanup
        resolved = {
            definition.name(): resolve(definition, parameters.get(definition.name()), context)
            for definition in algorithm.destinationParameterDefinitions()
        }
        self._wanted = {name: output for name, output in resolved.items() if output is not None}
        self._written: set[str] = set()
        self._rescued: list[Path] = []
        self._ledgers: dict[str, Ledger] = {}
        self._held_back: dict[str, tuple[LayerContent, list[qgs.QgsFeature]]] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._wanted

    def __getitem__(self, name: str) -> Destination:
        return self._wanted[name]

    def check(self, inputs: dict[str, str]) -> None:
        """Refuses, before any work, what could not be written or would destroy something."""
        taken = {source: f"the input {name}" for source, name in inputs.items()}
        for name, destination in self._wanted.items():
            for source, owner in taken.items():
                if destination.overwrites(source):
                    place = f", '{destination.path.name}'" if destination.path else ""
                    raise InputError(
                        f"{name} would overwrite {owner}{place}; choose another file, or another "
                        "layer of a GeoPackage."
                    )
            if source := destination.as_source():
                taken[source] = f"the output {name}"
            if destination.path is not None:
                self._rescued += clear_abandoned(destination.path)
                check_writable(name, destination, destination.path)
                self._guard_folder(name, destination.path, inputs)

    def _guard_folder(self, name: str, path: Path, inputs: dict[str, str]) -> None:
        """In a folder that a run reads or fills, it replaces only its own earlier outputs."""
        if self._wanted[name].definition.type() == "folderDestination":
            self._ledgers[name] = Ledger(path.resolve(), self._algorithm.name())
        for source in inputs:
            if os.path.isdir(source) and Path(source).resolve() in path.resolve().parents:
                self._ledgers[name] = Ledger(path.resolve().parent, self._algorithm.name())
                self._refuse_to_replace_foreign_files(name)

    def reserve(self, name: str, file_names: Sequence[str]) -> None:
        """Refuses at once an output folder in which the user has files of these names."""
        folder = self._ledgers[name].folder
        self._refuse_to_replace_foreign_files(name, [folder / own for own in file_names])

    def _refuse_to_replace_foreign_files(self, name: str, files: Sequence[Path] = ()) -> None:
        ledger = self._ledgers[name]
        files = files or self._wanted[name].files()
        foreign = set(filter(Path.is_file, files)) - ledger.unchanged()
        if foreign:
            raise InputError(
                f"{name} would overwrite {listed(sorted(repr(file.name) for file in foreign))} in "
                f"the folder '{ledger.folder.name}'; choose another place, or move what is there."
            )

    def stage(self, name: str, style: Style | None = None) -> Path:
        """The path to write this output to for now: on the same disk, so it can be renamed."""
        destination = self._wanted[name]
        if destination.path is None:
            raise InputError(f"{name} must be a file; give it a path.")
        folder = self._cleanup.enter_context(folder_near(destination.path))
        is_merged = destination.is_database and is_database(destination.path)
        destination.staged = folder / ("table.gpkg" if is_merged else destination.path.name)
        destination.style = style
        self._written.add(name)
        return destination.staged

    def stage_layer(self, name: str, content: LayerContent, style: Style | None, log: Log) -> None:
        """Writes an output that is no file, in a way that a failed run can take back."""
        destination = self._wanted[name]
        destination.style = style
        self._written.add(name)
        if destination.server is not None:
            self._cleanup.callback(destination.server.drop_draft)
            sink = destination.server.draft(content.fields, content.wkb_type, content.crs)
            try:
                fill_sink(sink, content.fields, content.rows, log)
            finally:
                del sink  # Closes the table, which can then be renamed or dropped.
        elif destination.temporary:
            fill_sink(self._sink(name, content), content.fields, content.rows, log)
        else:
            self._held_back[name] = content, features_of(content.fields, content.rows)

    def unwritten(self) -> list[str]:
        """The outputs that were given a place of their own, and got nothing."""
        wanted = self._wanted.items()
        return [name for name, output in wanted if not (name in self._written or output.temporary)]

    def commit(self, provenance: dict[str, str], log: Log) -> dict[str, str]:
        """Puts the outputs in place, and returns the source of each."""
        written = {name: output for name, output in self._wanted.items() if name in self._written}
        guarded = {name: written[name].files() for name in written if name in self._ledgers}
        for name in guarded:  # Only now are the files of an output folder known.
            self._refuse_to_replace_foreign_files(name)
        with ExitStack() as steps:
            place_files(list(written.values()), steps)
            for name, destination in written.items():
                if destination.server is not None:
                    source = steps.enter_context(destination.server.replacing())
                    layer = destination.server.layer(source, name)
                    destination.uri = self._context.temporaryLayerStore().addMapLayer(layer).id()
            self._append_held_back()
        for name, files in guarded.items():
            self._ledgers[name].add(filter(Path.is_file, files))
        for name, destination in written.items():
            if destination.suffix == ".shp" and destination.uri.endswith(".dbf"):
                log.note(
                    f"{name} has no shapes, so it is the table '{Path(destination.uri).name}'."
                )
        for folder in self._rescued:
            log.warn(
                f"An earlier run was stopped while it replaced files. They are kept in '{folder}' "
                "with the ending .old; take what you need, and delete that folder."
            )
        self._load_on_completion(written, provenance)
        return {name: destination.uri for name, destination in written.items()}

    def _sink(self, name: str, content: LayerContent) -> qgs.QgsFeatureSink:
        sink, self._wanted[name].uri = self._algorithm.parameterAsSink(
            self._parameters, name, self._context, content.fields, content.wkb_type, content.crs
        )
        return sink

    def _append_held_back(self) -> None:
        """Appending cannot be undone, so it comes last, and each layer gets its rows at once."""
        for name, (content, features) in self._held_back.items():
            sink = self._sink(name, content)
            whole = qgs.QgsFeatureSink.Flag.RollBackOnErrors
            if not (sink.addFeatures(features, whole) and sink.flushBuffer()):
                raise OSError(sink.lastError())

    def _load_on_completion(
        self, written: dict[str, Destination], provenance: dict[str, str]
    ) -> None:
        """Of several rasters only the first shows, or a standard error would hide its map."""
        has_raster, stack = False, ResultStack()
        for position, (name, destination) in enumerate(written.items()):
            kind = destination.definition.type()
            if not destination.project or kind not in _LAYER_HINTS:
                continue
            title = destination.title or destination.definition.description()
            details = qgs.QgsProcessingContext.LayerDetails(
                title, destination.project, name, _LAYER_HINTS[kind]
            )
            details.forceName = destination.temporary
            is_raster = kind == "rasterDestination"
            details.layerSortKey = 100 * (not is_raster) - position  # Read from QGIS 3.32 on.
            self._context.addLayerToLoadOnCompletion(destination.uri, details)
            finisher = Finisher(
                destination.style,
                provenance,
                destination.project,
                stack,
                is_hidden=is_raster and has_raster,
            )
            self._context.layerToLoadOnCompletionDetails(destination.uri).setPostProcessor(finisher)
            has_raster |= is_raster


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
