"""Where the user wants each output, and whether it can be written there without harm."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import qgis.core as qgs

from ...core import InputError
from ..io import databases
from ..io.compat import plain
from ..io.layers.servers import ServerTable
from ..io.log import listed
from ..io.names import simplified
from ..io.sources import file_and_layer
from ..report.office import is_unedited
from .staging import folder_near
from .styles import Style

SHAPEFILE = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".qpj", ".qix", ".sbn", ".sbx")

_MANY_LAYERS = (".xlsx", ".ods", ".kml", ".kmz", ".gml")
_TEMPORARY = "TEMPORARY_OUTPUT"
_SERVER = re.compile(r"(postgres|postgis|mssql|oracle|hana):(?://)?(.*)", re.S)


@dataclass
class Destination:
    """One output: a file at `path`, a table on a `server`, or else a layer that QGIS provides.

    QGIS provides a temporary layer, and an existing one to append to.
    """

    definition: qgs.QgsProcessingParameterDefinition
    path: Path | None = None
    layer: str = ""
    server: ServerTable | None = None
    temporary: bool = False
    project: qgs.QgsProject | None = None
    title: str = ""
    style: Style | None = None
    staged: Path | None = None
    uri: str = ""

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower() if self.path else ""

    @property
    def is_database(self) -> bool:
        """Whether the output is a table of a file that can hold others."""
        if self.path is None or self.definition.type() != "sink":
            return False
        return self.suffix in databases.SUFFIXES or databases.is_database(self.path)

    @property
    def most_new_fields(self) -> int:
        """Shapefiles hold 255 fields, and SQLite 2,000."""
        return 200 if self.suffix in SHAPEFILE else 1800

    @property
    def layer_name(self) -> str:
        return self.layer or (self.path.stem if self.path else self.definition.name().lower())

    def overwrites(self, source: str) -> bool:
        """Whether writing here would replace the layer or file that a source names."""
        if self.server is not None:
            return self.server.is_read_by(source)
        if self.path is None:
            return False
        path, layer = file_and_layer(source)
        if path.suffix.lower() in SHAPEFILE and self.suffix in SHAPEFILE:
            path = path.with_suffix(self.path.suffix)
        is_apart = self.layer and layer.lower() not in ("", self.layer.lower()) and self.is_database
        return _same_file(path, self.path) and not is_apart

    def files(self) -> list[Path]:
        """The files that the output will be. Those of a folder are known once it is staged."""
        if self.path is None:
            return []
        path = self.path.resolve()
        if self.staged is not None and self.staged.is_dir():
            return [path / file.name for file in self.staged.iterdir()]
        return [path.with_suffix(part) for part in SHAPEFILE] if self.suffix == ".shp" else [path]

    def as_source(self) -> str:
        """The source of the layer that the output will be."""
        if self.server is not None:
            return self.server.address
        return f"{self.path}|layername={self.layer_name}" if self.path else ""


def resolve(
    definition: qgs.QgsProcessingParameterDefinition, value: Any, context: qgs.QgsProcessingContext
) -> Destination | None:
    """The destination that a parameter's value stands for; None for a skipped output."""
    destination, appending = Destination(definition), False
    if isinstance(value, qgs.QgsProcessingOutputLayerDefinition):
        destination.project, destination.title = value.destinationProject, value.destinationName
        destination.layer = value.createOptions.get("layerName", "")
        appending, value = value.useRemapping(), value.sink
    if isinstance(value, qgs.QgsProperty):
        value = value.value(context.expressionContext())[0]
    text = str(plain(value) or "")
    if not text and definition.flags() & qgs.QgsProcessingParameterDefinition.Flag.FlagOptional:
        return None
    destination.temporary = text in ("", _TEMPORARY) or text.startswith("memory:")
    if definition.type() == "sink":
        if destination.temporary or appending:
            return destination
        if server := _SERVER.fullmatch(text):
            destination.server = ServerTable(server[1].replace("postgis", "postgres"), server[2])
            return destination
        text, layer = _file_and_table(text)
        destination.layer = layer or destination.layer
        if re.match(r"\w{2,}:", text):
            return destination
    elif destination.temporary:
        text = definition.generateTemporaryDestination()
    destination.path = Path(text).absolute()
    if not destination.path.suffix and definition.type() != "folderDestination":
        destination.path = destination.path.with_suffix("." + definition.defaultFileExtension())
    if destination.suffix in (".shp", ".dbf"):  # GDAL writes these endings in lower case.
        destination.path = destination.path.with_suffix(destination.suffix)
    return destination


