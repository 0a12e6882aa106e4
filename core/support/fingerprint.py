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
    return hashlib.sha256(
        "".join(f.read_text(encoding="utf-8") for f in files).encode()
    ).hexdigest()
