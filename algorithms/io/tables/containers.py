"""What kind of file a path holds, and the files in a folder or an archive, within limits."""

from __future__ import annotations

import gzip
import itertools
import os
import re
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from ....core import InputError
from ..databases import is_database
from ..ledger import Ledger
from ..log import Log
from ..settings import Setting
from ..sources import SHEETS, Source
from .pages import AnswerPage, incomplete_answers, pages_in
from .trees import json_tree

MOST_BYTES = 8 * 10**9
MOST_FILES = 50_000
MOST_NESTING = 4

_BLOCK = 2**22
# What other files leave beside them: no table of its own.
_COMPANIONS = (
    ".csvt",
    ".prj",
    ".shp",
    ".shx",
    ".cpg",
    ".qml",
    ".qmd",
    ".aux.xml",
    "-wal",
    "-shm",
    ".ini",
)
_DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, tarfile.TarError, zlib.error, EOFError)
ARCHIVES = ("zip", "gzip", "tar")

_SIGNATURES = {b"PK\3\4": "zip", b"PK\5\6": "zip", b"\x1f\x8b": "gzip", b"\x89HDF": "netcdf"}
_SIGNATURES.update(dict.fromkeys([b"CDF\1", b"CDF\2", b"CDF\5"], "netcdf"))
_UNPACK, _EXPORT = "unpack it first", "export its table as CSV"
_NOT_READ = {
    rb"7z\xbc\xaf": ("a 7-Zip archive", _UNPACK),
    rb"Rar!\x1a": ("a RAR archive", _UNPACK),
    rb"BZh\d1AY": ("a bzip2 archive", _UNPACK),
    rb"\xfd7zXZ": ("an xz archive", _UNPACK),
    rb"\x28\xb5\x2f\xfd": ("a Zstandard archive", _UNPACK),
    rb"%PDF-": ("a PDF document", "download the data as CSV"),
    rb"....Standard (?:Jet|ACE) DB": ("an Access database", _EXPORT),
    rb"MATLAB \d\.\d MAT": ("a MATLAB file", _EXPORT),
    rb"RD[XA][23]\n|X\n\0\0\0[\2\3]": ("an R data file", _EXPORT),
    rb"ZDSS": ("a HEC-DSS file", _EXPORT),
    rb"ARROW1|FEA1": ("an Arrow file", _EXPORT),
    rb"\x0e\x03\x13\x01": ("an HDF4 file", _EXPORT),
    rb"GRIB...[\1\2]": ("a GRIB grid", "choose a table"),
    rb"II[*+]\0|MM\0[*+]": ("a TIFF raster", "choose a table"),
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": ("a picture", "choose a table"),
    rb"(?:\xef\xbb\xbf)?\s*(?:<\?xml[^>]*>\s*)?(?i:<!doctype html|<html|<table)": (
        "a web page (HTML)",
        "download the data again as CSV, or open it in a spreadsheet and save it as xlsx",
    ),
}
_JSON = re.compile(r'\s*(?:\[\s*)*(?:\{\s*(?:"(?:[^"\\\n]|\\.)*"\s*:|\})|\]\s*$)|\s*\[\s*\[')
_XML = re.compile(r"\s*<(?:\?xml|!--|[\w:.-]+(?:\s+[\w:]+=|>\s*<))")


class TooLarge(InputError):
    """A download that is over a limit, and so is refused as a whole."""


@dataclass(frozen=True)
class Member:
    """A file of a download: its name within the download, and its path or why it has none."""

    name: str
    path: Path | None = None
    refusal: str = ""

    def source(self) -> Source:
        if self.path is None:
            raise InputError(self.refusal)
        return Source(self.name, path=self.path, is_member=True)


@contextmanager
def unpacked(path: Path, log: Log) -> Iterator[list[Member]]:
    """The files of a folder or an archive in order of name. Copies last until the block ends."""
    with tempfile.TemporaryDirectory(prefix="basinwise-") as scratch:
        unpacker = _Unpacker(path.name, Path(scratch), log)
        members = list(unpacker.folder(path) if path.is_dir() else unpacker.file(path, "", 0))
        if not members:
            raise InputError(f"'{path.name}' holds no file; choose another download.")
        parts = incomplete_answers(unpacker.pages)
        members = [Member(m.name, refusal=parts[m.name]) if m.name in parts else m for m in members]
        yield sorted(members, key=lambda member: member.name)


def _is_clutter(name: str) -> bool:
    parts = [part for part in PurePosixPath(name).parts if part != ".."]
    is_hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in parts)
    return is_hidden or name.lower().endswith((*_COMPANIONS, "thumbs.db"))


