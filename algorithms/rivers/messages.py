"""What the log says of records, gauges and estimates."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from itertools import compress

import numpy as np

from ...core.flows.oddities import impossible_runoff
from ...core.ungauged.regional import RegionalFlows
from ...core.ungauged.roles import Role
from ..framework.job import Job
from ..io.layers.records import LayerRecords
from ..io.log import Log, counted, listed
from ..io.rasters.river_models import PlacedModel

FEW_GAUGES = 8

SCENARIO = (
    "These flows are for a scenario of changed climate, and were not observed on these dates."
)

NONE_NATURAL = (
    "No gauge is natural, so every estimate takes on the influence of dams or diversions; add a "
    "natural gauge."
)

CAUTIONS = {
    "space": "the basin lies far from every gauge",
    "size": "the basin is very much smaller or larger than any that is gauged",
    "climate": "the climate is unlike any that the model has learned from",
    "elevation": "the basin lies far above or below every gauged one",
    "covariates": "a covariate lies far outside the gauges' range, as a wrong unit would make it",
    "weather": "the weather does not cover the basin, which takes that of other land",
    "conflict": "gauges on this river contradict each other",
    "edge": "the basin reaches the edge of the grid, and may go on beyond it",
}


def left_out_misfits(job: Job, model: RegionalFlows, records: LayerRecords) -> bool:
    """Whether the gauges that fit no neighbour were left out, as EXCLUDE_MISFITS asks."""
    rows, misfits = records.rows, np.flatnonzero(model.roles.role == Role.MISFIT)
    if not job.flag("EXCLUDE_MISFITS"):
        for gauge in misfits:
            records.doubt(rows[[gauge]], f"it fits no neighbour: {model.reasons[gauge]}")
        return False
    for gauge in misfits:
        records.leave_out(
            np.arange(len(records)) == rows[gauge], model.reasons[gauge], is_expected=True
        )
    return len(misfits) > 0


def describe_region(model: RegionalFlows, stations: Sequence[str], offset: int, log: Log) -> None:
    _describe_roles(model, stations, log)
    natural = model.natural
    dates, count = natural.timeline.dates, np.isfinite(natural.flow).sum(axis=0)
    source = {
        "budyko": "precipitation and PET",
        "precipitation": "precipitation",
        "guess": "modelled runoff",
    }
    climate = source.get(natural.runoff.drift, "no climate")
    log.note(
        f"The model rests on {counted(len(natural.flow), 'gauge')} and {climate}. Series and "
        f"statistics are for {dates[0]} to {dates[-1]}."
    )
    if offset:
        log.note(
            f"The rivers rise {counted(abs(offset), 'day')} {'later' if offset > 0 else 'earlier'} "
            "than the weather suggests, as when days are dated differently. The weather is moved "
            "to match."
        )
    if model.gauges.has_guess:
        if not len(natural.flow):
            log.note(
                "No natural gauge checks the weather, so the intervals are those of other regions."
            )
        return
    if (count == 0).any():
        log.warn(
            f"No natural gauge has a flow on {counted((count == 0).sum(), 'date')}, for which "
            "there is no estimate."
        )
    if len(np.unique(natural.timeline.month[count > 0])) < 12:
        log.warn(
            "Some months of the year are never measured at a natural gauge, so the statistics of "
            "the whole year are NULL. Add a gauge that is read all year, or daily weather."
        )
    if np.mean((count > 0) & (count < 0.1 * len(natural.flow))) > 0.1:
        log.note(
            "For over a tenth of the time, few of the gauges have a flow, and the band is wider. "
            "START_YEAR and END_YEAR "
            "can keep the estimates to the years that are well measured."
        )
    if len(natural.flow) < FEW_GAUGES:
        log.note(
            "With so few gauges the scores are rough, and the intervals lean on what other regions "
            "show."
        )


def _describe_roles(model: RegionalFlows, stations: Sequence[str], log: Log) -> None:
    roles = model.roles

    def named(role: Role, details: Sequence[str] = ()) -> str:
        gauges = np.flatnonzero(roles.role == role)
        return listed([stations[g] + (f" ({details[g]})" if details else "") for g in gauges], 20)

    partners = [f"with {stations[gauge]}" for gauge in roles.merged_into]
    details = [", but ".join(filter(None, texts)) for texts in zip(partners, model.reasons)]
    if twins := named(Role.TWIN, details):
        disagree = any(model.reasons[gauge] for gauge in np.flatnonzero(roles.role == Role.TWIN))
        tell = log.warn if disagree else log.note
        tell(f"These gauges lie at another, and were merged with it: {twins}.")
    if spots := named(Role.SPOT):
        log.note(f"These records are short, and correct their own river as spot gaugings: {spots}.")
    is_apart = np.isnan(model.flow[:, model.natural.is_estimated]).all(axis=1)
    if apart := listed([stations[gauge] for gauge in np.flatnonzero(is_apart)]):
        log.warn(
            f"No natural gauge has a flow on the dates of {apart}, so those say little of other "
            "dates. Daily weather would link them."
        )
    if roles.has_no_natural:
        log.doubt(NONE_NATURAL)
        return
    if peculiar := [f"{stations[g]} ({model.reasons[g]})" for g in np.flatnonzero(model.peculiar)]:
        log.note(
            "These gauges count as natural, but are unlike their neighbours, which lean less on "
            f"them: {listed(peculiar, 20)}."
        )
    if marked := named(Role.REGULATED):
        log.note(f"These gauges are regulated, and speak for their own river alone: {marked}.")
    if misfits := named(Role.MISFIT, model.reasons):
        log.warn(
            "These gauges fit none of their neighbours, and may be regulated or faulty: "
            f"{misfits}. Each speaks for its own river alone; EXCLUDE or EXCLUDE_MISFITS leaves it "
            "out, and 0 in the field 'regulated' makes it natural."
        )
    if dammed := named(Role.BELOW_RESERVOIR):
        log.note(f"These gauges lie below a reservoir, and give only their mean flow: {dammed}.")
    if below := named(Role.BELOW_INFLUENCE):
        log.note(f"Much of the water at these gauges is influenced further upstream: {below}.")


def model_doubts(placed: PlacedModel) -> list[str]:
    """What is wrong with a model at every one of its sites, and the remedy."""
    rivers, said = placed.rivers, placed.remarks("doubts")
    regional = rivers.regional
    if regional.roles.has_no_natural:
        said.append(NONE_NATURAL)
    if rivers.is_changed and not len(rivers.change):
        said.append(
            "This model was saved by an earlier version, whose scenario can take more water than "
            "evaporates; run 'Flows on every river' again."
        )
    days = np.isfinite(regional.flow) @ regional.timeline.days
    is_impossible = np.isfinite(impossible_runoff(regional.means, regional.gauges.area, days))
    if names := list(compress(rivers.stations, is_impossible & regional.roles.is_donor)):
        said.append(
            f"The flows of {listed(names)} are more than a basin of that area yields; check their "
            "unit, and fit the model again."
        )
    return said


def doubt_of(what: str, marks: str | None) -> str:
    """One place's value of the field `extrapolated`, as a sentence; empty if it has none."""
    if not marks:
        return ""
    reasons = "; ".join(CAUTIONS[mark] for mark in marks.split(", "))
    return f"The {what} may be off by more than their intervals say: {reasons}."


def warn_of_extrapolation(labels: Counter[str], what: str, log: Log) -> None:
    """`labels` counts the values of the field `extrapolated`.

    Any network has some marked reaches, so among those only a lack of weather calls for action.
    """
    reasons = Counter(mark for label in labels.elements() if label for mark in label.split(", "))
    if reasons:
        counts = "; ".join(f"for {count:,}, {CAUTIONS[mark]}" for mark, count in reasons.items())
        marked = sum(count for label, count in labels.items() if label)
        tell = log.note if what == "reaches" and "weather" not in reasons else log.doubt
        tell(
            f"The intervals cannot be trusted for {marked:,} of {sum(labels.values()):,} "
            f"{what}: {counts}. The field 'extrapolated' marks them."
        )
