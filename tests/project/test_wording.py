"""The words of messages."""

import ast
import re

from headless import ROOT


def texts():
    """Each text in the source, with its place."""
    for folder in ("core", "algorithms", "ui"):
        for path in (ROOT / folder).rglob("*.py"):
            for node in ast.walk(ast.parse(path.read_text())):
                if isinstance(node, ast.Constant) and isinstance(node.value, str):
                    yield f"{path.relative_to(ROOT)}:{node.lineno}", node.value


def test_no_plural_is_left_to_the_reader():
    hedged = re.compile(r"(^|[a-z])\((s|es|ies)\)(?![?|])")
    assert not [place for place, text in texts() if hedged.search(text)], "Use counted()."
