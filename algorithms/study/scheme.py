"""What a study says of its licence, turbine or reservoir, and of its scenarios."""

from __future__ import annotations

import calendar

import numpy as np

from ...core.supply.storage import share_of_short_years, usable_flow
from ...core.support.arrays import Array
from ...core.support.progress import Progress
from ...core.ungauged.answers import duration_band, monthly_flows
from ..report import flow_plots, plots
from ..report.page import Page, Printed, amount, measured, ranged
from ..report.units import FLOW, HEIGHT, VOLUME
from ..rivers import site_facts as facts
from ..supply.licence import Licence, summary_of
from ..supply.licence_report import add_licence
from ..supply.storage import Sizing
from ..supply.storage_report import add_storage_curves
from .cases import Case, StudiedSite

_COLOURS = (plots.BLUE, plots.ORANGE, "#a3123a", "#2f8a57", "#7a3fa8", plots.GREY)
_CASES_TO_A_TABLE = 3
_SCENARIOS = (
    "Each scenario scales and warms the observed days, and passes them through the same works. It "
    "shows no new kind of storm or drought, and the limits leave out the doubt about the scenario "
    "itself."
)


Answers = dict[str, str]
"""Each answer with its 95 % limits, by its name and unit."""


def answers_of(case: Case) -> Answers:
    """Those on the flows, and then those of any licence or reservoir."""
    statistics = case.flows.statistics
    found = {
        FLOW.named(facts.NAMES[name]): facts.ranged_flow(case.flows, statistics[name])
        for name in ("mean", "q50", "q95")
    }
    if case.licence:
        found.update(_licence_answers(case.licence))
    if case.reservoir:
        found.update(_reservoir_answers(case.reservoir))
    return found


def _licence_answers(licence: Licence) -> Answers:
    taken = licence.at(0)
    row = summary_of(licence, taken)

    def limited(field: str) -> Array:
        stem = field.partition("_")[0]
        return np.array([row[field], row[f"{stem}_lower"], row[f"{stem}_upper"]])

    stops = taken.annual[0][np.isfinite(taken.annual[0, :, 0])]
    found = {
        VOLUME.named("Water taken in a year"): ranged(*VOLUME(limited("volume_mcm"))),
        "Stop days in a year": ranged(*limited("stop_days")),
    }
    if len(stops):
        share = float(licence.best((stops > 0).mean(axis=0)))
        found["It must stop in"] = one_year_in(share, len(stops))
    if licence.plant:
        found["Installed power (kW)"] = amount(row["installed_kw"], "")
        found["Energy in a year (MWh)"] = ranged(*limited("energy_mwh"))
        found["Capacity factor (%)"] = ranged(*100 * limited("capacity_factor"))
    return found


def _reservoir_answers(sizing: Sizing) -> Answers:
    dam, storage = sizing.site, VOLUME(np.append(sizing.storage, sizing.limits))
    usable = usable_flow(dam.flow, dam.by_step["environmental_flow"][..., None], 0)
    without = float(np.median(share_of_short_years(usable, sizing.yields[0], dam.by_step["days"])))
    found = {
        "Without a reservoir, short in": one_year_in(without, dam.years),
        VOLUME.named("Storage needed"): "No storage serves it",
        "With that storage, short in": "–",
    }
    if np.isfinite(storage[0]):
        text, left = ranged(*storage), min(1 - sizing.reliability[0], without)
        found[VOLUME.named("Storage needed")] = Printed(
            text.replace("to –", "to more than the river can fill"), storage
        )
        found["With that storage, short in"] = one_year_in(left, dam.years)
    return found


def one_year_in(share: float, years: int) -> str:
    """A share of the years in words. The workbook has it in per cent."""
    if share <= 0:
        words = f"none of {years} years"
    elif share >= 1:
        words = "every year"
    elif share > 0.55:
        words = f"{round(share * years)} of {years} years"
    else:
        words = f"one year in {1 / share:.0f}"
    return Printed(words, (100 * float(share),), "% of years")


def reservoir_lead(sizing: Sizing, answers: Answers) -> list[str]:
    *_, without, storage, left = answers.values()
    lead = [
        _demand_in_words(sizing),
        f"Without a reservoir the supply is short in {without}.",
        f"With {storage} {VOLUME.unit} of storage it is short in {left}.",
    ]
    if sizing.reliability[0] < sizing.asked:
        lead.append(
            f"The model's {sizing.site.years} years are too few to show the reliability of "
            f"{100 * sizing.asked:g} % that was asked for."
        )
    return lead


