"""The outputs of the water-yield algorithms."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ...core import InputError, Trend
from ...core.scores.estimates import correlation, percent_bias
from ...core.support.arrays import Array, Mask
from ...core.wateryield.account import Account, Surface
from ...core.wateryield.stability import Stability
from ...core.wateryield.validation import Predictions
from ..framework.job import Job
from ..framework.results import open_like, open_surface, write_features, write_surface, write_table
from ..framework.styles import Style
from ..io.geometry import point_geometry
from ..io.rasters.raster import Raster
from .inputs import AccountInputs
from .stations import NO_STATION, DepthStations, GaugeDepths
from .zones import TOGETHER, Ground

_PREVIEW_CELLS = 800
"""Along the longer side of the maps in the trend report."""


@dataclass(frozen=True, eq=False)
class RegionShares:
    """The share of each region that lies beyond the stations, and beyond any cut-off."""

    extrapolated: Array
    uncertain: Array | None


# Monthly runoff depth


def write_depths(
    job: Job, name: str, gauges: DepthStations, depths: GaugeDepths, chosen: Mask
) -> None:
    """Writes a point for each month of the chosen stations."""
    records = gauges.records
    rows = np.flatnonzero(chosen)
    station, year, month = np.nonzero(np.isfinite(depths.mm[rows]))
    places = gauges.frame.out_of(gauges.points[rows], records.crs, records.name)
    station_shapes = [point_geometry(place) for place in places]
    columns = {
        "station_id": np.array(gauges.matched.ids, dtype=object)[rows[station]],
        "year": depths.years[year],
        "month": month + 1,
        "runoff_mm": depths.mm[rows[station], year, month],
        "area_km2": gauges.area_km2[rows[station]],
        "at_outlet": np.isin(rows, gauges.moved, invert=True).astype(int)[station],
    }
    shapes = [station_shapes[index] for index in station]
    style = Style("water", "runoff_mm", "mm")
    write_features(job, name, shapes, records.declared_crs, columns, style=style)


def write_rejected(job: Job, gauges: DepthStations) -> None:
    """Writes every station that was left out, and the stations that only the flows name."""
    records, strays = gauges.records, gauges.matched.strays
    rows = np.flatnonzero(~records.kept)
    ids = [gauges.matched.ids[row] for row in rows] + strays
    reasons = [records.reasons[row] for row in rows] + [NO_STATION] * len(strays)
    places = np.vstack([records.own_points[rows], np.full((len(strays), 2), np.nan)])
    columns = {"station_id": np.array(ids, dtype=object), "reason": np.array(reasons, dtype=object)}
    shapes = [point_geometry(place) for place in places]
    write_features(job, "REJECTED", shapes, records.declared_crs, columns)


# Water yield


def write_series(job: Job, inputs: AccountInputs, surfaces: Iterable[Surface]) -> None:
    """Writes each month and each year to disk as it is kriged."""
    depths, output_grid = inputs.depths, inputs.ground.output_grid
    months = [depths.month_name(month) for month in range(depths.month_count)]
    years = [str(year) for year in depths.years]
    bands_and_ramps = {
        "MONTHLY": (months, "water"),
        "MONTHLY_SE": (months, "uncertainty"),
        "ANNUAL": (years, "water"),
        "ANNUAL_SE": (years, "uncertainty"),
    }
    writers = {
        name: open_surface(job, name, output_grid.grid, output_grid.frame, bands, "mm", ramp)
        for name, (bands, ramp) in bands_and_ramps.items()
        if job.wants(name)
    }
    for surface in surfaces:
        if surface.month is None:
            band, maps = surface.year, {"ANNUAL": surface.value, "ANNUAL_SE": surface.se}
        else:
            band, maps = surface.month, {"MONTHLY": surface.value, "MONTHLY_SE": surface.se}
        for name, values in maps.items():
            if name in writers:
                writers[name].write(band, values)
    for writer in writers.values():
        writer.close()


def write_mean_runoff(job: Job, ground: Ground, account: Account) -> None:
    grid, frame = ground.output_grid.grid, ground.output_grid.frame
    mean, se = account.mean_surface()
    write_surface(job, "OUTPUT", grid, frame, mean, "Mean annual runoff", "mm/year")
    write_surface(job, "OUTPUT_SE", grid, frame, se, "Standard error", "mm/year", "uncertainty")


def write_uncertain(job: Job, ground: Ground, account: Account) -> Array | None:
    """Flags the cells beyond CUTOFF, if that is given, and returns their share of each region."""
    if not job.given("CUTOFF"):
        return None
    grid, frame = ground.output_grid.grid, ground.output_grid.frame
    flagged = account.too_uncertain(job.number("CUTOFF"))
    description = "Too uncertain (1) or not (0)"
    write_surface(job, "UNCERTAIN", grid, frame, flagged, description, ramp="uncertainty")
    shares = account.share_of_regions(flagged)
    job.give(UNCERTAIN_SHARE=shares[TOGETHER])
    return shares


def write_extrapolated(job: Job, ground: Ground, account: Account) -> Array:
    """Flags the cells that lie beyond the stations, and returns their share of each region."""
    grid, frame = ground.output_grid.grid, ground.output_grid.frame
    flagged = account.beyond_stations()
    description = "Extrapolated (1) or not (0)"
    write_surface(job, "EXTRAPOLATED", grid, frame, flagged, description, ramp="uncertainty")
    shares = account.share_of_regions(flagged)
    if shares[TOGETHER] >= 0.01:
        job.log.doubt(
            f"About {100 * shares[TOGETHER]:.0f} % of the area lies beyond the stations. Its yield "
            "is an extrapolation, and may be off by more than the interval says."
        )
    return shares


def write_yields(job: Job, inputs: AccountInputs, account: Account, shares: RegionShares) -> None:
    """Writes a row for each region and year, and gives the mean of all regions together."""
    names, years = inputs.ground.region_names, inputs.depths.years
    region, year = np.indices((len(names), len(years))).reshape(2, -1)
    annual = account.annual_yield()
    columns = {
        "region": np.array(names, dtype=object)[region],
        "year": years[year],
        "yield_km3": annual.value[year, region],
        "lower_km3": annual.lower[year, region],
        "upper_km3": annual.upper[year, region],
        "area_km2": account.region_km2[region],
    }
    if shares.uncertain is not None:
        columns["uncertain"] = shares.uncertain[region]
    columns["extrapolated"] = shares.extrapolated[region]
    write_table(job, "YIELD", columns)
    mean = account.mean_yield()
    job.give(
        YIELD_KM3=mean.value[TOGETHER],
        LOWER_KM3=mean.lower[TOGETHER],
        UPPER_KM3=mean.upper[TOGETHER],
    )


def give_scores(job: Job, left_out: Predictions, withheld: Predictions | None) -> None:
    if validation := left_out.validation():
        job.give(LOO_BIAS_PERCENT=percent_bias(validation), COVERAGE=validation.scores().coverage)
    if withheld and (validation := withheld.validation()):
        scores = validation.scores()
        job.give(
            VALIDATION_R=correlation(validation),
            VALIDATION_ME=scores.bias,
            VALIDATION_RMSE=scores.rmse,
            VALIDATION_COVERAGE=scores.coverage,
        )


# Stability


def write_repeats(job: Job, stability: Stability, zone_names: list[str]) -> None:
    repeat, zone, month = np.indices(stability.repeats.shape).reshape(3, -1)
    columns = {
        "repeat": repeat + 1,
        "zone": np.array(zone_names, dtype=object)[zone],
        "month": month + 1,
        "yield_km3": stability.repeats.ravel(),
    }
    write_table(job, "OUTPUT", columns)
    job.give(RANGE_PERCENT=stability.range_percent, YIELD_KM3=stability.annual_estimate)


# Variability and trend


def write_trend(job: Job, raster: Raster, strips: Iterable[tuple[int, Trend]]) -> Trend:
    """Writes each strip from its first row down, and returns maps thinned for the report."""
    outputs = {
        "VARIABILITY": ("Variability index", "", "uncertainty"),
        "SLOPE": ("Sen's slope", f"{raster.unit or 'units'} a year", "diverging"),
        "P_VALUE": ("Mann-Kendall p-value", "", "water"),
    }
    writers = {
        name: open_like(job, name, raster, [description], unit, ramp)
        for name, (description, unit, ramp) in outputs.items()
        if job.wants(name)
    }
    stride = max(raster.shape) // _PREVIEW_CELLS + 1
    previews = []
    for first_row, trend in strips:
        maps = {"VARIABILITY": trend.variability, "SLOPE": trend.slope, "P_VALUE": trend.p_value}
        for name, writer in writers.items():
            writer.write(0, maps[name], first_row)
        skipped = -first_row % stride
        previews.append(np.array([values[skipped::stride, ::stride] for values in maps.values()]))
    for writer in writers.values():
        writer.close()
    preview = Trend(*np.concatenate(previews, axis=1))
    if stride == 1 and np.isnan(preview.slope).all():
        raise InputError(
            f"No cell of '{raster.name}' has values in three or more years; choose another raster."
        )
    return preview
