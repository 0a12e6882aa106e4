"""The variogram file."""

from __future__ import annotations

from dataclasses import asdict

from ..support import documents
from .transform import Transform
from .variogram import Variogram

FORMAT_VERSION = 2
"""Version 2 adds the short structure."""

_SHORT_STRUCTURE = ("short_share", "short_range")


def variogram_to_json(variogram: Variogram, transform: Transform | None = None) -> str:
    """The text of a variogram file, which the plugin's algorithms read too.

    Parameters
    ----------
    variogram
        The model to save.
    transform
        The transform of the values that the model describes. By default, none.

    Returns
    -------
    JSON text with a format version, so that later releases can read the file.

    Examples
    --------
    >>> import json
    >>> text = variogram_to_json(Variogram("spherical", 2.0, 500.0), Transform("log10"))
    >>> [json.loads(text)[key] for key in ("model", "range", "transform")]
    ['spherical', 500.0, 'log10']
    """
    transform = transform or Transform()
    content = {**asdict(variogram), "transform": transform.name, "offset": transform.offset}
    return documents.dump("variogram", FORMAT_VERSION, content)


def variogram_from_json(text: str) -> tuple[Variogram, Transform]:
    """Read the text of a variogram file.

    Parameters
    ----------
    text
        JSON from `variogram_to_json`, or from a variogram file that the plugin saved.

    Returns
    -------
    The variogram, and the transform of the values that the variogram describes.

    Raises
    ------
    InputError
        If the text is damaged, holds no variogram, or is of a newer format.

    Examples
    --------
    >>> text = variogram_to_json(Variogram("spherical", 2.0, 500.0))
    >>> variogram, transform = variogram_from_json(text)
    >>> variogram.range, transform.name
    (500.0, 'none')
    """
    document = documents.load(text, "variogram", FORMAT_VERSION)
    is_nested = document["format_version"] > 1 or any(key in document for key in _SHORT_STRUCTURE)
    short = {key: documents.number(document, key) for key in _SHORT_STRUCTURE if is_nested}
    variogram = Variogram(
        model=documents.text(document, "model"),
        sill=documents.number(document, "sill"),
        range=documents.number(document, "range"),
        nugget=documents.number(document, "nugget"),
        azimuth=documents.number(document, "azimuth"),
        ratio=documents.number(document, "ratio"),
        **short,
    )
    transform = Transform(
        documents.text(document, "transform"), documents.number(document, "offset")
    )
    return variogram, transform
