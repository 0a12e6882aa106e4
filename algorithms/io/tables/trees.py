"""JSON and XML documents as one kind of tree: dictionaries, lists and plain values."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from lxml import etree  # type: ignore[import-untyped]

from ....core import InputError
from ..log import Log
from ..settings import Setting
from .table import Table, blocks_of_rows, table_of_blocks
from .text import opened_text

MOST_DOCUMENT_BYTES = 500 * 10**6

_SPACE = re.compile(r"\s*")


def json_tree(path: Path, asked: Setting, log: Log) -> Any:
    """The document, or a list of them if the file has one on each line."""
    _check_size(path)
    with opened_text(path, asked, log) as file:
        text = file.read().removeprefix("\ufeff").strip()
    decoder, documents, end = json.JSONDecoder(strict=False), [], 0
    try:
        while end < len(text):
            document, end = decoder.raw_decode(text, end)
            documents.append(document)
            end = next(_SPACE.finditer(text, end)).end()
    except ValueError as error:
        raise InputError(f"'{path.name}' is damaged JSON ({error}); download it again.") from None
    except RecursionError:
        raise too_deep(path.name) from None
    return documents[0] if len(documents) == 1 else documents


def xml_tree(path: Path, log: Log) -> dict[str, Any]:
    """Attributes and children go by their names without a prefix, and repeats become a list.

    An element is its text if it has nothing else, and otherwise has its text under "value".
    """
    _check_size(path)
    children: list[dict[str, Any]] = [{}]
    try:
        with path.open("rb") as file:
            start = file.read(2048)
            file.seek(len(start) - len(start.lstrip()))
            events = etree.iterparse(
                file, ("start", "end"), resolve_entities=False, remove_comments=True
            )
            for event, element in events:
                if event == "end":
                    _add_element(children[-2], element, children.pop())
                    continue
                if len(children) == 1:
                    _refuse_entities(element, path.name)
                log.check()
                children.append({_local(key): value for key, value in element.items()})
    except etree.XMLSyntaxError as error:
        raise InputError(
            f"'{path.name}' is damaged XML ({error.msg}); download it again."
        ) from None
    return children[0]


def table_of_records(name: str, kind: str, records: Sequence[Mapping[str, Any]], log: Log) -> Table:
    """A column for each key that any record has."""
    header = list(dict.fromkeys(key for record in records for key in record))
    rows = ([record.get(key) for key in header] for record in records)
    blocks = blocks_of_rows(rows, len(header), log.check)
    return table_of_blocks(name, header, blocks, kind=kind, likely_mark=".")


def too_deep(name: str) -> InputError:
    return InputError(f"'{name}' is nested too deeply; save its records as CSV.")


def _add_element(parent: dict[str, Any], element: Any, content: dict[str, Any]) -> None:
    name, text = _local(element.tag), (element.text or "").strip()
    child = ({**content, "value": text} if text else content) if content else text
    if name not in parent:
        parent[name] = child
    elif isinstance(parent[name], list):
        parent[name].append(child)
    else:
        parent[name] = [parent[name], child]
    element.clear()  # The parser's own tree would double the memory.


def _local(name: str) -> str:
    return name.rpartition("}")[2].rpartition(":")[2]


def _refuse_entities(root: Any, name: str) -> None:
    declared = root.getroottree().docinfo.internalDTD
    if declared is not None and declared.entities():
        raise InputError(f"'{name}' declares XML entities, which are not read; remove them.")


def _check_size(path: Path) -> None:
    if path.stat().st_size > MOST_DOCUMENT_BYTES:
        raise InputError(
            f"'{path.name}' has over {MOST_DOCUMENT_BYTES / 1e6:g} MB, which is the limit for JSON "
            "and XML; download it in parts, or as CSV."
        )
