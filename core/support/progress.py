"""Progress reporting. A `Progress` takes the share done, 0 to 1, and raises to cancel."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Callable, TypeVar

Progress = Callable[[float], None]
Item = TypeVar("Item")


def silent(share: float) -> None:
    """The progress of a caller who does not watch."""


def part(progress: Progress, start: float, end: float) -> Progress:
    """The progress of a step that takes up `start` to `end` of the whole."""
    return lambda share: progress(start + (end - start) * share)


def tracked(items: Iterable[Item], progress: Progress) -> Iterator[Item]:
    """The items, with progress reported before each."""
    listed = list(items)
    for done, item in enumerate(listed):
        progress(done / len(listed))
        yield item
    progress(1.0)
