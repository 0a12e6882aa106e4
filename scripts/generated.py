"""The parameter reference and the translators' file, from the algorithms and the dialog."""

from __future__ import annotations

import ast
import tempfile
from itertools import groupby
from pathlib import Path
from statistics import mode
from typing import Any
from xml.sax.saxutils import escape

from embedded import Embedded
from headless import ROOT
from layout import picture

REFERENCE, STRINGS = ROOT / "docs/reference.md", ROOT / "resources/i18n/basinwise.ts"

_KINDS = {
    "source": "layer",
    "layer": "layer or raster",
    "multilayer": "rasters",
    "string": "text",
    "boolean": "true or false",
    "crs": "CRS",
    "sink": "output layer",
    "rasterDestination": "output raster",
    "fileDestination": "output file",
    "folderDestination": "output folder",
}

_SHARED = {
    "Reading files": "FLOW_UNIT FLOW_AREA FLOW_STATION_FIELD FLOW_DATE_FIELD FLOW_YEAR_FIELD "
    "FLOW_MONTH_FIELD FLOW_FIELD DATE_ORDER UTC_OFFSET DECIMAL ENCODING P_UNIT T_UNIT",
    "The map": "CRS EXTENT MASK CELL_SIZE MINIMUM",
    "The run and its report": "SEED SCHEDULER REPORT REPORT_UNITS TROUBLED",
}
"""The parameters that are described once, by heading."""
_HEAD = ["| parameter | takes | meaning |", "|---|---|---|"]


def reference(qgis: Embedded) -> str:
    ordered = sorted(qgis.algorithms(), key=lambda algorithm: algorithm.group())
    shared = _shared_rows(ordered)
    lines = [
        "# Parameter reference",
        "",
        "`scripts/generate` writes this page from the algorithms. Bold parameters are required.",
        "",
        "## Shared parameters",
        "",
        "Each algorithm names, under its own table, those of these that it takes.",
        "[Files, units and limits](files.md) says how files are read.",
    ]
    for heading, rows in shared.items():
        lines += ["", f"### {heading}", "", *_HEAD, *rows]
    for title, algorithms in groupby(ordered, lambda algorithm: algorithm.group()):
        lines += ["", f"## {title}"]
        for algorithm in algorithms:
            lines += _section(algorithm, shared)
    return "\n".join(lines) + "\n"


def _shared_rows(algorithms: list[Any]) -> dict[str, list[str]]:
    """The usual row of each shared parameter. An algorithm that differs from it keeps its own."""
    rows: dict[str, list[str]] = {}
    for algorithm in algorithms:
        for parameter in algorithm.parameterDefinitions():
            rows.setdefault(parameter.name(), []).append(_row(parameter))
    return {
        heading: [mode(rows[name]) for name in names.split()] for heading, names in _SHARED.items()
    }


def _section(algorithm: Any, shared: dict[str, list[str]]) -> list[str]:
    own = {_row(parameter): parameter.name() for parameter in algorithm.parameterDefinitions()}
    links = []
    for heading, rows in shared.items():
        if names := [f"`{own.pop(row)}`" for row in rows if row in own]:
            anchor = heading.lower().replace(" ", "-")
            links.append(f"[{heading}](#{anchor}): {', '.join(names)}.")
    results = {**algorithm.numbers, **algorithm.texts}
    return [
        "",
        f"### {algorithm.name()}",
        "",
        f"**{algorithm.title}.** {algorithm.summary}",
        "",
        *_HEAD,
        *own,
        *(f"| `{name}` | result | {label}. |" for name, label in results.items()),
        *(["", *links] if links else []),
    ]


def _row(parameter: Any) -> str:
    default, kind = parameter.defaultValue(), _KINDS.get(parameter.type(), parameter.type())
    if kind == "enum":
        kind = ", ".join(f"`{option}`" for option in parameter.options())
    if default is not None:
        kind += f"; by default `{str(default).lower().removesuffix('.0')}`"
    needed = default is None and not parameter.flags() & parameter.Flag.FlagOptional
    name = f"**`{parameter.name()}`**" if needed else f"`{parameter.name()}`"
    return f"| {name} | {kind} | {parameter.description()}. {parameter.help()} |"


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