def check_writable(name: str, destination: Destination, path: Path) -> None:
    """Refuses a file that could not be written, or not without losing something else in it."""
    kind, suffix = destination.definition.type(), destination.suffix
    is_merged = destination.is_database and databases.is_database(path)
    if kind == "rasterDestination" and suffix not in (".tif", ".tiff"):
        raise InputError(f"{name} is written as a GeoTIFF; end '{path.name}' in .tif.")
    if kind == "sink" and not (is_merged or qgs.QgsVectorFileWriter.driverForExtension(suffix)):
        raise InputError(f"{name} cannot be written as '{suffix}'; use .gpkg, .csv or .shp.")
    if path.exists() and path.is_dir() != (kind == "folderDestination"):
        what = "folder" if path.is_dir() else "file"
        raise InputError(f"{name} cannot be written: '{path}' is a {what}; choose another name.")
    if path.exists() and not os.access(path, os.W_OK):
        raise InputError(f"{name} cannot be written: '{path}' is read-only; choose another name.")
    if not is_merged and (others := _other_layers(destination, path)):
        raise InputError(
            f"{name} cannot be written to '{path.name}' without losing its other sheets or layers "
            f"({listed(others)}); choose a new file, or a table of a GeoPackage."
        )
    if suffix == ".dbf" and path.with_suffix(".shp").exists():
        raise InputError(
            f"{name} would replace the table of the shapefile '{path.stem}.shp', and leave its "
            "shapes without one; choose another name."
        )
    try:
        with folder_near(path):
            pass
    except OSError as error:
        raise InputError(
            f"{name} cannot be written in the folder '{path.parent}' ({error.strerror}); "
            "choose another folder."
        ) from None
    if not is_merged:
        _check_not_locked(name, path)


def _other_layers(destination: Destination, path: Path) -> list[str]:
    """What else an existing file holds, if it is of a kind that is written anew as a whole."""
    if not (path.is_file() and (destination.suffix in _MANY_LAYERS or databases.is_database(path))):
        return []
    own = simplified(destination.layer_name) if destination.definition.type() == "sink" else None
    if own is None and is_unedited(path):
        return []
    return [name for name in databases.layer_names(path) if simplified(name) != own]


def _check_not_locked(name: str, path: Path) -> None:
    """Windows lets nobody rename a file that is open, not even to its own name."""
    parts = map(path.with_suffix, SHAPEFILE) if path.suffix.lower() in SHAPEFILE else [path]
    for file in filter(Path.is_file, parts):
        try:
            os.replace(file, file)
        except OSError:
            raise InputError(
                f"{name} cannot replace '{file.name}', which is open in QGIS or another program; "
                "remove its layer from the project, close the file, or choose another name."
            ) from None


def _file_and_table(text: str) -> tuple[str, str]:
    """The file and the table in any of the ways that QGIS has of naming a table in a file."""
    if named := re.fullmatch(r"(?:ogr|spatialite):(?://)?(dbname=.*)", text, re.S):
        address = qgs.QgsDataSourceUri(named[1])
        return address.database(), address.table()
    file, _, layer = text.removeprefix("ogr:").partition("|layername=")
    return file, layer


def _same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except (OSError, ValueError):  # One is yet to be made, or is no path at all.
        return os.path.normcase(os.path.abspath(first)) == os.path.normcase(os.path.abspath(second))
