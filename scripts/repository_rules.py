"""What plugins.qgis.org asks of a zip, as far as that can be checked without a network.

The rules are those of `validator.py` and `security_scanner.py` in qgis/QGIS-Plugins-Website.
"""

from __future__ import annotations

import configparser
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from urllib.parse import urlparse
from zipfile import ZipFile

MOST_BYTES = 25_000_000

_FILES = ("__init__.py", "metadata.txt", "LICENSE")
_FIELDS = ("name", "description", "about", "version", "qgisMinimumVersion", "author")
_ADDRESSES = {
    "homepage": "the address of a page that describes the plugin",
    "repository": "the public address of the code",
    "tracker": "the address at which users report faults",
}
_OWNERS_FIELDS = {"email": "where the repository's staff reach the author", **_ADDRESSES}
_LITTER = ("__MACOSX", "__pycache__")
_PROGRAMS = (".pyc", ".pyd", ".so", ".dll", ".dylib", ".exe", ".bat", ".cmd", ".ps1", ".sh")


def broken_rules(archive: Path) -> list[str]:
    """All that is wrong with the zip, except that the owner's fields may be missing."""
    broken = []
    if archive.stat().st_size > MOST_BYTES:
        broken.append(f"The zip is larger than {MOST_BYTES // 10**6} MB.")
    with ZipFile(archive) as zipped:
        broken += _faults_of_files(zipped)
        if not broken:
            broken += [*_faults_of_metadata(zipped), *_security_findings(zipped)]
    return broken


def left_to_owner(archive: Path) -> dict[str, str]:
    """The required fields that are still empty, each with what it means."""
    with ZipFile(archive) as zipped:
        metadata = _metadata(zipped)
    return {field: meaning for field, meaning in _OWNERS_FIELDS.items() if not metadata.get(field)}


def _folder(zipped: ZipFile) -> str:
    return zipped.namelist()[0].partition("/")[0]


def _metadata(zipped: ZipFile) -> dict[str, str]:
    """Read as the repository does: a field's case counts, and a lone % is an error."""
    parser = configparser.ConfigParser()
    parser.optionxform = str
    parser.read_string(zipped.read(f"{_folder(zipped)}/metadata.txt").decode("utf-8"))
    return dict(parser.items("general"))


def _faults_of_files(zipped: ZipFile) -> Iterator[str]:
    folder = _folder(zipped)
    if not re.fullmatch(r"[A-Za-z]\w+", folder, re.ASCII):
        yield f"The folder '{folder}' is not named like a Python package."
    for name in _FILES:
        if f"{folder}/{name}" not in zipped.namelist():
            yield f"{name} is missing."
    for entry in zipped.infolist():
        path = PurePosixPath(entry.filename)
        if path.parts[0] != folder or ".." in entry.filename:
            yield f"{path} is not a plain path in '{folder}'."
        elif any(part.startswith(".") or part in _LITTER for part in path.parts):
            yield f"{path} is hidden or left over."
        elif path.suffix.lower() in _PROGRAMS:
            yield f"{path} is compiled, or a program."
        elif path.suffix == ".py" and (entry.external_attr >> 16) & 0o111:
            yield f"{path} is marked as executable."


def _faults_of_metadata(zipped: ZipFile) -> Iterator[str]:
    try:
        metadata = _metadata(zipped)
    except (configparser.Error, UnicodeDecodeError) as error:
        yield f"metadata.txt cannot be read: {error}"
        return
    for field in _FIELDS:
        if not metadata.get(field):
            yield f"metadata.txt lacks {field}."
    if "/" in metadata.get("author", ""):
        yield "The author has a slash."
    if "icon" in metadata and f"{_folder(zipped)}/{metadata['icon']}" not in zipped.namelist():
        yield f"The icon {metadata['icon']} is missing."
    for field in _ADDRESSES:
        address = urlparse(metadata.get(field, ""))
        if metadata.get(field) and not (address.scheme and "." in address.netloc):
            yield f"The {field} is no public address."


def _security_findings(zipped: ZipFile) -> list[str]:
    """Ruff's rules S are Bandit's, which does not heed a noqa."""
    ruff = [sys.executable, "-m", "ruff", "check", "--isolated", "--no-cache", "--quiet"]
    options = ["--select=S", "--ignore-noqa", "--output-format=concise"]
    with tempfile.TemporaryDirectory() as scratch:
        zipped.extractall(scratch)
        done = subprocess.run([*ruff, *options], cwd=scratch, capture_output=True, text=True)
    return (done.stdout or done.stderr).splitlines() if done.returncode else []
