"""The parameter reference and the translators' file, from the algorithms and the dialog."""

from __future__ import annotations

import ast
import tempfile
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from embedded import Embedded
from headless import ROOT
from layout import picture
from reference_page import reference

REFERENCE, STRINGS = ROOT / "docs/reference.md", ROOT / "resources/i18n/basinwise.ts"


def strings(qgis: Embedded) -> str:
    """Every text that is asked for in building the forms, or written out in a call of `tr`."""
    from basinwise.ui.variogram_dialog import VariogramDialog
    from qgis.PyQt.QtCore import QTranslator

    found: set[str] = set()

    class Listener(QTranslator):
        def isEmpty(self) -> bool:
            return False

        def translate(self, context: str, text: str, *_: Any) -> None:
            found.update([text] * (context == "Basinwise"))

    listener = Listener()
    qgis.application.installTranslator(listener)
    for algorithm in qgis.algorithms():
        made = algorithm.create()
        made.displayName(), made.group(), made.tags(), made.shortHelpString()
    VariogramDialog().reject()
    qgis.application.removeTranslator(listener)
    for path in [*ROOT.glob("algorithms/**/*.py"), *ROOT.glob("ui/*.py")]:
        calls = (
            n
            for n in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            if isinstance(n, ast.Call)
        )
        literals = (call.args[0] for call in calls if getattr(call.func, "id", "") == "tr")
        found.update(node.value for node in literals if isinstance(node, ast.Constant))
    messages = (
        f'<message><source>{escape(text)}</source><translation type="unfinished"/></message>\n'
        for text in sorted(found)
    )
    head = '<?xml version="1.0" encoding="utf-8"?>\n<TS version="2.1">\n<context>\n'
    return f"{head}<name>Basinwise</name>\n{''.join(messages)}</context>\n</TS>\n"


if __name__ == "__main__":
    (ROOT / "docs/images/architecture.svg").write_text(picture(), encoding="utf-8")
    with tempfile.TemporaryDirectory() as home:
        running = Embedded(Path(home))
        STRINGS.parent.mkdir(exist_ok=True)
        REFERENCE.write_text(reference(running), encoding="utf-8")
        STRINGS.write_text(strings(running), encoding="utf-8")
