"""The threads that independent work runs on."""

from __future__ import annotations

import ctypes
import os
import threading
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any

from qgis.core import QgsApplication

from .job import Job

_lock = threading.Lock()
_users = 0
_before: list[int] = []


def executor_for(job: Job) -> Executor | None:
    """The cluster that SCHEDULER names, or else threads."""
    return cluster_for(job) or threads(job)


def cluster_for(job: Job) -> Executor | None:
    """The cluster that SCHEDULER names, if it names one."""
    if not job.given("SCHEDULER"):
        return None
    from .cluster import connect

    return connect(job, job.text("SCHEDULER"))


def thread_count() -> int:
    """As many as QGIS's setting allows."""
    allowed = QgsApplication.maxThreads()
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return int(allowed) if allowed > 0 else cores or 1


def threads(job: Job) -> Executor | None:
    """Threads for the rest of the run."""
    count = thread_count()
    job.cleanup.enter_context(_serial_blas())
    return job.cleanup.enter_context(ThreadPoolExecutor(count)) if count > 1 else None


@contextmanager
def _serial_blas() -> Iterator[None]:
    """OpenBLAS's threads beneath Python's make small solves ten times slower."""
    global _users
    with _lock:
        if not _users:
            _before[:] = [read() for read, _ in _blas_controls()]
            for _, write in _blas_controls():
                write(1)
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if not _users:
                for (_, write), count in zip(_blas_controls(), _before):
                    write(count)


@cache
def _blas_controls() -> list[tuple[Any, Any]]:
    """The functions that get and set the threads of the OpenBLAS in numpy and in scipy."""
    from numpy.linalg import _umath_linalg  # type: ignore[attr-defined]
    from scipy.linalg import cython_blas

    controls = []
    for library in (ctypes.CDLL(module.__file__) for module in (_umath_linalg, cython_blas)):
        for pattern in (
            "openblas_{}",
            "openblas_{}64_",
            "scipy_openblas_{}",
            "scipy_openblas_{}64_",
        ):
            names = pattern.format("get_num_threads"), pattern.format("set_num_threads")
            if hasattr(library, names[0]):
                controls.append((getattr(library, names[0]), getattr(library, names[1])))
    return controls
