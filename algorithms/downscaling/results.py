"""Writes the outputs of the downscaling algorithms, and gives their numbers."""

from __future__ import annotations

import re
from collections.abc import Iterable

import numpy as np

from ...core import InputError
from ...core.downscaling.transfer import Transfer
from ...core.support.arrays import Array
from ..framework.job import Job
from ..framework.results import open_like, write_records, write_table
from ..framework.styles import Style
from ..io.log import counted
from .batches import Downscaling, Zoning
from .zones import CellZones, PolygonZones, Zones


def write_downscaled(job: Job, downscaling: Downscaling) -> None:
    """Writes each batch as it is made, and then accounts for the water."""
    source, target = downscaling.zoning.source, downscaling.zoning.target
    batches = downscaling.batches(job.step("Downscaling", 95))
    if isinstance(target, PolygonZones):
        _write_polygons(job, source, target, np.vstack([values for _, values in batches]))
    elif job.wants("OUTPUT_RASTER"):
        _write_bands(job, source, target, batches)
    else:
        for _ in batches:  # The run is for its numbers alone.
            pass
    _give_account(job, downscaling.zoning, downscaling.transfer)


def _write_bands(
    job: Job, source: Zones, target: CellZones, batches: Iterable[tuple[slice, Array]]
) -> None:
    writer = open_like(
        job, "OUTPUT_RASTER", target.raster, source.labels, source.unit, "water", precise=True
    )
    for steps, batch in batches:
        for band, values in enumerate(batch, steps.start):
            writer.write(band, target.laid_out(values))
    writer.close()


def _write_polygons(job: Job, source: Zones, target: PolygonZones, values: Array) -> None:
    records = target.records
    labels = [label or f"band_{step}" for step, label in enumerate(source.labels, 1)]
    fields = _field_names(labels) if isinstance(source, CellZones) else labels
    columns = dict(zip(fields, values))
    write_records(job, "OUTPUT_VECTOR", records, columns, Style("water", fields[0]))
    target_ids = np.array(records.keys(), dtype=object)[records.rows]
    rows_by_target = (
        {
            "target_id": np.full(len(labels), target_id, dtype=object),
            "step": np.array(labels, dtype=object),
            "value": series,
        }
        for target_id, series in zip(target_ids, values.T)
    )
    write_table(job, "OUTPUT_TABLE", rows_by_target)


def _field_names(band_labels: list[str]) -> list[str]:
    """Band labels as field names, such as v2000_01; the bands' numbers if two names clash."""
    words = [re.sub(r"\W+", "_", label) for label in band_labels]
    names = [re.sub(r"^(?=\d)", "v", word) for word in words]
    if len(set(names)) == len(names):
        return names
    return [f"band_{number}" for number in range(1, len(names) + 1)]


def _give_account(job: Job, zoning: Zoning, transfer: Transfer) -> None:
    source, target = zoning.source.name, zoning.target.name
    if not transfer.steps_with_value.any():
        raise InputError(
            f"'{source}' has no value where it overlaps '{target}'; check its values, and the "
            "CRS of both."
        )
    share = transfer.uncovered_share
    job.give(MASS_ERROR=transfer.mass_error, UNCOVERED_SHARE=share if zoning.has_totals else None)
    if share > 1e-9:
        job.log.warn(
            f"No target of '{target}' covers {100 * share:.3g} % of '{source}' "
            f"({transfer.uncovered:,.6g} in all); that water is not in the result."
        )
    elif zoning.fine is zoning.target and _is_partly_covered(zoning):
        job.log.note(
            f"Part of '{source}' is not covered by '{target}'; each source's mean is kept over "
            "the part that is."
        )
    if incomplete := int((transfer.steps_with_value < zoning.steps).sum()):
        job.log.warn(
            f"In '{target}', {counted(incomplete, 'target has', 'targets have')} no source with a "
            "value at some steps or all; the result is NULL there."
        )


def _is_partly_covered(zoning: Zoning) -> bool:
    covered, whole = zoning.pieces.covered_area, zoning.pieces.source_area
    return bool(((covered > 0) & (covered < whole)).any())


def write_score_maps(job: Job, cells: CellZones, maps: dict[str, Array]) -> None:
    if job.wants("LOCAL"):
        open_like(job, "LOCAL", cells.raster, list(maps), "", "water").write_all(maps.values())
