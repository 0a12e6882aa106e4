"""Numbers in the sentences of messages."""

from __future__ import annotations


def counted(count: int, one: str, many: str = "") -> str:
    """As in "1 gauge" and "1,200 gauges". `many` is for words that need more than an s."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"
