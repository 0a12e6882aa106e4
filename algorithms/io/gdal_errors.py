"""GDAL's failures as exceptions, and its options, without changing either for other plugins."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager

from osgeo import gdal


@contextmanager
def gdal_option(name: str, value: str) -> Iterator[None]:
    """Sets one of GDAL's options inside the block, and for this thread alone."""
    before = gdal.GetThreadLocalConfigOption(name, None)
    gdal.SetThreadLocalConfigOption(name, value)
    try:
        yield
    finally:
        gdal.SetThreadLocalConfigOption(name, before)


@contextmanager
def gdal_checked(*, closing: bool = False) -> Iterator[None]:
    """Raises OSError if GDAL reports a failure inside the block, even one on closing a file."""
    failures: list[str] = []

    def collect(level: int, code: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(message)
            if closing:  # With exceptions on, the file's destructor would print a traceback.
                gdal.ErrorReset()

    gdal.PushErrorHandler(collect)
    try:
        yield
    except RuntimeError as error:  # Another plugin has switched exceptions on.
        failures.append(str(error))
    except AttributeError:  # GDAL returned None, and has said why.
        if not failures:
            raise
    finally:
        gdal.PopErrorHandler()
    if failures:
        raise OSError(failures[0])
