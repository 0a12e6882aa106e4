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

_stop_check: ContextVar[Progress] = ContextVar("stop_check", default=silent)


def stop_check() -> Progress:
    """For long work inside `in_order`: a `Progress` that raises once the run is cancelled."""
    return _stop_check.get()


def in_order(
    work: Callable[[Shared, Item], Result],
    shared: Shared,
    items: Iterable[Item],
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Iterator[Result]:
    """`work(shared, item)` for each item, with only a few results in flight at a time.

    An executor whose workers are elsewhere may offer `share(value)`, which sends a value once and
    returns its handle; `slots`, the number of tasks that it runs at once; and `check()`, which
    raises if its tasks can no longer end.
    """
    if executor is None:
        yield from _in_this_thread(work, shared, list(items), progress)
    else:
        yield from _through_executor(work, shared, list(items), executor, progress)
    progress(1.0)


def _in_this_thread(
    work: Callable[[Shared, Item], Result], shared: Shared, items: list[Item], progress: Progress
) -> Iterator[Result]:
    for done, item in enumerate(items):
        share_done = done / len(items)
        # The work may call this to learn of a cancellation, but cannot move the progress bar.
        check = part(progress, share_done, share_done)
        check(0.0)
        yield _run_with_stop_check(check, work, shared, item)


def _through_executor(
    work: Callable[[Shared, Item], Result],
    shared: Shared,
    items: list[Item],
    executor: Executor,
    progress: Progress,
) -> Iterator[Result]:
    handle: Any = executor.share(shared) if hasattr(executor, "share") else shared
    most_in_flight = 2 * getattr(executor, "slots", os.cpu_count() or 1)
    stopped = Event()

    def stop_if_abandoned(share: float) -> None:
        if stopped.is_set():
            raise CancelledError

    task = work
    if isinstance(executor, ThreadPoolExecutor):  # Only threads can see the event.
        task = partial(_run_with_stop_check, stop_if_abandoned, work)
    # A generator, so each task is submitted only when it is drawn.
    submissions = (executor.submit(task, handle, item) for item in items)
    pending: deque[Future[Result]] = deque(islice(submissions, most_in_flight))
    try:
        for done in range(len(items)):
            progress(done / len(items))
            while not wait([pending[0]], timeout=0.25).done:
                progress(done / len(items))
                if hasattr(executor, "check"):
                    executor.check()
            pending.extend(islice(submissions, 1))
            yield pending.popleft().result()
    finally:
        stopped.set()
        for future in pending:
            future.cancel()


def _run_with_stop_check(
    check: Progress, work: Callable[[Shared, Item], Result], shared: Shared, item: Item
) -> Result:
    """`work(shared, item)`, during which `stop_check()` returns `check`."""
    token = _stop_check.set(check)
    try:
        return work(shared, item)
    finally:
        _stop_check.reset(token)