class _Unpacker:
    def __init__(self, name: str, scratch: Path, log: Log) -> None:
        self._name, self._scratch, self._log = name, scratch, log
        self._bytes = self._files = 0
        self._copies = itertools.count()
        self.pages: dict[str, list[AnswerPage]] = {}

    def folder(self, root: Path) -> Iterator[Member]:
        imported: set[Path] = set()
        for parent, folders, files in os.walk(root):
            imported |= Ledger(Path(parent), "importflows").unchanged()
            folders[:] = [name for name in folders if not _is_clutter(name)]
            for path in (Path(parent, name) for name in files if not _is_clutter(name)):
                self._count()
                if path in imported:
                    self._log.note(f"'{path.name}' is an earlier import's output, and is not read.")
                elif path.is_file():
                    yield from self.file(path, path.relative_to(root).as_posix(), 0)

    def file(self, path: Path, name: str, depth: int) -> Iterator[Member]:
        """The file itself, or what it holds. `name` is empty for the download itself."""
        shown = name or path.name
        try:
            kind = kind_of(path)
            if kind == "json":
                with suppress(InputError):  # Reading the file will name its fault.
                    self.pages[shown] = pages_in(json_tree(path, Setting(), self._log))
            if kind not in ARCHIVES:
                yield Member(shown, path)
            elif depth == MOST_NESTING:
                raise InputError(
                    f"'{shown}' lies within {MOST_NESTING} archives, which is the limit; unpack it."
                )
            elif kind == "gzip":
                inner = re.sub(r"(?i)\.(?:gz|gzip)$", "", re.sub(r"(?i)\.tgz$", ".tar", shown))
                with gzip.open(path) as stream:
                    copy = self._copied(stream, inner)
                is_whole = not name and kind_of(copy) in ARCHIVES
                yield from self.file(copy, "" if is_whole else inner, depth + 1)
            else:
                within = f"{PurePosixPath(name).with_suffix('')}/" if name else ""
                entries = self._zip if kind == "zip" else self._tar
                yield from entries(path, within, depth + 1)
        except TooLarge:
            raise
        except InputError as error:
            yield Member(shown, refusal=str(error))
        except _DAMAGE:
            yield _damaged(shown)
        except PermissionError:
            yield Member(shown, refusal=f"'{shown}' may not be read; close it, or ask for access.")

    def _zip(self, path: Path, within: str, depth: int) -> Iterator[Member]:
        with zipfile.ZipFile(path) as archive:
            self._check_size(self._bytes + sum(entry.file_size for entry in archive.infolist()))
            named = ((within + e.filename.replace("\\", "/"), e) for e in archive.infolist())
            files = [(name, e) for name, e in named if name[-1:] != "/" and not _is_clutter(name)]
            self._count(len(files))
            for name, entry in files:
                self._log.check()
                try:
                    with archive.open(entry) as stream:
                        copy = self._copied(stream, name)
                except _DAMAGE:
                    yield _damaged(name)
                except RuntimeError:
                    cause = "a password" if entry.flag_bits & 1 else "an unusual compression"
                    yield Member(name, refusal=f"'{name}' has {cause}; unpack it first.")
                else:
                    yield from self.file(copy, name, depth)

    def _tar(self, path: Path, within: str, depth: int) -> Iterator[Member]:
        with tarfile.open(path, "r:") as archive:
            files = []
            for entry in archive:
                name = within + PurePosixPath(entry.name).as_posix()
                if entry.isfile() and not _is_clutter(name):
                    self._count()
                    files.append((name, entry))
            # A tar has no index, so only its closing block of zeros shows that it is whole.
            with path.open("rb") as file:
                file.seek(archive.offset)
                if file.read(tarfile.BLOCKSIZE) != bytes(tarfile.BLOCKSIZE):
                    raise EOFError
            for name, entry in files:
                if stream := archive.extractfile(entry):
                    yield from self.file(self._copied(stream, name), name, depth)

    def _copied(self, stream: IO[Any] | gzip.GzipFile, name: str) -> Path:
        """Only the last part of a name is used, so that no entry lands outside the scratch."""
        own_name = re.sub(r'[<>:"|?*\\\0-\x1f]', "_", PurePosixPath(name).name).strip(". ")
        path = self._scratch / str(next(self._copies)) / (own_name[-120:] or "file")
        path.parent.mkdir()
        with path.open("wb") as copy:
            while block := stream.read(_BLOCK):
                self._log.check()
                self._bytes += len(block)
                self._check_size(self._bytes)
                copy.write(block)
        return path

    def _check_size(self, size: int) -> None:
        if size > MOST_BYTES:
            raise TooLarge(
                f"'{self._name}' unpacks to over {MOST_BYTES / 1e9:g} GB, which is the limit; "
                "unpack the files that you need, and choose their folder."
            )

    def _count(self, files: int = 1) -> None:
        self._log.check()
        self._files += files
        if self._files > MOST_FILES:
            raise TooLarge(
                f"'{self._name}' has over {MOST_FILES:,} files, which is the limit; choose a part."
            )


def _damaged(name: str) -> Member:
    return Member(name, refusal=f"'{name}' is damaged or cut short; download it again.")


def kind_of(path: Path) -> str:
    """One of `ARCHIVES`, "sheets", "json", "xml" or "netcdf"; empty for text and for layers.

    The first bytes tell, since downloads are often misnamed. A known format that is not read is
    refused by its name.
    """
    if is_database(path):  # Never opened here, as that would cancel QGIS's locks.
        return ""
    with path.open("rb") as file:
        start = file.read(2048)
    for pattern, (name, remedy) in _NOT_READ.items():
        if re.match(pattern, start, re.S):
            raise InputError(f"'{path.name}' is {name}, which is not read; {remedy}.")
    if path.suffix.lower() in SHEETS:
        return "sheets"
    if start[257:262] == b"ustar":
        return "tar"
    for signature, kind in _SIGNATURES.items():
        if start.startswith(signature):
            return _kind_of_zip(path) if kind == "zip" else kind
    is_wide = start.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = start.decode("utf-16" if is_wide else "utf-8-sig", "replace")
    return "json" if _JSON.match(text) else "xml" if _XML.match(text) else ""


def _kind_of_zip(path: Path) -> str:
    """Office documents are zips too."""
    try:
        with zipfile.ZipFile(path) as archive:
            names = set(archive.namelist())
    except zipfile.BadZipFile:
        return "zip"
    if "word/document.xml" in names:
        raise InputError(f"'{path.name}' is a Word document, which is not read; {_EXPORT}.")
    return "sheets" if names & {"xl/workbook.xml", "META-INF/manifest.xml"} else "zip"
