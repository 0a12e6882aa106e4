"""A Dask cluster as an executor."""

from __future__ import annotations

import asyncio
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from typing import Any
from weakref import WeakKeyDictionary

from distributed import Client, KilledWorker
from distributed.cfexecutor import ClientExecutor
from distributed.comm import CommClosedError
from qgis.core import QgsProcessingException

from ...core import BasinwiseError, InputError
from ...core.support.errors import counted
from ...core.support.fingerprint import fingerprint
from .job import Job

_PATIENCE = 5
"""Seconds to wait for the scheduler, and for its first worker."""

_WITHOUT_WORKERS = 60
"""Seconds to wait once no worker is left: enough for Dask to start one again."""


class Cluster(ClientExecutor):
    """`distributed`'s own executor, with what `core.batches` needs to send shared inputs once."""

    def __init__(self, client: Client) -> None:
        super().__init__(client, pure=False, retries=2)
        self.slots = max(sum(client.nthreads().values()), 1)
        self._anchors: WeakKeyDictionary[Any, list[Any]] = WeakKeyDictionary()
        self._deserted_since: float | None = None

    def check(self) -> None:
        """A task never ends if it was sent just as the scheduler was lost, or has no worker."""
        if self._client.status != "running":
            raise CancelledError
        try:
            workers = self._client.nthreads(callback_timeout=1)
        except (OSError, asyncio.TimeoutError):  # A silent scheduler must not hold up a cancel.
            return
        if workers:
            self._deserted_since = None
        elif self._deserted_since is None:
            self._deserted_since = time.monotonic()
        elif time.monotonic() - self._deserted_since > _WITHOUT_WORKERS:
            raise InputError(
                f"The scheduler at '{self._client.scheduler.address}' has had no workers for "
                f"{counted(_WITHOUT_WORKERS, 'second')}; start some with 'dask worker' and run "
                "again, or leave SCHEDULER empty."
            )

    def share(self, value: Any) -> Any:
        # As a task and not scattered, so that the scheduler can make it again if a worker dies.
        warnings.filterwarnings("ignore", "Sending large graph")
        handle = self._client.submit(next, iter([value]), pure=False)
        # Dask keeps only as many copies as there are waiting tasks, so a worker that pauses would
        # fetch the value again. These tasks wait for a resource that no worker has.
        self._anchors[handle] = [
            self._client.submit(id, handle, pure=False, resources={"basinwise-anchor": 1})
            for _ in self._client.nthreads()
        ]
        return handle


def connect(job: Job, address: str) -> Executor:
    if not __name__.startswith("basinwise."):  # The workers could not unpack what they are sent.
        raise InputError(
            "QGIS has loaded two copies of Basinwise, and this one cannot use a cluster; uninstall "
            "one of them, and restart QGIS."
        )
    try:
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at '{address}' ({error}); start one with 'dask scheduler', "
            "or leave SCHEDULER empty."
        ) from None
    job.cleanup.callback(client.close, timeout=2)
    try:
        client.wait_for_workers(1, timeout=_PATIENCE)
    except Exception as error:  # Its type differs between versions of Python and of Dask.
        raise InputError(
            f"The scheduler at '{address}' has no workers; start some with 'dask worker'."
        ) from error
    # Workers have no QGIS, so they are sent nothing but the name of a function of the core.
    theirs = client.run(_function_by_name(), on_error="return")
    if strangers := [worker for worker, version in theirs.items() if version != fingerprint()]:
        raise InputError(
            f"The worker at {strangers[0]} lacks Basinwise, or has another version of it; install "
            "the wheel of this version on every worker, and restart them."
        )
    try:  # The scheduler unpacks each task, so it needs the core too.
        client.run_on_scheduler(_function_by_name())
    except ImportError:
        raise InputError(
            f"The scheduler at '{address}' lacks Basinwise; install the wheel there too."
        ) from None
    job.cleanup.enter_context(_losses_explained(client, address))
    cluster = Cluster(client)
    workers, threads = counted(len(theirs), "Dask worker"), counted(cluster.slots, "thread")
    job.log.note(f"Running on {workers} with {threads}.")
    return cluster


@contextmanager
def _losses_explained(client: Client, address: str) -> Iterator[None]:
    try:
        yield
    except KilledWorker:
        raise InputError(
            f"The workers at '{address}' died again and again on one task, most likely for lack "
            "of memory; give each more memory or fewer threads, and run again."
        ) from None
    except (BasinwiseError, QgsProcessingException):
        raise
    except Exception as error:  # What a closed client raises differs between versions of Dask.
        lost = CancelledError, CommClosedError, ConnectionError
        is_lost = any(isinstance(own, lost) for own in (error, error.__cause__))
        if client.status == "running" and not is_lost:
            raise
        raise InputError(
            f"The scheduler at '{address}' was lost, or dropped the work; start it again, or "
            "leave SCHEDULER empty."
        ) from None


def _function_by_name() -> Any:
    def ask() -> str:
        from importlib import import_module

        return str(import_module("basinwise.core.support.fingerprint").fingerprint())

    return ask
