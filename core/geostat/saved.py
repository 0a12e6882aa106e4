"""The variogram file."""

from __future__ import annotations

from dataclasses import asdict

from ..support import documents
from .transform import Transform
from .variogram import Variogram

FORMAT_VERSION = 1


def variogram_to_json(variogram: Variogram, transform: Transform | None = None) -> str:
    """The text of a variogram file: the model, and the transform of the values it describes."""
    transform = transform or Transform()
    content = {**asdict(variogram), "transform": transform.name, "offset": transform.offset}
    return documents.dump("variogram", FORMAT_VERSION, content)


def variogram_from_json(text: str) -> tuple[Variogram, Transform]:
    """The model and the transform in the text of a variogram file.

    >>> variogram_from_json(variogram_to_json(Variogram("spherical", 2.0, 500.0)))[0].range
    500.0
    """
    document = documents.load(text, "variogram", FORMAT_VERSION)
    keys = ("sill", "range", "nugget", "azimuth", "ratio")
    numbers = (documents.number(document, key) for key in keys)
    return (
        Variogram(documents.text(document, "model"), *numbers),
        Transform(documents.text(document, "transform"), documents.number(document, "offset")),
    )
