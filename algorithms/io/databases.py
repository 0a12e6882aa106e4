"""GeoPackages and other SQLite files, which QGIS may have open and locked.

Closing a file cancels every POSIX lock that the process holds on it. SQLite and GDAL guard their
own connections against that, so a file in use is never opened in any other way.
"""

from __future__ import annotations

import errno
import os
import shutil
import sqlite3
import uuid
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from functools import cache, partial
from pathlib import Path, PurePath
from typing import Any, Callable
from urllib.parse import quote

from osgeo import gdal, ogr

from ...core import InputError
from .gdal_errors import gdal_checked

SUFFIXES = (".gpkg", ".sqlite", ".sqlite3", ".spatialite", ".db")


def is_database(path: Path) -> bool:
    # Unlike Path.is_file, this takes text that is too long for a path.
    if not os.path.isfile(path):
        return False
    if _is_in_use(path):
        return True
    with path.open("rb") as file:
        return file.read(6) == b"SQLite"


def holds_shapes(path: Path) -> bool:
    with gdal_checked():
        database = gdal.OpenEx(str(path), gdal.OF_VECTOR)
        layers = map(database.GetLayer, range(database.GetLayerCount()))
        return any(layer.GetGeomType() != ogr.wkbNone for layer in layers)


def can_read_directly(path: Path) -> bool:
    """Whether `read_only` leaves alone the locks that QGIS may hold on the file."""
    return os.name == "nt" or not _is_in_use(path) or _shares_sqlite_with_gdal()


@contextmanager
def read_only(path: Path) -> Iterator[sqlite3.Connection]:
    """An SQLite file that cannot be changed, and beside which nothing is written."""
    options = "mode=ro" if _is_in_use(path) else "mode=ro&immutable=1"
    try:
        address = f"{sqlite_address(path.absolute())}?{options}"
        with closing(sqlite3.connect(address, uri=True)) as database:
            database.text_factory = lambda raw: raw.decode(errors="replace")
            yield database
    except sqlite3.Error as error:
        raise InputError(
            f"'{path.name}' cannot be read ({error}); get a whole copy of it."
        ) from None


def sqlite_address(path: PurePath) -> str:
    """The URI of an absolute path. SQLite wants the server of a Windows share in the path part."""
    text = path.as_posix()
    return "file://" + quote(text if text.startswith("/") else f"/{text}", safe="/:")


def quoted(identifier: str) -> str:
    return '"' + identifier.replace('"', '""') + '"'


def layer_names(path: Path) -> list[str]:
    """The names of a file's layers or sheets; none if GDAL cannot open the file."""
    with suppress(OSError), gdal_checked():
        file = gdal.OpenEx(str(path), gdal.OF_VECTOR)
        return [file.GetLayer(number).GetName() for number in range(file.GetLayerCount())]
    return []


@contextmanager
def replacing_tables(path: Path, tables: Sequence[tuple[str, Path]]) -> Iterator[int]:
    """Replaces each named table with the layer of another file, if the block ends without error.

    Yields the number of layers that the database then holds.
    """
    sources = [source for _, source in tables]
    _check_room(path, sources)
    with gdal_checked():
        database = gdal.OpenEx(str(path), gdal.OF_VECTOR | gdal.OF_UPDATE)
        database.StartTransaction()
    try:
        for number, (name, source) in enumerate(tables):
            _replace_table(database, name, source, partial(_check_room, path, sources[number:]))
        yield int(database.GetLayerCount())
        with gdal_checked():
            database.CommitTransaction()
    except BaseException:
        with suppress(OSError), gdal_checked():
            database.RollbackTransaction()
        raise
    finally:
        with suppress(OSError), gdal_checked(closing=True):
            del database


def _check_room(path: Path, sources: Sequence[Path]) -> None:
    """On a full disk SQLite takes a transaction back unasked, and GDAL goes on writing outside it.

    The new tables may need their room twice, in the file and in its journal.
    """
    disk = shutil.disk_usage(path.resolve().parent)
    needed = 2 * sum(source.stat().st_size for source in sources)
    if disk.total and disk.free < needed:  # Some network disks state no size.
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(path))


