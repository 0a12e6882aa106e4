"""The study as a document: a first page with the answers, and then what they rest on."""

from __future__ import annotations

from datetime import date

import numpy as np

from ...core.support.progress import Progress, tracked
from ...core.ungauged.answers import duration_band
from ..framework.job import Job
from ..io.log import counted
from ..report.page import Page, ranged
from ..report.units import FLOW
from ..rivers import site_facts as facts
from ..rivers import site_report as report
from ..rivers.headline import add_each_verdict, add_grades, good_for
from ..rivers.site_map import site_map
from ..rivers.sites import Site
from ..rivers.works_report import add_works_above, works_above
from ..supply.licence_report import licence_lead
from .base_layers import BaseLayers
from .cases import StudiedSite
from .scheme import (
    Answers,
    add_overview,
    add_scenarios,
    add_scheme,
    add_side_by_side,
    answers_of,
    reservoir_lead,
    terms_lead,
)

_PERCENTS = (1, 2, 5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 95, 98, 99)


def study_page(job: Job, studies: list[StudiedSite], base: BaseLayers, progress: Progress) -> Page:
    sites, allowance = [own.site for own in studies], job.optional_number("FLOOD_ALLOWANCE")
    placed, verdicts = sites[0].placed, [facts.verdict(site) for site in sites]
    regional, names = placed.rivers.regional, [site.id for site in sites]
    todays = [answers_of(own.cases[0]) for own in studies]
    if len(sites) == 1:
        page = Page(f"Hydrological study of {names[0]}", _lead(studies[0], todays[0]))
        page.headline(good_for(regional, verdicts))
    else:
        lead = "Each site has its own part, and its scheme is weighed without those of the others."
        page = Page(f"Hydrological study of {counted(len(sites), 'site')}", [lead])
        add_overview(page, studies, todays)
        add_each_verdict(page, regional, names, verdicts)
    named = [(name.title(), job.text(name)) for name in ("PROJECT", "AUTHOR")]
    page.title_block([*named, ("Date", str(date.today())), ("Signed", "_" * 30)])
    for study, answers in tracked(zip(studies, todays), progress):
        site, prefix = study.site, f"{study.site.id}: " * (len(sites) > 1)
        report.warn_of(page, site, prefix)
        if prefix:
            page.section(site.id, *_lead(study, answers), new_page=True)
        with report.prefixed(page, prefix):
            _add_answers(page, study, answers, allowance)
            _add_site(page, study, base, allowance, job)
        _add_series(page, f"{prefix}Series", study)
    add_grades(page, verdicts)
    report.add_method(page, placed, [f"Base map: {text}" for text in base.credits])
    page.appendix("How the river model was made")
    report.add_model_inputs(page, placed)
    return page


def _lead(study: StudiedSite, answers: Answers) -> list[str]:
    today, lead = study.cases[0], report.site_lead(study.site)
    if today.licence:
        lead += [terms_lead(today.licence), *licence_lead(today.licence)]
    if today.reservoir:
        lead += reservoir_lead(today.reservoir, answers)
    return lead


def _add_answers(page: Page, study: StudiedSite, today: Answers, allowance: float | None) -> None:
    found, floods = dict(today), study.site.floods(np.array([100.0]))
    if floods:
        flood = FLOW(np.ravel([floods.flow, floods.lower, floods.upper]))
        found[FLOW.named("100-year flood")] = ranged(*flood)
        if allowance:
            title = FLOW.named(f"With {allowance:g} % for climate")
            found[title] = ranged(*flood * (1 + allowance / 100))
    unchanged = " Floods are estimated for today alone." * bool(floods and study.cases[1:])
    page.section("The answers", f"The 95 % limits are in brackets.{unchanged}")
    add_side_by_side(page, study.cases, found)


def _add_site(
    page: Page, study: StudiedSite, base: BaseLayers, allowance: float | None, job: Job
) -> None:
    site, today = study.site, study.cases[0]
    page.section("The basin", new_page=True)
    figure = site_map(site, base.picture)
    credit = f" Base map: {'; '.join(base.credits)}." * bool(base.credits)
    page.figure(figure, report.map_caption(site) + credit)
    page.table(["", ""], report.basin_rows(site))
    report.add_flows(page, site)
    _add_duration(page, site)
    report.add_months(page, site)
    add_works_above(page, site)
    report.add_floods(page, site, allowance)
    if today.licence or today.reservoir:
        add_scheme(page, today, lambda _: job.log.check())
    else:
        report.add_available(page, site)
    add_scenarios(page, study)
    report.add_gauges(page, site)


def _add_duration(page: Page, site: Site) -> None:
    kinds = {"Flow": site.flows}
    if site.flows.natural and works_above(site):
        kinds = {"As used": site.flows, "Natural": site.flows.natural}
    columns = []
    for flows in kinds.values():
        shares, band = duration_band(flows, 0)
        chosen = np.isin(np.round(100 * shares, 1), _PERCENTS)
        columns.append([facts.ranged_flow(flows, rows) for rows in band.T[chosen]])
    page.section(
        "Flow duration",
        "Q10 is exceeded 10 % of the time. The 95 % limits are those of Q10, Q50 and Q95, carried "
        "to the other rows.",
    )
    page.table(["", *map(FLOW.named, kinds)], zip((f"Q{own}" for own in _PERCENTS), *columns))


def _add_series(page: Page, title: str, study: StudiedSite) -> None:
    site, flows, cases = study.site, study.site.flows, study.cases
    series = [("Flow", flows.flow), ("Lower limit", flows.lower), ("Upper limit", flows.upper)]
    if flows.natural and works_above(site):
        series.append(("Natural flow", flows.natural.flow))
    for case in cases:
        if case is not cases[0]:
            series.append((f"Flow, {case.name}", case.flows.flow))
        if case.licence:
            series.append((f"Take, {case.name}", case.licence.at(0).take))
    header = ["Date", *(FLOW.named(name) for name, _ in series)]
    page.series(title, header, [flows.dates, *(FLOW(values[:, 0]) for _, values in series)])
