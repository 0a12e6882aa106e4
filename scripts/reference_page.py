"""The manual's parameter reference. What several algorithms share is described once."""

from __future__ import annotations

import re
from itertools import groupby
from statistics import mode
from typing import Any, NamedTuple

from embedded import Embedded

_KINDS = {
    "source": "layer",
    "layer": "layer or raster",
    "multilayer": "rasters",
    "string": "text",
    "sink": "layer",
    "rasterDestination": "raster",
    "fileDestination": "file",
    "folderDestination": "folder",
}
_SHARED = {
    "Reading flows": "FLOW_UNIT FLOW_AREA FLOW_STATION_FIELD FLOW_DATE_FIELD FLOW_YEAR_FIELD "
    "FLOW_MONTH_FIELD FLOW_FIELD DATE_ORDER UTC_OFFSET DECIMAL ENCODING",
    "Weather": "DAILY_P DAILY_T DAILY_PET WEATHER_STATIONS P_TABLE T_TABLE PET_TABLE RUNOFF "
    "P_UNIT T_UNIT",
    "Terrain": "DEM FLOW_DIRECTION DIRECTION_CODES",
    "Placing points": "AREA_FIELD SNAP",
    "Mean climate": "P_FIELD PET_FIELD P_RASTER PET_RASTER",
    "Choosing gauges": "LAKES COVARIATE_RASTERS EXCLUDE EXCLUDE_MISFITS",
    "Years": "START_YEAR END_YEAR",
    "Members": "MEMBERS OUTPUT_MEMBERS",
    "Points and targets": "INPUT FIELD DRIFT MINIMUM TARGETS SUPPORT",
    "The map": "CRS EXTENT MASK CELL_SIZE",
    "The run": "SEED SCHEDULER TROUBLED",
    "The report": "REPORT REPORT_UNITS",
    "Scores": "RMSE MAE BIAS R2CV COVERAGE",
}
"""The parameters and results that belong to no one algorithm, by heading."""
_PASSAGES = {
    "Layouts": r"Long \(station.*?station\)\.",
    "Grids": r"NetCDF, GRIB.*?converted\.",
    "Works": r"Points with influence_id.*?do\.",
    "Marks": r"The field flow_type.*?trusted\.",
    "Floods and use": r"With peaks, or four years.*?works_above\.",
}
"""What the help of several parameters repeats, by heading."""
_OPENING = """# Parameter reference

`scripts/generate` writes this page. Bold parameters are required. Brackets give the choices, the
default or the type. Where nothing shows the type, it is a layer or a table.

What several algorithms share is described once. Where a link to it names no parameters, the
algorithm takes all under that heading.

## Shared parameters"""


class Entry(NamedTuple):
    """A parameter or a result, as it reads on the page."""

    name: str
    part: str
    head: str
    help: str


def reference(qgis: Embedded) -> str:
    ordered = sorted(qgis.algorithms(), key=lambda own: (own.group(), own.displayName()))
    entries = {algorithm.name(): _entries(algorithm) for algorithm in ordered}
    everything = [entry for own in entries.values() for entry in own]
    shared = {
        heading: [mode(e for e in everything if e.name == name) for name in names.split()]
        for heading, names in _SHARED.items()
    }
    homes: dict[Entry, str] = {}
    # A study borrows the rules of the other algorithms, so those describe them.
    for heading in sorted([*shared, *entries], key=lambda heading: heading == "sitestudy"):
        for entry in {**shared, **entries}[heading]:
            homes.setdefault(entry, heading)
    blocks = [_OPENING]
    for heading, own in shared.items():
        blocks += [f"### {heading}", _list(own)]
    blocks.append("## Shared descriptions")
    for heading, passage in _PASSAGES.items():
        found = re.findall(passage, "\n".join(entry.help for entry in everything))
        (text,) = set(found)
        blocks += [f"### {heading}", text]
    for title, algorithms in groupby(ordered, lambda algorithm: algorithm.group()):
        blocks.append(f"## {title}")
        for algorithm in algorithms:
            name = algorithm.name()
            page, mark, anchor = (algorithm.page or algorithm.family.page).partition("#")
            blocks += [f"### {name}", f"[{algorithm.title}]({page}.md{mark}{anchor})."]
            for part in ("Inputs", "Outputs", "Results"):
                if own := [e for e in entries[name] if homes[e] == name and e.part == part]:
                    blocks += [f"{part}:", _list(own)]
            blocks += _borrowed([e for e in entries[name] if homes[e] != name], homes, shared)
    return "\n\n".join(blocks) + "\n"


def _entries(algorithm: Any) -> list[Entry]:
    results = {**algorithm.numbers, **algorithm.texts}
    return [
        *map(_entry, algorithm.parameterDefinitions()),
        *(Entry(name, "Results", f"`{name}`:", f"{label}.") for name, label in results.items()),
    ]


def _entry(parameter: Any) -> Entry:
    """The type and the label are left out where they would only repeat the name."""
    name, label, default = parameter.name(), parameter.description(), parameter.defaultValue()
    kind = _KINDS.get(parameter.type(), parameter.type())
    facts = [] if _words(kind) <= _words(f"{name} {label} layer") else [kind]
    if kind == "enum":
        facts = [", ".join(f"`{option}`" for option in parameter.options())]
    elif default is not None or re.fullmatch(r"number .*\)", f"{kind} {label}"):
        facts = []  # A default or a unit shows the type.
    if default is not None:
        shown = default if isinstance(default, str) else str(default).lower().removesuffix(".0")
        facts.append(f"default `{shown}`")
    needed = default is None and not parameter.flags() & parameter.Flag.FlagOptional
    head = f"**`{name}`**" if needed else f"`{name}`"
    head += f" ({'; '.join(facts)}):" if facts else ":"
    head += "" if _words(label) <= _words(name) else f" {label}."
    return Entry(name, "Outputs" if parameter.isDestination() else "Inputs", head, parameter.help())


def _words(text: str) -> set[str]:
    return set(re.split("[ _]", text.lower()))


def _list(entries: list[Entry]) -> str:
    """A line for each. Help that the line above has given is not repeated."""
    lines = []
    for help, alike in groupby(entries, lambda entry: entry.help):
        for heading, passage in _PASSAGES.items():
            help = re.sub(passage, f"See [{heading.lower()}](#{_anchor(heading)}).", help)
        first, *others = alike
        lines.append(f"- {first.head} {help}")
        lines += [f"- {entry.head} Likewise." for entry in others]
    return "\n".join(lines)


def _borrowed(
    entries: list[Entry], homes: dict[Entry, str], shared: dict[str, list[Entry]]
) -> list[str]:
    """The paragraph that names what is described elsewhere, if anything is."""
    links = []
    for home in dict.fromkeys(homes[entry] for entry in entries):
        own = [entry for entry in entries if homes[entry] == home]
        link = f"[{home.lower()}](#{_anchor(home)})"
        names = ", ".join(re.split("[ :]", entry.head)[0] for entry in own)
        links.append(link if set(own) == set(shared.get(home, ())) else f"{link} ({names})")
    return [f"Shared with {'; '.join(links)}."] if links else []


def _anchor(heading: str) -> str:
    return heading.lower().replace(" ", "-")
