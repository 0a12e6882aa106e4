"""The hidden folders in which outputs are written, and what killed runs leave of them."""

from __future__ import annotations

import shutil
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from qgis.PyQt.QtCore import QLockFile

REPLACED = ".old"
"""The ending of a user's earlier file, while it waits beside the file that replaces it."""

_PREFIX = ".basinwise-"
_IDLE_SECONDS = 86_400
"""How long a folder without a lock must lie untouched to count as abandoned."""


@contextmanager
def folder_near(path: Path) -> Iterator[Path]:
    """An empty folder on the disk of a path, with the permissions of the folder around it.

    On Windows, `tempfile.mkdtemp` would hang in a protected folder, and hide its files from others.
    """
    hidden = _nearest_folder(path) / f"{_PREFIX}{uuid.uuid4().hex[:8]}"
    hidden.mkdir()
    lock = _lock_of(hidden)
    try:
        lock.tryLock(0)  # Some network disks have no locks, and the folder's age then decides.
        (hidden / "files").mkdir()
        yield hidden / "files"
    finally:
        lock.unlock()
        shutil.rmtree(hidden, ignore_errors=True)


def clear_abandoned(path: Path) -> list[Path]:
    """Removes the folders that killed runs left near a path.

    A folder that holds a user's earlier file is made visible instead. Those are returned.
    """
    rescued = []
    for hidden in list(_nearest_folder(path).glob(_PREFIX + "[0-9a-f]" * 8)):
        with suppress(OSError):  # It is another user's, or another run has just cleared it.
            if hidden.is_symlink() or not _is_abandoned(hidden):
                continue
            if any(hidden.rglob(f"*{REPLACED}")):
                visible = hidden.name.replace(_PREFIX, "basinwise-recovered-")
                rescued.append(hidden.rename(hidden.with_name(visible)))
            else:
                shutil.rmtree(hidden)
    return rescued


def _is_abandoned(hidden: Path) -> bool:
    if (hidden / "lock").exists():
        lock = _lock_of(hidden)
        is_free = bool(lock.tryLock(0))
        lock.unlock()
        return is_free
    last_change = max(file.stat().st_mtime for file in (hidden, *hidden.rglob("*")))
    return time.time() - last_change > _IDLE_SECONDS


def _lock_of(hidden: Path) -> QLockFile:
    lock = QLockFile(str(hidden / "lock"))
    lock.setStaleLockTime(0)  # However long a run takes, its lock holds until its process ends.
    return lock


def _nearest_folder(path: Path) -> Path:
    return next((folder for folder in path.parents if folder.exists()), path.parent)
