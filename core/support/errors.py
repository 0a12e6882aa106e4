"""The errors that the core raises, and the wording of messages for the user."""

from __future__ import annotations


class BasinwiseError(Exception):
    """Anything that Basinwise refuses or cannot do. The message gives the cause and the remedy.

    Catch this class to handle both `InputError` and `SolveError`.

    Examples
    --------
    >>> from basinwise.core import Variogram
    >>> try:
    ...     Variogram("spherical", sill=1.0, range=0.0)
    ... except BasinwiseError as error:
    ...     print(error)
    The variogram's range must be above zero.
    """


class InputError(BasinwiseError, ValueError):
    """The data or the settings cannot be used as they are. Also a `ValueError`.

    Examples
    --------
    >>> from basinwise.core import Transform
    >>> try:
    ...     Transform("cube")
    ... except InputError as error:
    ...     print(error)
    'cube' is no transform; use none, log10, sqrt.
    """


class SolveError(BasinwiseError):
    """A computation failed on input that looked usable, as when equations have no solution.

    Examples
    --------
    Handlers of bad input do not catch a failed computation:

    >>> issubclass(SolveError, BasinwiseError), issubclass(SolveError, InputError)
    (True, False)
    """


def counted(count: int, one: str, many: str = "") -> str:
    """As in "1 gauge" and "1,200 gauges". `many` is for words that need more than an s."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"
