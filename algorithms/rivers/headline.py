"""What estimates are good for, in the words that the panel and every report begin with."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from statistics import median_low

import numpy as np

from ...core import BasinFlows
from ...core.ungauged.grades import (
    LEAST_YEARS,
    POOR_NSE,
    WIDEST_FACTOR,
    FloodEvidence,
    Grade,
    Remedy,
    Subject,
    Verdict,
    is_dry,
    verdict_of,
)
from ...core.ungauged.regional import RegionalFlows
from ..io.rasters.river_models import PlacedModel
from ..io.tables.columns import Columns
from ..report.page import Page, Printed, as_known, percent
from .messages import model_doubts

DRY = "dry"
USES = {
    Grade.DESIGN: "Good for design",
    Grade.SCREENING: "Good for screening",
    Grade.MAGNITUDE: "An order of magnitude",
    Grade.UPPER_LIMIT: "Only an upper limit",
}
_REMEDIES = {
    Remedy.WEATHER: "daily weather",
    Remedy.VISITS: "twelve visits in the dry season",
    Remedy.LONGER: "a longer record",
    Remedy.GAUGE: "a gauge nearby on the same river",
    Remedy.PEAKS: "annual peaks at gauges",
}
_HELP, _MOST_REMEDIES = "What would help most", 3
_MEANING = (
    "For design, the 95 % interval lies within a factor of {:g} of its middle, and for screening "
    "within {:g}. Beyond {:g}, a low flow has only an upper limit. Low flows go by Q95, and floods "
    "by the 100-year flood. The series is good for design if its band is narrow beside its own "
    "rise and fall, and for screening if the band is fair and like gauges reach an NSE of {:g}."
).format(*WIDEST_FACTOR.values(), POOR_NSE)
_LOWERED = (
    "A warning that the intervals may not hold costs a grade. A scenario is never good for design, "
    f"nor is a series that lacks some month of the year, the statistics of under {LEAST_YEARS} "
    "years, or low flows from monthly means."
)


def verdicts_on_rivers(placed: PlacedModel, flows: BasinFlows, columns: Columns) -> list[Verdict]:
    """From the flows of some nodes with their series, and their `node_columns`."""
    floods, is_doubted = placed.rivers.floods, bool(model_doubts(placed))
    has_peaks = floods is not None and floods.has_measured_peaks

    def evidence(row: int) -> FloodEvidence:
        if "flood100_m3s" not in columns:
            return FloodEvidence(np.nan, np.nan, is_doubted=False, has_peaks=False)
        lower, upper = (columns[f"flood100_{side}"][row] for side in ("lower", "upper"))
        is_cut = "edge" in (columns["extrapolated"][row] or "")
        is_marked = is_cut or bool(columns["flood_extrapolated"][row])
        return FloodEvidence(lower, upper, is_doubted or is_marked, has_peaks)

    return [
        verdict_of(
            placed.rivers.regional,
            flows,
            row,
            is_doubted=is_doubted or bool(marks),
            floods=evidence(row),
        )
        for row, marks in enumerate(columns["extrapolated"])
    ]


def subject_names(model: RegionalFlows) -> dict[Subject, str]:
    days = model.timeline.days.mean()
    step = "daily" if model.timeline.is_daily else "monthly" if days > 20 else "ten-day"
    return dict(zip(Subject, ("mean flow", "low flows", f"{step} flows", "floods")))


def good_for(model: RegionalFlows, verdicts: Sequence[Verdict]) -> list[tuple[str, str]]:
    """Each grade with its subjects, and the remedies. Of many places, what half or more reach."""
    names, half = subject_names(model), len(verdicts) / 2
    if sum(verdict.may_run_dry for verdict in verdicts) > half:
        names[Subject.LOW] += " (a dry river is not ruled out)"
    typical = {
        name: median_low(grades)
        for subject, name in names.items()
        if (grades := _grades(verdicts, subject))
    }
    votes = Counter(remedy for verdict in verdicts for remedy in verdict.remedies)
    remedies = [text for remedy, text in _REMEDIES.items() if votes[remedy] >= half]
    lines = {
        **{use: [x for x in typical if typical[x] == grade] for grade, use in USES.items()},
        _HELP: remedies[:_MOST_REMEDIES],
    }
    return [(title, ", ".join(parts)) for title, parts in lines.items() if parts]


def add_headline(
    page: Page, model: RegionalFlows, verdicts: Sequence[Verdict], places: str = ""
) -> None:
    """The lines at the top, and a section with their meaning and each grade's share of `places`."""
    scope = [(f"At half of the {places} or more", "")] * (len(verdicts) > 1)
    page.headline(scope + good_for(model, verdicts))
    add_grades(page, verdicts)
    if len(verdicts) > 1:
        rows = [
            (name.capitalize(), *(percent(grades.count(grade) / len(grades)) for grade in USES))
            for subject, name in subject_names(model).items()
            if (grades := _grades(verdicts, subject))
        ]
        page.table([f"Of {len(verdicts):,} {places}", *USES.values()], rows)


def add_grades(page: Page, verdicts: Sequence[Verdict]) -> None:
    page.section("What it is good for", _MEANING, _LOWERED * any(x.is_lowered for x in verdicts))


def add_each_verdict(
    page: Page, model: RegionalFlows, ids: Sequence[str], verdicts: Sequence[Verdict]
) -> None:
    names = {x: name for x, name in subject_names(model).items() if _grades(verdicts, x)}
    page.table(
        ["", *(name.capitalize() for name in names.values()), _HELP],
        [
            (
                place,
                *(USES[own.grades[x]] if x in own.grades else "–" for x in names),
                dict(good_for(model, [own])).get(_HELP, ""),
            )
            for place, own in zip(ids, verdicts)
        ],
    )


def _grades(verdicts: Sequence[Verdict], subject: Subject) -> list[Grade]:
    return [verdict.grades[subject] for verdict in verdicts if subject in verdict.grades]


def known(value: float, lower: float, upper: float, mean: float = np.nan) -> tuple[str, str]:
    """An estimate, and its interval if it has one. Beside a `mean` flow, either may be dry."""
    own, *limits = (
        DRY if is_dry(flow, upper, mean) and np.isfinite(mean) else text
        for flow, text in zip((value, lower, upper), as_known(value, lower, upper))
    )
    interval = DRY if limits[1] == DRY else " to ".join(limits)
    return Printed(own, [value, lower, upper]), interval * bool(np.isfinite(lower + upper))
