"""The steps that the two downscaling algorithms share."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Callable

import numpy as np

from ...core import InputError
from ...core.downscaling import Correction, Smoother, mass_error, uncovered
from ...core.geometry import overlapping
from ...core.support import Array, Indices, part, spans
from ..framework.inputs import is_raster, read_layer, read_raster
from ..framework.job import Job
from ..framework.results import open_like, write_records, write_table
from ..framework.styles import Style
from ..io.log import listed
from ..io.rasters import Raster
from ..io.series import label_dates
from .overlay import Cells, Polygons, Zones, cells_near, overlay, read_targets

Series = Callable[[slice], Array]
"""Values by [step, zone] for some steps, or by [1, zone] for all of them."""

MOST_VALUES = 150_000_000

_AT_ONCE = 2_000_000


class Transfer:
    """The source, the targets and their pieces."""

    def __init__(self, job: Job) -> None:
        self._job, self.extensive = job, job.choice("KIND") == "extensive"
        job.step("Reading", 5)
        self.target, self.frame = read_targets(job, "TARGET")
        self.source = self._read_source()
        self.steps, self.dates = len(self.source.labels), label_dates(self.source.labels)
        self._check_outputs()
        self.pieces = overlay(self.source, self.target, job.step("Measuring overlaps", 25))
        if job.flag("KEEP_TOTAL"):
            self.pieces.whole = self.pieces.covered
        for zones, effect in (
            (self.source, "each counts there in full"),
            (self.target, "each gets the water of all its land"),
        ):
            if isinstance(zones, Polygons) and len(
                found := overlapping(zones.shapes, job.step("Checking polygons", 30))
            ):
                job.log.warn(
                    f"Polygons of '{zones.name}' overlap "
                    f"({listed(zones.records.labels(zones.records.rows[found]))}); {effect}."
                )

    def averaged(self, raster: Raster, zones: Zones, *, may_be_static: bool = True) -> Series:
        """A raster's mean over each zone, once its steps are known to be the source's."""
        cells = cells_near(raster, zones)
        if not (may_be_static and raster.bands == 1):
            check_steps(self.source, cells)
        pieces = overlay(cells, zones, lambda _: self._job.log.check())

        def read(steps: slice) -> Array:
            bands = range(raster.bands)[steps] if raster.bands > 1 else range(1)
            some = (
                slice(bands[s.start], bands[s.stop - 1] + 1)
                for s in spans(len(bands), _AT_ONCE // len(cells))
            )
            return np.vstack([pieces.by_area(cells.values(chunk)) for chunk in some])

        if raster.bands > 1:
            return read
        once = read(slice(1))
        return lambda steps: once

    def run(
        self,
        pattern: Series,
        method: str = "scaling",
        guide: Series | None = None,
        groups: Indices | None = None,
    ) -> Array:
        """Corrects and writes every step. Returns the targets' mean over the steps."""
        job, pieces = self._job, self.pieces
        smoother = (
            Smoother(pieces, self.target.centres(self.frame) / 1000) if job.flag("SMOOTH") else None
        )
        correction, progress = Correction(pieces, method, smoother), job.step("Downscaling", 95)
        errors, lost, sums = [], np.zeros(2), np.zeros((2, len(self.target)))

        def chunks() -> Iterator[tuple[slice, Array]]:
            for steps in self._chunks(groups):
                step = part(progress, steps.start / self.steps, steps.stop / self.steps)
                step(0.0)
                values, whole = (
                    self.source.values(steps),
                    None if groups is None else np.zeros(1, np.intp),
                )
                density = pieces.density(values, self.extensive)
                spread = correction.apply(
                    pattern(steps), density, guide(steps) if guide else None, whole, step
                )
                errors.append(mass_error(pieces, spread, density, whole))
                lost[:] += uncovered(
                    pieces, values if self.extensive else np.isfinite(values) * pieces.whole
                )
                found = pieces.to_targets(spread, self.extensive)
                sums[:] += np.nansum(found, axis=0), np.isfinite(found).sum(axis=0)
                yield steps, found

        self._write(chunks())
        self._account(max(errors), lost, sums[1])
        return sums[0] / np.where(sums[1] > 0, sums[1], np.nan)

    def _chunks(self, groups: Indices | None) -> Iterable[slice]:
        if groups is None:
            return spans(self.steps, _AT_ONCE // max(len(self.pieces.area), len(self.source)))
        return map(slice, groups.tolist(), [*groups[1:].tolist(), self.steps])

    def _read_source(self) -> Zones:
        job = self._job
        if is_raster(job, "SOURCE"):
            raster = read_raster(job, "SOURCE")
            cells = raster.shape[0] * raster.shape[1]
            # All of an extensive value has to be read, to say what the targets miss.
            cheap = isinstance(self.target, Polygons) or raster.crs == self.target.crs
            whole = self.extensive and cheap and cells <= 1_000_000
            near = Cells(raster, np.arange(cells)) if whole else cells_near(raster, self.target)
            if self.extensive and len(near) < cells:
                job.log.warn(
                    f"'{raster.name}' reaches beyond '{self.target.name}'; its water there is in "
                    "no target."
                )
            return near
        records = read_layer(job, "SOURCE")
        names = [
            records.named(name) for name in job.fields("SOURCE_FIELDS")
        ] or records.value_fields()
        if not names:
            raise InputError(
                f"Layer '{records.name}' has no field of numbers; choose SOURCE_FIELDS."
            )
        return Polygons(records, self.frame, names)

    def _check_outputs(self) -> None:
        job, onto_raster = self._job, isinstance(self.target, Cells)
        fitting = ("OUTPUT_RASTER",) if onto_raster else ("OUTPUT_VECTOR", "OUTPUT_TABLE")
        if not job.wants(*fitting) and job.wants("OUTPUT_RASTER", "OUTPUT_VECTOR", "OUTPUT_TABLE"):
            raise InputError(
                f"'{self.target.name}' is {'a raster' if onto_raster else 'polygons'}, so ask for "
                f"{fitting[0]}."
            )
        if onto_raster:
            return
        if job.wants("OUTPUT_VECTOR") and self.steps > job.outputs["OUTPUT_VECTOR"].most_new_fields:
            raise InputError(
                f"{self.steps:,} steps are too many for a field each; skip OUTPUT_VECTOR, and ask "
                "for OUTPUT_TABLE."
            )
        check_values(self.steps, self.target)

    def _write(self, chunks: Iterator[tuple[slice, Array]]) -> None:
        job, target, labels = self._job, self.target, self.source.labels
        if isinstance(target, Polygons):
            self._write_polygons(target, np.vstack([found for _, found in chunks]))
            return
        if not job.wants("OUTPUT_RASTER"):
            deque(chunks, maxlen=0)  # The run is for its numbers alone.
            return
        writer = open_like(
            job, "OUTPUT_RASTER", target.raster, labels, self.source.unit, "water", precise=True
        )
        for steps, found in chunks:
            for index, values in enumerate(found, steps.start):
                writer.write(index, target.laid_out(values))
        writer.close()

    def _write_polygons(self, target: Polygons, found: Array) -> None:
        labels = [label or f"band_{step}" for step, label in enumerate(self.source.labels, 1)]
        names = labels
        if isinstance(self.source, Cells):
            names = [re.sub(r"^(?=\d)", "v", re.sub(r"\W+", "_", label)) for label in labels]
            names = (
                names
                if len(set(names)) == len(names)
                else [f"band_{n + 1}" for n in range(len(names))]
            )
        write_records(
            self._job,
            "OUTPUT_VECTOR",
            target.records,
            dict(zip(names, found)),
            Style("water", names[0]),
        )
        ids = np.array(target.records.keys(), dtype=object)[target.records.rows]
        rows = (
            {
                "target_id": np.full(len(labels), name, dtype=object),
                "step": np.array(labels, dtype=object),
                "value": values,
            }
            for name, values in zip(ids, found.T)
        )
        write_table(self._job, "OUTPUT_TABLE", rows)

    def _account(self, error: float, lost: Array, counts: Array) -> None:
        job, source, target = self._job, self.source.name, self.target.name
        if not counts.any():
            raise InputError(
                f"'{source}' has no value where it overlaps '{target}'; check its values, and the "
                "CRS of both."
            )
        share = lost[0] / lost[1] if lost[1] else 0.0
        job.give(MASS_ERROR=error, UNCOVERED_SHARE=share if self.extensive else None)
        if share > 1e-9 and self.extensive:
            job.log.warn(
                f"No target of '{target}' covers {100 * share:.3g} % of '{source}' ({lost[0]:,.6g} "
                "in all); that water is not in the result."
            )
        elif share > 1e-9:
            job.log.note(
                f"Part of '{source}' is not covered by '{target}'; each source's mean is kept over "
                "the part that is."
            )
        if short := int((counts < self.steps).sum()):
            job.log.warn(
                f"{short:,} target(s) of '{target}' have no source with a value at some steps or "
                "all, and are NULL there."
            )


def check_values(steps: int, zones: Zones) -> None:
    if steps * len(zones) > MOST_VALUES:
        raise InputError(
            f"{steps:,} steps of {len(zones):,} zones of '{zones.name}' are beyond the limit of "
            f"{MOST_VALUES:,} values; use fewer steps, or a smaller area."
        )


def check_steps(first: Zones, second: Zones) -> None:
    both, dates = (first, second), [label_dates(zones.labels) for zones in (first, second)]
    same = len(first.labels) == len(second.labels)
    if same and dates[0] is not None and dates[1] is not None:
        monthly = len(np.unique(dates[0].astype("M8[M]"))) == len(dates[0]) > 1
        same = bool(
            (
                dates[0].astype("M8[M]" if monthly else "M8[D]")
                == dates[1].astype("M8[M]" if monthly else "M8[D]")
            ).all()
        )
    if not same:
        said = [
            f"'{z.name}' has {len(z.labels):,} step(s)"
            + (f" from {d[0]} to {d[-1]}" if d is not None else "")
            for z, d in zip(both, dates)
        ]
        raise InputError(f"{said[0]} and {said[1]}; give series with the same steps.")
