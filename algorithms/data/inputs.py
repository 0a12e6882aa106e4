"""What `importflows` reads. The import window reads it in the same way."""

from __future__ import annotations

import os

from ...core.support import Progress
from ..framework.inputs import source_of, table_options
from ..framework.job import Job
from ..io.series.downloads import Download, read_download
from ..io.series.usable import warn_of_negatives
from ..io.sources import Source


def import_source(job: Job) -> Source:
    name = "FOLDER" if job.given("FOLDER") else "INPUT"
    if os.path.isdir(job.path(name)):
        return Source(job.label(name), path=job.path(name).resolve())
    return source_of(job, name)


def read_import(job: Job, progress: Progress) -> Download:
    options, asked_id = table_options(job), job.setting("STATION_ID")
    download = read_download(import_source(job), options, asked_id, job.log, progress)
    warn_of_negatives(download.table.name, download.table.flows, job.log)
    return download
