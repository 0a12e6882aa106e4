"""What ODT and xlsx files share: both are XML in a zip."""

from __future__ import annotations

import io
import re
import zipfile
from collections.abc import Mapping
from html import escape
from pathlib import Path

UNEDITED = b"Written by Basinwise"
"""The zip's comment, which is gone once an office program has saved the file."""

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def xml_text(text: str) -> str:
    return escape(_NOT_IN_XML.sub(" ", text))


def zipped(files: Mapping[str, str | bytes]) -> bytes:
    """Text is XML, and is compressed. Bytes are stored as they are."""
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as opened:
        opened.comment = UNEDITED
        for name, content in files.items():
            if isinstance(content, str):
                xml = f'<?xml version="1.0" encoding="UTF-8"?>\n{content}'
                opened.writestr(name, xml, zipfile.ZIP_DEFLATED)
            else:
                opened.writestr(name, content)
    return archive.getvalue()


def is_unedited(path: Path) -> bool:
    """Whether this is a document of the plugin's, to which nobody has added anything."""
    try:
        with zipfile.ZipFile(path) as opened:
            return opened.comment == UNEDITED
    except (OSError, zipfile.BadZipFile):
        return False
