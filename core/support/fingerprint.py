"""Tells whether two installations have the same core."""

from __future__ import annotations

import hashlib
from functools import cache
from pathlib import Path


@cache
def fingerprint() -> str:
    """A hash of the core's source, whatever its line ends."""
    root = Path(__file__).parent.parent
    files = sorted(root.rglob("*.py"), key=lambda file: file.relative_to(root).parts)
    source = "".join(file.read_text(encoding="utf-8") for file in files)
    return hashlib.sha256(source.encode()).hexdigest()
