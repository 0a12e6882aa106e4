"""Makes sure that a layer's file is whole, since many of GDAL's drivers ignore a failed write.

A file is made in memory and copied to the disk by Python, which reports every failure. What may be
too large for that is written straight to the disk, and then checked against its number of rows.
"""

from __future__ import annotations

import os
import sqlite3
import struct
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from osgeo import gdal

from ..databases import quoted

_CHUNK = 1 << 22
_DATABASES = ("GPKG", "SQLite")
_SHAPEFILE = "ESRI Shapefile"
_TEXTS = {
    "GeoJSON": (b"\n{", b"]}"),
    "GeoJSONSeq": (b"\n", b""),
    "GML": (b"featureMember>", b"FeatureCollection>"),
}
"""For each text format: what every row has, and how the file ends, blanks aside."""


def is_written_to_disk(driver: str, *, has_shapes: bool) -> bool:
    """Shapes are in memory already, but a table may have hundreds of millions of rows."""
    return driver in (*_DATABASES, _SHAPEFILE) or (driver in _TEXTS and not has_shapes)


@contextmanager
def through_memory(path: Path) -> Iterator[str]:
    """A path in GDAL's memory. The files that are written there are then copied beside `path`."""
    folder = f"/vsimem/basinwise-{uuid.uuid4().hex}"
    gdal.Mkdir(folder, 0o755)
    try:
        yield f"{folder}/{path.name}"
        for name in gdal.ReadDirRecursive(folder) or []:
            if not name.endswith("/"):
                _copy(f"{folder}/{name}", path.parent / name)
    finally:
        gdal.RmdirRecursive(folder)


def check_whole(path: Path, driver: str, layer: str, rows: int) -> None:
    """Raises OSError unless a file that was written straight to the disk holds all its rows."""
    if driver in _DATABASES:
        is_whole = _database_is_whole(path, layer, rows)
    elif driver == _SHAPEFILE:
        is_whole = _shapefile_is_whole(path, rows)
    else:
        is_whole = _text_is_whole(path, *_TEXTS[driver], rows)
        if driver == "GML":
            is_whole &= _text_is_whole(path.with_suffix(".xsd"), b"<", b"schema>", 0)
    if not is_whole:
        raise OSError(f"'{path.name}' was written only in part")


def _copy(source: str, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    size, file = gdal.VSIStatL(source).size, gdal.VSIFOpenL(source, "rb")
    try:
        with target.open("wb") as copy:
            for start in range(0, size, _CHUNK):
                copy.write(gdal.VSIFReadL(1, min(_CHUNK, size - start), file))
    finally:
        gdal.VSIFCloseL(file)


def _database_is_whole(path: Path, layer: str, rows: int) -> bool:
    try:
        with closing(sqlite3.connect(path)) as database:
            count = database.execute(" ".join(["SELECT COUNT(*) FROM", quoted(layer)])).fetchone()
    except sqlite3.Error:
        return False
    return bool(count[0] == rows)


def _shapefile_is_whole(path: Path, rows: int) -> bool:
    """The headers state how long the files are. They are written last."""
    for part in map(path.with_suffix, (".dbf", ".shp", ".shx", ".prj", ".cpg")):
        if part.suffix != ".dbf" and not part.exists():
            continue
        with part.open("rb") as file:
            header, size = file.read(28).ljust(28, b"\0"), part.stat().st_size
        if part.suffix == ".dbf":
            count, start, width = struct.unpack_from("<IHH", header, 4)
            is_whole = count == rows and 0 < start <= size - count * width
        elif part.suffix in (".shp", ".shx"):
            is_whole = size == 2 * struct.unpack_from(">I", header, 24)[0]
        else:
            is_whole = True
        if not (size and is_whole):
            return False
    return True


def _text_is_whole(path: Path, mark: bytes, ending: bytes, rows: int) -> bool:
    marks, carried = 0, b""
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK):
            text = carried + chunk
            marks += text.count(mark)
            carried = text[len(text) - len(mark) + 1 :]
        file.seek(-min(file.tell(), 100), os.SEEK_END)
        tail = file.read()
    marks_a_row = 2 if mark.endswith(b">") else 1  # An XML element opens and closes.
    return marks >= rows * marks_a_row and b"".join(tail.split()).endswith(ending)
