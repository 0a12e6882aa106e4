"""The scenarios of CLIMATE_CHANGE, and a saved model in each of them."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy

import numpy as np

from ...core import InputError
from ...core.rivers import climates as core
from ...core.support.arrays import Array, Indices
from ...core.support.progress import Progress
from ...core.weather.runoff import ClimateChange
from ..framework.inputs import read_layer
from ..framework.job import Job
from ..framework.results import refuse_too_many_rows
from ..io.layers.months import refuse_misnamed, values_by_month
from ..io.layers.records import LayerRecords
from ..io.log import blaming
from ..io.rasters.river_models import PlacedModel
from .sites import Sites

MOST_SCENARIOS = 12
_FIELDS: dict[str, float | None] = {"p_percent": 0.0, "t_celsius": 0.0}


def read_climates(job: Job) -> list[ClimateChange]:
    """In the order of the table. Without a field `scenario` there is one, which has no name."""
    if not job.given("CLIMATE_CHANGE"):
        return []
    records, climates = read_layer(job, "CLIMATE_CHANGE"), []
    refuse_misnamed(records, _FIELDS, "scenario")
    for name, rows in _scenarios(records).items():
        try:
            values = values_by_month(records, np.array(rows), _FIELDS)
            _refuse_factors(values["p_percent"])
        except InputError as error:
            raise InputError(f"In the scenario '{name}': " * bool(name) + str(error)) from None
        climates.append(ClimateChange(values["p_percent"], values["t_celsius"], name))
    return climates


def in_climates(
    placed: PlacedModel,
    climates: Sequence[ClimateChange],
    nodes: Indices,
    progress: Progress,
    *,
    with_takes_below: bool = True,
) -> list[PlacedModel]:
    """The model in each climate, for those nodes and the rivers above them alone.

    The water available depends on the takes below too, whose basins may be far larger.
    """
    if not climates:
        return []
    works = placed.rivers.works
    if with_takes_below:
        nodes = np.array([[node, *works.nodes[works.below(node)]][-1] for node in nodes])
    with blaming(placed.name):
        changed = core.in_climates(placed.rivers, climates, np.unique(nodes), progress)
        return [placed.with_rivers(rivers) for rivers in changed]


def sites_in_climates(job: Job, sites: Sites, climates: Sequence[ClimateChange]) -> Sites:
    """With several, each id takes its scenario's name, so that any algorithm reads the series."""
    placed, count, names = sites.models[0], len(sites.ids), [own.name for own in climates]
    steps = count * len(names) * len(placed.rivers.regional.timeline)
    refuse_too_many_rows(job, "OUTPUT_FLOWS", steps, "fewer sites or scenarios")
    if placed.rivers.is_changed:
        job.log.note("CLIMATE_CHANGE takes the place of the change that the model was made with.")
    models = in_climates(placed, climates, sites.nodes, job.step("Running the weather", 45))
    ids = [f"{site} ({name})" for name in names for site in sites.ids]
    records = copy(sites.records)  # Only to be written, each kept feature once for each climate.
    records.features = [records.features[row] for row in records.rows] * len(names)
    records.kept = np.ones(len(records.features), dtype=bool)
    return Sites(
        records,
        ids if len(names) > 1 else sites.ids,
        np.tile(sites.nodes, len(names)),
        np.tile(sites.stated_km2, len(names)),
        [own for own in models for _ in range(count)],
        [name for name in names if name for _ in range(count)],
    )


def as_observed(placed: PlacedModel) -> PlacedModel:
    """The model without any change of climate that it was made with."""
    with blaming(placed.name):
        return placed.with_rivers(core.in_observed_climate(placed.rivers))


def _scenarios(records: LayerRecords) -> dict[str, list[int]]:
    """The rows of each, under its name as it is first written."""
    field = records.find("scenario")
    names = records.ids(field) if field else [""] * len(records)
    rows: dict[str, list[int]] = {}
    for row in records.rows:
        rows.setdefault(names[row].casefold(), []).append(row)
    if "" in rows and len(rows) > 1:
        raise InputError(f"Some rows of '{records.name}' have no scenario; name it in every row.")
    if len(rows) > MOST_SCENARIOS:
        raise InputError(
            f"'{records.name}' has {len(rows):,} scenarios and the limit is {MOST_SCENARIOS}; try "
            "fewer at a time."
        )
    return {names[own[0]]: own for own in rows.values()}


def _refuse_factors(p_percent: Array) -> None:
    """A fall by a tenth is also typed as 0.9, as -0.1 and as 90."""
    are_shares = (np.abs(p_percent) < 2).all() and (p_percent % 1).any()
    if are_shares or (p_percent > 50).all():
        raise InputError(
            f"p_percent of CLIMATE_CHANGE runs from {p_percent.min():g} to {p_percent.max():g}, as "
            "a share of today's precipitation would. Give the change in percent, such as -10 for "
            "a tenth less."
        )
