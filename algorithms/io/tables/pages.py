"""Whether the pages of a web service's answer are all there. A part must not pass for the whole."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl

_POSITION = re.compile(r"(?i)[_$]?(?:cursor|offset|startindex|page|skip|(?:page|next)_?token)")
_NO_FILTER = re.compile(r"(?i)[_$]?(?:f|lang|limit|size)")


@dataclass(frozen=True)
class AnswerPage:
    """What a document says of its place in a longer answer.

    Attributes
    ----------
    request
        What was asked for, which all the pages of an answer share. Pages that do not state it
        are told apart by their total alone.
    position, following
        The cursor or offset of this page and of the next; empty where the page gives none.
    records, total
        How many records the page has, and the whole answer if that is stated.
    """

    request: str
    position: str
    following: str
    has_previous: bool
    has_next: bool
    records: int
    total: int | None


def pages_in(tree: Any) -> list[AnswerPage]:
    """The pages that a JSON document is: one, none, or several that were saved in one file."""
    if isinstance(tree, list):
        return [page for entry in tree if isinstance(entry, dict) for page in pages_in(entry)]
    if not isinstance(tree, dict):
        return []
    lists = [tree.get(key) for key in ("features", "data", "items", "results", "value")]
    records = next((len(own) for own in lists if isinstance(own, list)), None)
    if records is None:
        return []
    links, meta = _links(tree), tree["meta"] if isinstance(tree.get("meta"), dict) else {}
    own, following = links.get("self") or str(meta.get("@id", "")), links.get("next", "")
    total = tree.get("numberMatched", tree.get("count") if "next" in tree else None)
    # The Environment Agency only states its limit, and ArcGIS that its limit was reached.
    is_full = meta.get("limit") == records or tree.get("exceededTransferLimit") is True
    address = own or links.get("first")
    page = AnswerPage(
        request=_request(address) if address else f"{total} records",
        position=_position(own),
        following=_position(following),
        has_previous=bool(links.get("prev") or links.get("previous")),
        has_next=bool(following) or is_full,
        records=records,
        total=total if isinstance(total, int) else None,
    )
    return [page]


def incomplete_answers(pages: Mapping[str, list[AnswerPage]]) -> dict[str, str]:
    """The refusal of each file, by its name, whose answer lacks a page among these files."""
    answers: dict[str, set[AnswerPage]] = {}
    for page in (page for own in pages.values() for page in own):
        answers.setdefault(page.request, set()).add(page)
    lacks = {request: _lack(answer) for request, answer in answers.items()}
    return {
        name: f"'{name}' is only a part of a paged download: {lacks[page.request]}. Put all its "
        "pages in one folder and choose that, or ask the service for more records at once."
        for name, own in pages.items()
        for page in own
        if lacks[page.request]
    }


def _lack(answer: set[AnswerPage]) -> str:
    """What shows that a page is missing; empty if nothing does."""
    records = sum(page.records for page in answer)
    totals = [page.total for page in answer if page.total is not None]
    if totals:
        return f"{records:,} of {min(totals):,} records are here" * (records < min(totals))
    if all(page.has_next for page in answer):
        return "its last page is missing"
    positions = {page.position for page in answer}
    if "" not in positions or all(page.has_previous for page in answer):
        return "its first page is missing"
    is_chained = len(positions) > 1  # The USGS's pages may not say which they are.
    if is_chained and any(page.following not in positions for page in answer):
        return "a page is missing"
    return ""


def _links(tree: dict[str, Any]) -> dict[str, str]:
    """The addresses of other pages by their relation, as the OGC's, OData and others give them."""
    links = tree.get("links")
    if isinstance(links, list):
        links = {str(link.get("rel")): link.get("href") for link in links if isinstance(link, dict)}
    stated = {key: tree.get(key) for key in ("first", "next")}
    stated["next"] = stated["next"] or tree.get("@iot.nextLink") or tree.get("@odata.nextLink")
    stated.update(links if isinstance(links, dict) else {})
    return {key: address for key, address in stated.items() if isinstance(address, str)}


def _request(address: str) -> str:
    path, _, query = address.partition("?")
    asked = [(k, v) for k, v in parse_qsl(query) if not _POSITION.fullmatch(k)]
    return f"{path} {sorted((k, v) for k, v in asked if not _NO_FILTER.fullmatch(k))}"


def _position(address: str) -> str:
    """Where a page starts; empty for the first."""
    asked = parse_qsl(address.partition("?")[2])
    stated = [(key.lower(), value) for key, value in asked if _POSITION.fullmatch(key)]
    return " ".join(value for key, value in stated if value != ("1" if key == "page" else "0"))
