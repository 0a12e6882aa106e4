"""Parameters in messages, as the form calls them."""

from __future__ import annotations

import re

from qgis.core import QgsProcessingAlgorithm

_ORDINARY_WORDS = ("CRS", "DEM")
# What is quoted, bracketed or part of a list comes from the user's data, and stays as it is.
_QUOTED_OR_NAME = re.compile(
    r"(?<!\w)'[^']*'(?!\w)|(?<![^\s])(?<![,:] )(?<!\bof )(?P<name>[A-Z][A-Z_]+)(?=[,.;]?(\s|$))"
)


def parameter_label(algorithm: QgsProcessingAlgorithm, name: str) -> str:
    """The parameter as both the form and the command line know it."""
    return f"'{algorithm.parameterDefinition(name).description()}' ({name})"


def in_form_words(algorithm: QgsProcessingAlgorithm, message: str) -> str:
    """The message with a label for each bare name, as the readers and the core know no form."""

    def labelled(match: re.Match[str]) -> str:
        name = match["name"]
        if not name or name in _ORDINARY_WORDS or algorithm.parameterDefinition(name) is None:
            return match[0]
        return parameter_label(algorithm, name)

    return _QUOTED_OR_NAME.sub(labelled, message)
