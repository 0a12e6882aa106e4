"""The errors that the core raises. Each message is written for the user."""

from __future__ import annotations


class BasinwiseError(Exception):
    """Anything that Basinwise refuses or cannot do, with the cause and the remedy."""


class InputError(BasinwiseError, ValueError):
    """The data or the settings cannot be used as they are."""


class SolveError(BasinwiseError):
    """A computation failed on input that looked usable."""