def _demand_in_words(sizing: Sizing) -> str:
    reserved = sizing.site.by_step["environmental_flow"][sizing.site.by_step["days"] > 0]
    return (
        f"The demand is a steady {measured(FLOW, sizing.yields[0])}. It is met only from what "
        f"exceeds a hands-off flow of {_by_month(reserved)}."
    )


def _by_month(flows: Array) -> str:
    least, most = (measured(FLOW, flow) for flow in (flows.min(), flows.max()))
    return least if least == most else f"{least} to {most}, by month"


def terms_lead(licence: Licence) -> str:
    """What the first page's volume and energy were worked out for."""
    terms = [f"a hands-off flow of {_by_month(licence.hands_off[0])}"]
    if np.isfinite(licence.max_take[0]) and not licence.is_sized_to_mean:
        terms.append(f"an intake of {measured(FLOW, licence.max_take[0])}")
    if licence.plant:
        terms.append(f"a net head of {measured(HEIGHT, licence.plant.head)}")
    *first, last = terms
    return f"The scheme has {', '.join(first)}{' and ' * bool(first)}{last}."


def add_scheme(page: Page, today: Case, progress: Progress) -> None:
    if today.licence:
        add_licence(page, today.licence, progress)
    if sizing := today.reservoir:
        page.section(
            "The reservoir",
            _demand_in_words(sizing),
            "Its inflow is the river as used, after any works upstream. A year is short if the "
            "demand is not met in full at some time in it. The storage is the median of "
            f"{sizing.site.flow.shape[2]} equally likely versions of {sizing.site.years} years of "
            "flows, whose spread gives its limits. Takes downstream are not weighed.",
        )
        add_storage_curves(page, [sizing], progress)


def add_side_by_side(page: Page, cases: list[Case], today: Answers) -> None:
    """The answers of each case in a column. Today's repeat if the others need a second table."""
    found = [today, *map(answers_of, cases[1:])]
    for first in range(1, max(len(cases), 2), _CASES_TO_A_TABLE):
        shown = [0, *range(first, min(first + _CASES_TO_A_TABLE, len(cases)))]
        rows = [(title, *(found[n].get(title, "–") for n in shown)) for title in found[0]]
        page.table(["", *(cases[n].name for n in shown)], rows)


def add_overview(page: Page, studies: list[StudiedSite], found: list[Answers]) -> None:
    """A row for each site, with the chief of today's answers."""
    titles = [x for x in found[0] if x.startswith(("Mean", "Q95", "Water", "Energy", "Storage"))]
    rows = [(own.site.id, *(row[x] for x in titles)) for own, row in zip(studies, found)]
    page.table(["Site", *titles], rows, "The sites")


def add_scenarios(page: Page, study: StudiedSite) -> None:
    cases, today = study.cases, study.cases[0]
    if len(cases) == 1:
        return
    page.section(
        "Scenarios of climate",
        f"Their results stand beside today's under 'The answers'. {_SCENARIOS}",
        "The hands-off flow and the size of the intake stay today's." * bool(today.licence),
        "The demand and the hands-off flow stay today's." * bool(today.reservoir),
    )
    figure, (regime, duration) = plots.panels(2, height=3.0)
    monthly, curves = [monthly_flows(case.flows)[0] for case in cases], []
    for number, case in enumerate(cases):
        colour, (shares, band) = _COLOURS[number % len(_COLOURS)], duration_band(case.flows, 0)
        regime.plot(FLOW(monthly[number]), color=colour, label=plots.literal(case.name))
        flow_plots.duration_curve(duration, shares, band[0], colour=colour)
        curves.append(band[0])
    plots.month_axis(regime, FLOW.named("Mean flow"))
    regime.set_ylim(bottom=0)
    plots.legend(regime)
    flow_plots.flow_axis(duration, np.array(curves))
    page.figure(
        figure, "The mean of each month and the duration curve, today and in each scenario."
    )
    for case, means in zip(cases[1:], monthly[1:]):
        if change := study.changes.get(case.name):
            page.subsection(case.name)
            page.table(
                [
                    "Month",
                    "Precipitation (%)",
                    "Temperature (°C)",
                    *map(FLOW.named, ("Mean flow today", "In the scenario")),
                ],
                zip(calendar.month_abbr[1:], *change, FLOW(monthly[0]), FLOW(means)),
            )
