"""The steps of `sitestudy`: each site's flows and its scheme, today and in each scenario."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...core import BasinFlows, InputError, flow_members
from ...core.flows.records import Flows
from ...core.flows.statistics import mean_and_exceeded
from ...core.support.arrays import Array
from ...core.support.progress import tracked
from ..framework.job import Job
from ..io.rasters.river_models import read_river_model
from ..io.series.written import rounded
from ..rivers.climates import as_observed, in_climates, read_climates
from ..rivers.messages import model_doubts
from ..rivers.site_report import MOST_SITES
from ..rivers.sites import Site, read_sites, site_at
from ..rivers.works import with_proposed
from ..supply.flows import MemberFlows
from ..supply.licence import Licence, licence_of
from ..supply.parameters import licence as licence_parameters
from ..supply.storage import Sizing, dam_sites, size_reservoirs, sized

TODAY = "Today"


@dataclass(frozen=True, eq=False)
class Case:
    """A site in one climate, with the scheme that was asked for, if any."""

    name: str
    flows: BasinFlows
    licence: Licence | None = None
    reservoir: Sizing | None = None


@dataclass(frozen=True, eq=False)
class StudiedSite:
    """The first of the `cases` is today's. `changes` has each scenario's per cents and °C."""

    site: Site
    cases: list[Case]
    changes: dict[str, tuple[Array, Array]]


def read_studies(job: Job) -> list[StudiedSite]:
    job.step("Reading", 10)
    saved = with_proposed(job, read_river_model(job.path("MODEL")))
    placed, climates = as_observed(saved), read_climates(job)
    sites = read_sites(job, placed)
    if len(sites.ids) > MOST_SITES:
        raise InputError(
            f"A study holds up to {MOST_SITES} sites, and there are {len(sites.ids):,}; select "
            "some, or use 'Flows at sites'."
        )
    for doubt in model_doubts(placed):
        job.log.doubt(doubt)
    names, models = [own.name or "Scenario" for own in climates], []
    if climates:
        progress = job.step("Running the scenarios", 35)
        models = in_climates(placed, climates, sites.nodes, progress, with_takes_below=False)
    changes = {name: (own.p_percent, own.t_celsius) for name, own in zip(names, climates)}
    if saved.rivers.is_changed:
        names, models = ["The model's scenario", *names], [saved, *models]
    studies = []
    for row, name in enumerate(tracked(sites.ids, job.step("Estimating", 60))):
        nodes, km2 = sites.nodes[[row]], sites.stated_km2[row]
        site = replace(site_at(placed, int(nodes[0]), km2), id=name)
        if np.isnan(site.flows.statistics["mean"][0, 0]):
            raise InputError(
                f"A study needs flows in every month of the year, which '{placed.name}' lacks; fit "
                "it with a longer record, or with daily weather."
            )
        cases = [Case(TODAY, site.flows)]
        cases += [Case(title, own.rivers.flows(nodes, km2)) for title, own in zip(names, models)]
        if job.given("YIELD"):
            cases = _with_reservoir(job, site, cases)
        elif _asks_for_licence(job):
            cases = _with_licence(job, site, cases)
        studies.append(StudiedSite(site, cases, changes))
    return studies


def _asks_for_licence(job: Job) -> bool:
    """A form hands over its defaults too, so only another value asks for anything."""
    readers = {"number": job.number, "enum": job.choice}
    return any(
        job.given(own.name())
        and readers.get(own.type(), job.text)(own.name()) != own.defaultValue()
        for own in licence_parameters()
    )


def _series(site: Site, flows: BasinFlows) -> Array:
    """By [date, series]: the estimate and then its members, as `siteflows` writes them."""
    return rounded(np.column_stack([flows.flow, flow_members(flows)[..., 0].T]))


def _with_licence(job: Job, site: Site, cases: list[Case]) -> list[Case]:
    today, *changed = (_series(site, case.flows)[None] for case in cases)
    name, dates = site.placed.name, site.flows.dates
    licence = licence_of(job, name, [site.id], dates, today, today[..., :1], has_central=True)
    licences = [licence, *(replace(licence, flow=flow) for flow in changed)]
    return [replace(case, licence=own) for case, own in zip(cases, licences)]


def _with_reservoir(job: Job, site: Site, cases: list[Case]) -> list[Case]:
    if not site.placed.rivers.regional.timeline.is_daily:
        job.log.doubt(
            "The model has no daily flows, so a small reservoir may need more storage for the low "
            "days within a month; fit it with daily flows or weather."
        )
    tables = [_as_table(site, _series(site, case.flows)) for case in cases]
    today = replace(tables[0], members=tables[0].members[:1])
    hands_off = job.optional_number("HANDS_OFF")
    if hands_off is None:
        share = np.array([job.number("HANDS_OFF_EXCEEDANCE") / 100])
        hands_off = mean_and_exceeded(rounded(site.flows.flow), site.flows.dates, share)[1]
    dam, *changed = (
        dam_sites(job, replace(own, members=own.members[1:]), today, None, hands_off)[0]
        for own in tables
    )
    (first,) = size_reservoirs(job, [dam], lambda _: job.log.check())
    sizings = [first, *(sized(own, first.yields, first.asked) for own in changed)]
    return [replace(case, reservoir=own) for case, own in zip(cases, sizings)]


def _as_table(site: Site, series: Array) -> MemberFlows:
    is_known, step = np.isfinite(series[:, 0]), site.placed.rivers.regional.timeline.step
    station, days = np.zeros(is_known.sum(), np.intp), site.flows.dates[is_known]
    members = [Flows([site.id], station, days, flow, step) for flow in series[is_known].T]
    return MemberFlows(site.placed.name, members, leaves_error_out=False)
