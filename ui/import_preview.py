"""What the import window shows of a download, read just as `importflows` reads it."""

from __future__ import annotations

from dataclasses import dataclass

from ..algorithms.data.inputs import import_source, read_import
from ..algorithms.framework.inputs import table_options
from ..algorithms.framework.job import Job
from ..algorithms.io.series.from_table import ColumnUse
from ..algorithms.io.series.header import header_of_series
from ..algorithms.io.series.station_series import StationSeries
from ..algorithms.io.tables.sources import FirstRows, first_rows
from ..core import InputError
from ..core.support.progress import Progress


@dataclass(frozen=True, eq=False)
class Preview:
    """The values, or else why there are none; and the first rows, with each column's use."""

    table: StationSeries | None
    refusal: str
    head: FirstRows | None
    uses: list[ColumnUse]
    warnings: list[str]
    notes: list[str]


def preview_of(job: Job, progress: Progress) -> Preview:
    table, files, refusal = None, [], ""
    try:
        table = read_import(job, progress)
        files = table.files
    except InputError as error:
        refusal = str(error)
    log = job.log
    left_out = [f"Left out {len(e.records):,} of '{e.layer}': {e.reason}." for e in log.left_out]
    warnings, notes = [*log.warnings, *left_out], list(log.notes)
    file = files[0] if files else ""
    heads = first_rows(import_source(job), file, header_of_series, table_options(job), log)
    uses = table.columns if table else []
    head = next((h for h in heads if uses and h.table == uses[0].table), next(iter(heads), None))
    own = [use for use in uses if head and use.table == head.table]
    return Preview(table, refusal, head, own[: len(head.names)] if head else [], warnings, notes)
