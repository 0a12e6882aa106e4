"""Text with spaces between its cells, where names hold spaces too and an empty cell is unseen."""

from __future__ import annotations

import io
import re
from collections import Counter

import pandas as pd

from ....core import InputError
from .table import Table

SPACES = " "

_NAME = re.compile(r"[^\s(\[]+(?:\s*(?:\([^)]*\)|\[[^\]]*\]))*")
_NUMBER = re.compile(r"-?[\d.,]+")
_DATA_LINE = re.compile(r"\s*\S*\d")


def names_between_spaces(lines: list[str], rows: list[list[str]]) -> list[list[str]]:
    """The rows, with names such as "Flow (l/s)" or "Mean flow" kept whole where that fits."""
    widths = Counter(len(row) for line, row in zip(lines, rows) if _DATA_LINE.match(line))
    widest = max((w for w, n in widths.items() if n >= 0.1 * max(widths.values())), default=0)

    def regrouped(line: str, row: list[str]) -> list[str]:
        if _DATA_LINE.match(line) or '"' in line:
            return row
        bracketed, widely_spaced = _NAME.findall(line), re.split(r"\s{2,}", line.strip())
        return widely_spaced if len(bracketed) > len(widely_spaced) >= widest else bracketed or row

    return list(map(regrouped, lines, rows))


def aligned_cells(block: str, table: Table) -> pd.DataFrame | None:
    """The cells by their place in the line, if an empty cell would else shift a number left."""
    if '"' in block:
        return None
    lines = [line for line in block.splitlines() if _DATA_LINE.match(line)]
    counts = [len(line.split()) for line in lines]
    full = next((line.split() for line, n in zip(lines, counts) if n == len(table.columns)), None)
    if full is None:
        return None
    numeric = [place for place, cell in enumerate(full) if _NUMBER.fullmatch(cell)]
    doubtful = [
        line
        for line, count in zip(lines, counts)
        if len(numeric) > 1 and numeric[0] < count <= numeric[-1] and count > 1
    ]
    if not doubtful:
        return None
    text = io.StringIO("\n".join(lines))
    frame = pd.read_fwf(text, header=None, infer_nrows=len(lines), dtype=str, keep_default_na=False)
    if len(frame.columns) != len(full):
        raise InputError(
            f"In '{table.name}' the row '{doubtful[0][:60]}' lacks a cell, and spaces do not show "
            "which; write NA for a missing value, or save the file as CSV."
        )
    return frame
