"""Saved variograms and models on disk."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Callable, TypeVar

from qgis.PyQt.QtCore import QSaveFile

from ...core import InputError

Content = TypeVar("Content")

_MOST_BYTES = 500_000_000


def read_document(path: Path, parse: Callable[[str], Content]) -> Content:
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise InputError("It is far too large; choose a file that Basinwise saved.")
        raw = path.read_bytes()
        return parse(raw.decode(json.detect_encoding(raw), errors="replace"))
    except OSError as error:
        raise InputError(f"'{path}' cannot be read ({error.strerror}); check the path.") from None
    except InputError as error:
        raise InputError(f"'{path.name}': {error}") from None


def save_text(path: Path, text: str) -> None:
    """Replaces the file whole or not at all."""
    file = QSaveFile(str(path))
    if not (
        file.open(QSaveFile.OpenModeFlag.WriteOnly)
        and file.write(text.encode()) > 0
        and file.commit()
    ):
        raise InputError(
            f"'{path}' cannot be written ({file.errorString()}); choose another place."
        )


def with_provenance(text: str, provenance: dict[str, str]) -> str:
    """A JSON document, with a record of how it was made as its last entry."""
    record = json.dumps(provenance, ensure_ascii=False)
    entries = text.rstrip().removesuffix("}").rstrip()
    return f'{entries},\n  "made_with": {record}\n}}\n'
