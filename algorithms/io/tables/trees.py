"""JSON and XML documents as one kind of tree: dictionaries, lists and plain values."""

from __future__ import annotations

import json
import re
from pathlib import Path
from typing import Any
from xml.parsers import expat

from ....core import InputError
from ..log import Log
from ..settings import Setting
from .encoding import encoding_of, encoding_remedy

MOST_DOCUMENT_BYTES = 500 * 10**6

_SPACE = re.compile(r"\s*")


def json_tree(path: Path, asked: Setting, log: Log) -> Any:
    """The document, or a list of them if the file has one on each line."""
    _check_size(path)
    encoding = encoding_of(path, asked, log)
    try:
        text = path.read_text(encoding).strip()
        decoder, documents, end = json.JSONDecoder(strict=False), [], 0
        while end < len(text):
            document, end = decoder.raw_decode(text, end)
            documents.append(document)
            end = next(_SPACE.finditer(text, end)).end()
    except UnicodeError:
        raise InputError(f"'{path.name}' is not in {encoding}; {encoding_remedy(asked)}.") from None
    except ValueError as error:
        raise InputError(f"'{path.name}' is damaged JSON ({error}); download it again.") from None
    return documents[0] if len(documents) == 1 else documents


def xml_tree(path: Path, log: Log) -> dict[str, Any]:
    """Attributes and children go by their names without a prefix, and repeats become a list.

    An element is its text if it has nothing else, and otherwise has its text under "value".
    """
    _check_size(path)
    elements: list[dict[str, Any]] = [{}]
    texts: list[list[str]] = [[]]

    def start(tag: str, attributes: dict[str, str]) -> None:
        own = {k.rpartition(":")[2]: v for k, v in attributes.items() if not k.startswith("xmlns")}
        elements.append(own)
        texts.append([])

    def end(tag: str) -> None:
        element, text = elements.pop(), "".join(texts.pop()).strip()
        child = ({**element, "value": text} if text else element) if element else text
        parent, name = elements[-1], tag.rpartition(":")[2]
        if name not in parent:
            parent[name] = child
        elif isinstance(parent[name], list):
            parent[name].append(child)
        else:
            parent[name] = [parent[name], child]

    def refuse_entity(*_: Any) -> None:
        raise InputError(f"'{path.name}' declares XML entities, which are not read; remove them.")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.CharacterDataHandler = lambda text: texts[-1].append(text)
    parser.EntityDeclHandler = refuse_entity
    try:
        with path.open("rb") as file:
            parser.Parse(file.read(2048).lstrip(b" \t\r\n"))
            while block := file.read(2**20):
                log.check()
                parser.Parse(block)
        parser.Parse(b"", True)
    except InputError:
        raise
    except (expat.ExpatError, ValueError, LookupError) as error:
        raise InputError(f"'{path.name}' is damaged XML ({error}); download it again.") from None
    return elements[0]


def _check_size(path: Path) -> None:
    if path.stat().st_size > MOST_DOCUMENT_BYTES:
        raise InputError(
            f"'{path.name}' has over {MOST_DOCUMENT_BYTES / 1e6:g} MB, which is the limit for JSON "
            "and XML; download it in parts, or as CSV."
        )
