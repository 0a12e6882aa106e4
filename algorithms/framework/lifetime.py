"""Lets the plugin be disabled while its algorithms are running, or are open in forms."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from qgis.core import QgsProcessingAlgorithm, QgsProcessingFeedback, QgsProcessingProvider

_PATIENCE_SECONDS = 10

_runs: list[tuple[int, QgsProcessingFeedback]] = []
_runs_changed = threading.Condition()


def outlive_provider(algorithm: QgsProcessingAlgorithm) -> None:
    """Gives a copy of an algorithm a provider that lasts as long as the copy does.

    QGIS deletes the registered provider with the plugin, but forms, tasks and models keep their
    copies, and crash when one of them next asks for its provider.
    """
    if algorithm.provider() is not None:
        kind: type = type(algorithm.provider())
        algorithm.lasting_provider = _unregistered(kind)
        algorithm.setProvider(algorithm.lasting_provider)


@contextmanager
def stoppable(feedback: QgsProcessingFeedback | None) -> Iterator[QgsProcessingFeedback]:
    """The feedback of a run, which `stop_runs` can cancel until the block ends."""
    run = threading.get_ident(), feedback or QgsProcessingFeedback()
    with _runs_changed:
        _runs.append(run)
    try:
        yield run[1]
    finally:
        with _runs_changed:
            _runs.remove(run)
            _runs_changed.notify_all()


def stop_runs() -> None:
    """Cancels every run, and waits for those on other threads, which still need their modules."""
    caller = threading.get_ident()
    with _runs_changed:
        for _, feedback in list(_runs):
            feedback.cancel()
        _runs_changed.wait_for(
            lambda: all(thread == caller for thread, _ in _runs), _PATIENCE_SECONDS
        )


@cache
def _unregistered(kind: type) -> QgsProcessingProvider:
    return kind()
