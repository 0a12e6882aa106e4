"""Disks that fill up: a limit on the size of files, and a small file system where one may mount."""

import os
import shutil
import subprocess
from contextlib import contextmanager


@contextmanager
def size_limit(folder, room):
    """No file of this process may grow past `room` bytes. Any user may set that."""
    import resource

    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@contextmanager
def filled(folder, room):
    """Only `room` bytes are free on the small file system that is mounted at the folder."""
    assert os.path.ismount(folder)
    filler = folder / "filler"
    filler.write_bytes(bytes(max(shutil.disk_usage(folder).free - room, 0)))
    try:
        yield
    finally:
        filler.unlink()


@contextmanager
def ways_to_fill(folder):
    """The ways in which this user can make the folder run out of room."""
    mount = ["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", str(folder)]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        yield [size_limit]
        return
    try:
        yield [size_limit, filled]
    finally:
        subprocess.run(["umount", "--lazy", str(folder)], check=True)
