"""Independent pieces of work, in this thread or through an executor."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, Future, wait
from itertools import islice
from typing import Any, Callable, TypeVar

from .progress import Progress, silent, tracked

Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")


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
    if executor is None:
        yield from (work(shared, item) for item in tracked(items, progress))
        return
    listed = list(items)
    handle: Any = executor.share(shared) if hasattr(executor, "share") else shared
    window = 2 * getattr(executor, "slots", os.cpu_count() or 1)
    submitted = (executor.submit(work, handle, item) for item in listed)
    pending: deque[Future[Result]] = deque(islice(submitted, window))
    try:
        for done in range(len(listed)):
            progress(done / len(listed))
            while not wait([pending[0]], timeout=0.25).done:
                progress(done / len(listed))
            pending.extend(islice(submitted, 1))
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()
    progress(1.0)
