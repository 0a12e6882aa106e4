"""Independent pieces of work, in this thread or through an executor."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextvars import ContextVar
from functools import partial
from itertools import islice
from threading import Event
from typing import Any, Callable, TypeVar

from .progress import Progress, part, silent

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")

_watcher: ContextVar[Progress] = ContextVar("watcher", default=silent)


def stop_check() -> Progress:
    """For long work inside `in_order`: a progress that raises once its caller has given up."""
    return _watcher.get()


def in_order(
    work: Callable[[Shared, Item], Result],
    shared: Shared,
    items: Iterable[Item],
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Iterator[Result]:
    """`work(shared, item)` for each item, with only a few results in flight at a time.

    An executor whose workers are elsewhere may offer `share(value)`, which sends a value once and
    returns its handle, and `slots`, the number of tasks that it runs at once.
    """
    listed = list(items)
    if executor is None:
        for done, item in enumerate(listed):
            step = part(progress, done / len(listed), done / len(listed))
            step(0.0)
            yield _watched(step, work, shared, item)
        progress(1.0)
        return
    handle: Any = executor.share(shared) if hasattr(executor, "share") else shared
    window = 2 * getattr(executor, "slots", os.cpu_count() or 1)
    stopped = Event()

    def stop_if_abandoned(share: float) -> None:
        if stopped.is_set():
            raise CancelledError

    task = (
        partial(_watched, stop_if_abandoned, work)
        if isinstance(executor, ThreadPoolExecutor)
        else work
    )
    submitted = (executor.submit(task, handle, item) for item in listed)
    pending: deque[Future[Result]] = deque(islice(submitted, window))
    try:
        for done in range(len(listed)):
            progress(done / len(listed))
            while not wait([pending[0]], timeout=0.25).done:
                progress(done / len(listed))
            pending.extend(islice(submitted, 1))
            yield pending.popleft().result()
    finally:
        stopped.set()
        for future in pending:
            future.cancel()
    progress(1.0)


def _watched(
    watcher: Progress, work: Callable[[Shared, Item], Result], shared: Shared, item: Item
) -> Result:
    token = _watcher.set(watcher)
    try:
        return work(shared, item)
    finally:
        _watcher.reset(token)