def _replace_table(
    database: Any, name: str, source_path: Path, check_room: Callable[[], None]
) -> None:
    """GDAL's own ways of copying a layer would end the transaction that this is part of.

    On a full disk SQLite ends it too, so no step may follow one that has failed.
    """
    with gdal_checked():
        file = gdal.OpenEx(str(source_path), gdal.OF_VECTOR)
        source = file.GetLayer(0)
        options = [f"FID={source.GetFIDColumn()}", "OVERWRITE=YES"]
        if database.GetDriver().ShortName == "SQLite":
            options.append("LAUNDER=NO")
            database.GetLayerByName(name)  # A table without shapes is unknown until it is named.
        table = database.CreateLayer(name, source.GetSpatialRef(), source.GetGeomType(), options)
    check_room()  # The earlier table has gone into the journal.
    with gdal_checked():
        table.CreateFields(source.schema)
        table.SetMetadata(source.GetMetadata())
    if database.GetDriver().ShortName == "GPKG" and source.GetGeomType() == ogr.wkbNone:
        _copy_rows(database, table, source, source_path)
    else:
        _copy_features(table, source)
    with gdal_checked():
        table.SyncToDisk()


def _copy_features(table: Any, source: Any) -> None:
    with gdal_checked():
        definition, same_order = table.GetLayerDefn(), list(range(len(source.schema)))
        for feature in source:
            copy = ogr.Feature(definition)
            copy.SetFromWithMap(feature, True, same_order)
            if table.CreateFeature(copy):
                raise OSError(
                    gdal.GetLastErrorMsg() or f"'{table.GetName()}' was written only in part"
                )


def _copy_rows(database: Any, table: Any, source: Any, source_path: Path) -> None:
    """Copies a GeoPackage's table inside SQLite, many times faster than through features."""

    def run(*words: str) -> list[list[Any]]:
        with gdal_checked():
            found = database.ExecuteSQL(" ".join(words))
            if found is None:
                return []
            rows = [list(row.items().values()) for row in found]
            database.ReleaseResultSet(found)
            return rows

    name, count = table.GetName(), source.GetFeatureCount()
    # A file stays attached until the transaction ends, so each has a name of its own.
    staged = f"staged_{uuid.uuid4().hex}"
    run("ATTACH", _literal(str(source_path)), "AS", staged)
    # GDAL's triggers count the rows one by one, which takes longer than the copy.
    triggers = run(
        "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name =", _literal(name)
    )
    for trigger, _ in triggers:
        run("DROP TRIGGER", f"main.{quoted(trigger)}")
    run(
        "INSERT INTO",
        f"main.{quoted(name)}",
        "SELECT * FROM",
        f"{staged}.{quoted(source.GetName())}",
    )
    for _, definition in triggers:
        run(definition)
    if run("SELECT name FROM sqlite_master WHERE name = 'gpkg_ogr_contents'"):
        counts = "UPDATE main.gpkg_ogr_contents SET feature_count ="
        run(counts, str(count), "WHERE table_name =", _literal(name))


def _literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _is_in_use(path: Path) -> bool:
    """Whether a connection has its journal beside the file, and so may hold a lock."""
    real_path = os.path.realpath(path)
    return any(os.path.exists(real_path + ending) for ending in ("-wal", "-journal"))


@cache
def _shares_sqlite_with_gdal() -> bool:
    """Whether Python and GDAL use one copy of SQLite, which then knows the locks of both."""
    address = "file:basinwise_probe?mode=memory&cache=shared"
    with closing(sqlite3.connect(address, uri=True)) as database, suppress(OSError), gdal_checked():
        database.execute("CREATE TABLE probe (n INTEGER)")
        return bool(gdal.OpenEx(address, gdal.OF_VECTOR, ["SQLite"]).GetLayerCount())
    return False
