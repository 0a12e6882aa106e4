"""What `importflows` reads. The import window reads it in the same way."""

from __future__ import annotations

import os
from dataclasses import replace

from ...core import InputError
from ...core.support.progress import Progress
from ..framework.inputs import source_of, table_options
from ..framework.job import Job
from ..io.log import listed
from ..io.series.columns import NoValues
from ..io.series.flows import warn_of_negatives
from ..io.series.quantities import FLOW, PEAK, PET, PRECIPITATION, TEMPERATURE
from ..io.series.reader import read_series
from ..io.series.station_series import StationSeries
from ..io.series.written import NEEDED_BY_DECISIONS
from ..io.sources import Source

QUANTITIES = {
    "flow": FLOW,
    "peak": PEAK,
    "precipitation": PRECIPITATION,
    "temperature": TEMPERATURE,
    "pet": PET,
}


def import_source(job: Job) -> Source:
    name = "FOLDER" if job.given("FOLDER") else "INPUT"
    if os.path.isdir(job.path(name)):
        return Source(job.label(name), path=job.path(name).resolve())
    return source_of(job, name)


def read_import(job: Job, progress: Progress) -> StationSeries:
    quantity, options = QUANTITIES[job.choice("QUANTITY")], table_options(job)
    # An import has one quantity, so one setting settles the unit that a weather file leaves open.
    open_unit = replace(options.true_unit, value="")
    options = replace(options, p_unit=open_unit, t_unit=open_unit)
    try:
        series = read_series(import_source(job), quantity, options, job.log, progress)
    except NoValues as refusal:
        remedy = "For another quantity, such as weather or peaks, change what to import (QUANTITY)."
        raise InputError(f"{refusal} {remedy}") from None
    if quantity is FLOW:
        warn_of_negatives(series.name, series.flows, job.log)
        _refuse_to_strip_a_result(job, series)
    return series


def _refuse_to_strip_a_result(job: Job, table: StationSeries) -> None:
    """An import keeps the flow alone, and a licence or a risk from that would be another."""
    lost = sorted(NEEDED_BY_DECISIONS & {column.name.lower() for column in table.columns})
    if lost and not job.given("FLOW_FIELD"):
        raise InputError(
            f"An import of '{table.name}' would lose {listed(lost)}, on which licences, storages "
            "and risks rest. Give the table to them as it is or, for the flows alone, name "
            f"flow_m3s as {job.label('FLOW_FIELD')}."
        )
