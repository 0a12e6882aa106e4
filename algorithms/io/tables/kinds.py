"""What kind of file a path holds, by its first bytes, since downloads are often misnamed."""

from __future__ import annotations

import re
import zipfile
from pathlib import Path

from ....core import InputError
from ..databases import is_database
from ..sources import SHEETS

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


def kind_of(path: Path) -> str:
    """One of `ARCHIVES`, "sheets", "json", "xml" or "netcdf"; empty for text and for layers.

    A known format that is not read is refused by its name.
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
