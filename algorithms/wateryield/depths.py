"""The steps of `runoffdepth`."""

from __future__ import annotations

import numpy as np

from ...core import InputError
from ...core.flows import period_days, period_means, with_winter_zeros
from ...core.support import DAY, Mask, depth_of
from ..framework.inputs import working_frame
from ..framework.job import Job
from ..framework.results import write_features
from ..framework.styles import Style
from ..io.geometry import point_geometry
from ..io.layers import Records
from ..io.log import blaming, listed
from ..io.stations import station_ids, station_rows
from ..io.tables.flows import FlowTable, without_negatives
from .stations import areas_and_centres, leave_out_regulated

_IMPLAUSIBLE_MM = 1500


class Stations:
    """The stations that pass every test, with their monthly depths."""

    def __init__(self, job: Job, records: Records, table: FlowTable) -> None:
        self._job, self._records, self._frame = job, records, working_frame(job, records)
        self._ids = station_ids(records, job.setting("ID_FIELD"))
        flows, filled = with_winter_zeros(without_negatives(table, job.log))
        rows = station_rows(records, self._ids, flows, table.name, job.setting("ID_FIELD"))
        self._strays = [name for name, row in zip(flows.stations, rows) if row < 0]
        job.log.leave_out(table.name, self._strays, "it has flows but no station")
        leave_out_regulated(job, records)
        self.area, self._points = areas_and_centres(job, records, self._ids, self._frame)
        records.leave_out(~(self.area > 0), "its area is missing or zero")
        largest = max(job.number("MAX_AREA"), job.number("VALIDATION_MAX_AREA"))
        records.leave_out(self.area > largest, f"its area is above {largest:,g} km²")
        with blaming(table.name):
            self._years, means, short = period_means(flows, "month", job.number("LEAST_SHARE"))
        job.log.note(
            f"The winter rule set {filled:,} missing {flows.step}(s) to zero; {short:,} "
            f"station-month(s) have under {job.number('LEAST_SHARE'):.0%} of their days, and are "
            "left out."
        )
        self._depth = np.full((len(records), len(self._years), 12), np.nan)
        self._depth[rows[rows >= 0]] = means.transpose(2, 0, 1)[rows >= 0]
        records.leave_out(~np.isin(np.arange(len(records)), rows), "it has no flows")
        records.leave_out(
            np.isnan(self._depth).all(axis=(1, 2)), "it has no month with enough days"
        )
        records.require_some()
        kept, seconds = records.kept, DAY * period_days(self._years, "month")
        self._depth[kept] = depth_of(self._depth[kept], self.area[kept, None, None], seconds)
        wet = records.rows[np.nanmean(self._depth[kept], axis=(1, 2)) > _IMPLAUSIBLE_MM]
        if len(wet):
            job.log.warn(
                f"Runoff averages over {_IMPLAUSIBLE_MM:,} mm a month at "
                f"{listed(records.labels(wet))}, "
                "which suggests a wrong unit; check FLOW_UNIT, and that areas are in km²."
            )

    def write_depths(self, name: str, chosen: Mask) -> int:
        """Returns the number of stations."""
        rows = np.flatnonzero(chosen & self._records.kept)
        if name == "OUTPUT" and not len(rows):
            raise InputError(
                f"No usable station of layer '{self._records.name}' is within MAX_AREA; raise it, "
                "or check that areas are in km²."
            )
        station, year, month = np.nonzero(np.isfinite(self._depth[rows]))
        places = self._frame.out_of(self._points[rows], self._records.crs, self._records.name)
        shapes = [point_geometry(place) for place in places]
        columns = {
            "station_id": np.array(self._ids, dtype=object)[rows[station]],
            "year": self._years[year],
            "month": month + 1,
            "runoff_mm": self._depth[rows[station], year, month],
        }
        geometries = [shapes[index] for index in station]
        write_features(
            self._job,
            name,
            geometries,
            self._records.declared_crs,
            columns,
            style=Style("water", "runoff_mm"),
        )
        return len(rows)

    def write_rejected(self, name: str) -> None:
        records, rows = self._records, np.flatnonzero(~self._records.kept)
        reasons = [records.reasons[row] for row in rows] + ["it has flows but no station"] * len(
            self._strays
        )
        places = np.vstack([records.own_points[rows], np.full((len(self._strays), 2), np.nan)])
        columns = {
            "station_id": np.array([self._ids[row] for row in rows] + self._strays, dtype=object),
            "reason": np.array(reasons, dtype=object),
        }
        write_features(
            self._job, name, [point_geometry(p) for p in places], records.declared_crs, columns
        )
