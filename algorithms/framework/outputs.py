"""Where results go. Each is written aside first, and put in place only when the run succeeds."""

from __future__ import annotations

import os
import re
import shutil
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import qgis.core as qgs

from ...core import InputError
from ..io.compat import plain
from ..io.sources import file_and_layer, is_database
from ..io.write_layers import merge_layer
from .styles import Finisher, Style

_TEMPORARY = "TEMPORARY_OUTPUT"

_SIDECARS = {
    ".tif": (".tif.aux.xml", ".tif.ovr"),
    ".tiff": (".tiff.aux.xml", ".tiff.ovr"),
    ".shp": (".qix", ".sbn", ".sbx", ".prj", ".qpj"),
    ".csv": (".csvt",),
}
"""Files that describe an earlier output, and would misdescribe its successor."""


@dataclass
class Destination:
    """One output. `path` is None for a memory or database layer, which QGIS itself writes."""

    definition: qgs.QgsProcessingParameterDefinition
    path: Path | None
    layer: str = ""
    temporary: bool = False
    project: qgs.QgsProject | None = None
    title: str = ""
    style: Style | None = None
    staged: Path | None = None
    uri: str = ""

    @property
    def is_package(self) -> bool:
        return self.path is not None and self.path.suffix.lower() == ".gpkg"

    @property
    def most_new_fields(self) -> int:
        """Shapefiles hold 255 fields, and SQLite 2,000."""
        return 200 if self.path is not None and self.path.suffix.lower() == ".shp" else 1800

    @property
    def layer_name(self) -> str:
        return self.layer or (self.path.stem if self.path else self.definition.name().lower())


class Outputs:
    """The outputs that the user asked for, by parameter name."""

    def __init__(
        self,
        algorithm: qgs.QgsProcessingAlgorithm,
        parameters: dict[str, Any],
        context: qgs.QgsProcessingContext,
        cleanup: ExitStack,
    ) -> None:
        self._context, self._cleanup = context, cleanup
        resolved = {
            definition.name(): _resolve(definition, parameters.get(definition.name()), context)
            for definition in algorithm.destinationParameterDefinitions()
        }
        self._wanted = {
            name: destination for name, destination in resolved.items() if destination is not None
        }

    def __contains__(self, name: str) -> bool:
        return name in self._wanted

    def __getitem__(self, name: str) -> Destination:
        return self._wanted[name]

    def check(self, inputs: dict[str, str]) -> None:
        """Refuses, before any work, what could not be written or would destroy something."""
        taken = [(*file_and_layer(source), f"the input {name}") for source, name in inputs.items()]
        for name, destination in self._wanted.items():
            if destination.path is None:
                continue
            for path, layer, owner in taken:
                apart = (
                    destination.is_package
                    and destination.layer
                    and layer.lower() not in ("", destination.layer.lower())
                )
                if _same_file(path, destination.path) and not apart:
                    raise InputError(
                        f"{name} would overwrite {owner}, '{destination.path.name}'; "
                        "choose another file, or another layer of a GeoPackage."
                    )
            taken.append((destination.path, destination.layer_name.lower(), f"the output {name}"))
            _check_writable(name, destination, destination.path)

    def stage(self, name: str, style: Style | None = None) -> Path:
        """The path to write this output to for now: on the same disk, so it can be renamed."""
        destination = self._wanted[name]
        if destination.path is None:
            raise InputError(f"{name} must be a file; give it a path.")
        folder = tempfile.mkdtemp(prefix=".basinwise-", dir=_nearest_folder(destination.path))
        self._cleanup.callback(shutil.rmtree, folder, ignore_errors=True)
        destination.staged, destination.style = Path(folder) / destination.path.name, style
        return destination.staged

    def unwritten(self) -> list[str]:
        """The outputs that were given a place of their own, and got nothing."""
        wanted = self._wanted.items()
        return [
            name for name, output in wanted if not (output.staged or output.uri or output.temporary)
        ]

    def commit(self, provenance: dict[str, str]) -> dict[str, str]:
        # Merging into a GeoPackage can still fail where a rename hardly can, so it goes first.
        for destination in sorted(self._wanted.values(), key=lambda output: not output.is_package):
            if destination.staged is not None and destination.path is not None:
                destination.uri = _put_in_place(destination, destination.staged, destination.path)
        for name, destination in self._wanted.items():
            if (
                destination.uri
                and destination.project
                and destination.definition.type() in _LAYER_HINTS
            ):
                title = destination.title or destination.definition.description()
                hint = _LAYER_HINTS[destination.definition.type()]
                details = qgs.QgsProcessingContext.LayerDetails(
                    title, destination.project, name, hint
                )
                details.forceName = destination.temporary
                self._context.addLayerToLoadOnCompletion(destination.uri, details)
                finisher = Finisher(destination.style, provenance)
                self._context.layerToLoadOnCompletionDetails(destination.uri).setPostProcessor(
                    finisher
                )
        return {
            name: destination.uri for name, destination in self._wanted.items() if destination.uri
        }


