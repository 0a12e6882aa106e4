"""The log of a run: what was noticed, what was left out, and whether the user has cancelled."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

from qgis.core import QgsProcessingFeedback

from ...core import BasinwiseError, InputError
from ...core.support.errors import counted as counted


class Cancelled(BasinwiseError):
    """The user stopped the run."""


@dataclass(frozen=True)
class LeftOut:
    """Records of one layer that a run did not use, and why."""

    layer: str
    records: Sequence[str]
    reason: str


class Log:
    """Shows each message in QGIS, and keeps it for the report.

    `reword` puts a message into the words of the form.
    """

    def __init__(self, feedback: QgsProcessingFeedback, reword: Callable[[str], str] = str) -> None:
        self._feedback, self.reword = feedback, reword
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self.left_out: list[LeftOut] = []
        self.doubts_intervals = False

    def check(self) -> None:
        """Stops the run if the user has cancelled."""
        if self._feedback.isCanceled():
            raise Cancelled("Cancelled; no output was written.")

    def status(self, message: str) -> None:
        """Tells the user what the run is waiting for. No report keeps it."""
        self._feedback.pushInfo(message)

    def note(self, message: str) -> None:
        """Tells the user how the data were understood. A repeated message shows once."""
        message = self.reword(message)
        if message not in self.notes:
            self.notes.append(message)
            self._feedback.pushInfo(message)

    def warn(self, message: str) -> None:
        """Tells the user of something to act on. An empty or repeated message is skipped."""
        message = self.reword(message)
        if message and message not in self.warnings:
            self.warnings.append(message)
            self._feedback.pushWarning(message)

    def doubt(self, message: str) -> None:
        """Warns of an error that the intervals do not cover. This lowers a report's verdict."""
        self.doubts_intervals |= bool(message)
        self.warn(message)

    def leave_out(
        self, layer: str, records: Sequence[str], reason: str, *, is_expected: bool = False
    ) -> None:
        """Tells the user which records of a layer are not used. A record is named once a reason.

        What the user asked for, or need not act on, `is_expected` and is no warning.
        """
        reason = self.reword(reason)
        earlier = [own for own in self.left_out if (own.layer, own.reason) == (layer, reason)]
        named = {record for own in earlier for record in own.records}
        records = [record for record in records if record not in named] if named else records
        if len(records):
            self.left_out.append(LeftOut(layer, records, reason))
            show = self._feedback.pushInfo if is_expected else self._feedback.pushWarning
            show(
                f"Left out {counted(len(records), 'record')} of '{layer}': {reason} "
                f"({listed(records)})."
            )


@contextmanager
def blaming(layer: str) -> Iterator[None]:
    """Adds the layer's name to the core's refusals, because the core knows no layers."""
    try:
        yield
    except InputError as error:
        raise InputError(f"Layer '{layer}': {error}") from None


def listed(names: Sequence[str], most: int = 8) -> str:
    """The first few names for a message, and how many more there are."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