_LAYER_HINTS = {
    "sink": qgs.QgsProcessingUtils.LayerHint.Vector,
    "rasterDestination": qgs.QgsProcessingUtils.LayerHint.Raster,
}


def _resolve(
    definition: qgs.QgsProcessingParameterDefinition, value: Any, context: qgs.QgsProcessingContext
) -> Destination | None:
    destination, appending = Destination(definition, None), False
    if isinstance(value, qgs.QgsProcessingOutputLayerDefinition):
        destination.project, destination.title = value.destinationProject, value.destinationName
        destination.layer, appending = (
            value.createOptions.get("layerName", ""),
            value.useRemapping(),
        )
        value = value.sink
    if isinstance(value, qgs.QgsProperty):
        value = value.value(context.expressionContext())[0]
    text = str(plain(value) or "")
    if not text and definition.flags() & qgs.QgsProcessingParameterDefinition.Flag.FlagOptional:
        return None
    destination.temporary = text in ("", _TEMPORARY) or text.startswith("memory:")
    if definition.type() == "sink":
        table = re.fullmatch(r"""ogr:dbname='(.*?)' table="(.*?)".*""", text)
        if table and not appending:
            text, destination.layer = table[1].replace("\\'", "'"), table[2]
        elif destination.temporary or appending or re.match(r"\w{2,}:", text.removeprefix("ogr:")):
            return destination
        elif "|layername=" in text:
            text, _, destination.layer = text.partition("|layername=")
    elif destination.temporary:
        text = definition.generateTemporaryDestination()
    destination.path = Path(text.removeprefix("ogr:")).absolute()
    if not destination.path.suffix and definition.type() != "folderDestination":
        destination.path = destination.path.with_suffix("." + definition.defaultFileExtension())
    return destination


def _same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except (OSError, ValueError):  # One is yet to be made, or is no path at all.
        return os.path.normcase(os.path.abspath(first)) == os.path.normcase(os.path.abspath(second))


def _nearest_folder(path: Path) -> Path:
    return next(folder for folder in path.parents if folder.exists())


def _check_writable(name: str, destination: Destination, path: Path) -> None:
    kind, suffix = destination.definition.type(), path.suffix.lower()
    if kind == "rasterDestination" and suffix not in (".tif", ".tiff"):
        raise InputError(f"{name} is written as a GeoTIFF; end '{path.name}' in .tif.")
    if kind == "sink" and not qgs.QgsVectorFileWriter.driverForExtension(suffix):
        raise InputError(f"{name} cannot be written as '{suffix}'; use .gpkg, .csv or .shp.")
    if path.exists() and path.is_dir() != (kind == "folderDestination"):
        what = "folder" if path.is_dir() else "file"
        raise InputError(f"{name} cannot be written: '{path}' is a {what}; choose another name.")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"{name} cannot be written: '{path}' is read-only; choose another name.")
    try:
        os.rmdir(tempfile.mkdtemp(prefix=".basinwise-", dir=_nearest_folder(path)))
    except OSError as error:
        raise InputError(
            f"{name} cannot be written in the folder '{path.parent}' ({error.strerror}); "
            "choose another folder."
        ) from None


def _put_in_place(destination: Destination, staged: Path, path: Path) -> str:
    if destination.is_package and is_database(path):
        alone = merge_layer(staged, path, destination.layer_name)
        return (
            str(path)
            if alone and not destination.layer
            else f"{path}|layername={destination.layer_name}"
        )
    source, target = (staged, path) if staged.is_dir() else (staged.parent, path.parent)
    target.mkdir(parents=True, exist_ok=True)
    written = sorted(source.iterdir())
    for file in written:
        os.replace(file, target / file.name)
    for file in written:
        for sidecar in _SIDECARS.get(file.suffix.lower(), ()):
            if source / (file.stem + sidecar) not in written:
                (target / (file.stem + sidecar)).unlink(missing_ok=True)
    return (
        f"{path}|layername={destination.layer}"
        if destination.layer and destination.is_package
        else str(path)
    )
