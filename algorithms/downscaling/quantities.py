"""What a field or a raster holds, as far as its unit, its name and its values tell."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from ...core import InputError
from ...core.downscaling.signs import has_sign
from ...core.downscaling.transfer import VALUES_AT_ONCE
from ...core.support.arrays import Array, spans
from ...core.support.units import DAY
from ..io.headings import unit_in
from ..io.log import Log, listed
from ..io.rasters.band_dates import label_dates
from ..io.units import DAYS_A_MONTH, TIMES, Unit, folded, states_no_unit, unit_named
from .zones import CellZones, PolygonZones, Series, Zones

_MOST_VALUES_SCANNED = 20_000_000
_UNITS_OF_TOTALS = ("volume", "flow", "area")

# Patterns of the words of a name.
_COUNTS = (
    r"(?:tot)?pop(?:ulation|tot(?:al)?)?|people|persons?|inhabitants?|residents?|households?|"
    r"dwellings?|buildings?|einwohner|habitant(?:e?s)?|poblacion|populacao|popolazione|count|"
    r"number|num|livestock|cattle|sheep|jobs|employees|wells"
)
_AMOUNTS = (
    r"vol(?:ume)?s?|demands?|withdrawals?|abstractions?|consumption|production|capacity|gdp|"
    r"costs?|tonnes?|tons?|kg|[kmg]wh|usd|eur|discharge"
)
_RATIOS = (
    rf"dens\w*|pct|perc\w*|share|frac\w*|ratio|rate|index|capita|pc|lpcd|curve|conc\w*|"
    rf"per(?! (?:{'|'.join(TIMES)})\b)|(?:m3|kg|l|t|tonnes?|tons?) (?:ha|k?m2|m3|kg|l|cap)"
)
# What a count or an amount only describes, as in building_height or field_capacity.
_PROPERTIES = (
    r"depths?|heights?|levels?|elev\w*|size|age|income|price|specific|spec|unit|rel(?:ative)?|"
    r"days|moisture|content|holding|(?:field|water|infiltration|heat) capacity|evaporative|"
    r"cn|strahler|shreve|order|class|zone|id"
)
_AREAS = r"k?m2|sqkm|sqmi|mi2|ha"
_TEMPERATURES = (
    r"(?:air)?temp(?:eratur[ea]?)?|t(?:min|max|avg|mean|air|as|asmin|asmax)|t2m|lst|degc"
)
_DIFFERENCES = r"anom\w*|change|delta|diff\w*|trend|balance|bias|residual|minus"
_NEVER_NEGATIVE = r"rain\w*|pre?ci?p\w*|ppt|runoff|swe"


@dataclass(frozen=True)
class ValueKind:
    """An `extensive` quantity is a total. A `signed` one has a zero that is no limit."""

    unit: Unit | None
    extensive: bool
    signed: bool
    never_negative: bool
    is_temperature: bool


def quantity_named(name: str, stated_unit: str = "") -> ValueKind:
    """What a name says, unless a unit that is stated beside it says otherwise."""
    is_stated = not states_no_unit(stated_unit)
    unit = unit_named(stated_unit) if is_stated else unit_in(name)
    words = _words(name)
    never_negative = _has(f"{_NEVER_NEGATIVE}|{_COUNTS}", words)
    # In temp_runoff, temp is short for temporary.
    sounds_warm = _has(_TEMPERATURES, words) and not never_negative
    is_temperature = unit.kind == "temperature" if unit else sounds_warm
    signed = is_temperature or _has(_DIFFERENCES, words)
    extensive = not is_temperature and _is_total(_words(stated_unit) if is_stated else words, unit)
    never_negative = never_negative and not signed and not _has("net|growth", words)
    return ValueKind(unit, extensive, signed, never_negative, is_temperature)


def _words(name: str) -> str:
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", name)
    spaced = folded(spaced).replace("/", " per ").replace("%", " pct ")
    spaced = re.sub(r"\b([ck]?m|mi|ft)(?:\^|\*\*)?[-\u2212]([23])\b", r"per \1\2", spaced)  # km-2
    return " ".join(re.findall(r"[a-z]+(?:[23]m?(?!\d))?", spaced))


def _has(pattern: str, words: str) -> bool:
    return bool(re.search(rf"\b(?:{pattern})\b", words))


def _is_total(words: str, unit: Unit | None) -> bool:
    if _has(_RATIOS, words) or (_has(f"{_COUNTS}|{_AMOUNTS}", words) and _has(_AREAS, words)):
        return False
    if unit:
        return unit.kind in _UNITS_OF_TOTALS or bool(re.fullmatch("kg (?:per )?s", words))
    return _has(f"{_COUNTS}|{_AMOUNTS}", words) and not _has(_PROPERTIES, words)


def named_by_raster(cells: CellZones) -> ValueKind:
    """A file's name is loose, so a unit within it is no statement, and converts nothing."""
    raster = cells.raster
    only_label = cells.labels[0] if raster.bands == 1 else ""
    for name in (raster.stored.variable or "", only_label):
        if (quantity := quantity_named(name, raster.unit)) != quantity_named("", raster.unit):
            return quantity
    quantity = quantity_named(raster.name, raster.unit)
    return replace(quantity, unit=None) if states_no_unit(raster.unit) else quantity


def quantity_of_raster(cells: CellZones) -> ValueKind:
    """A raster's sign is judged on all of it if that is cheap, so that no window decides it."""
    quantity, raster = named_by_raster(cells), cells.raster
    if quantity.signed or quantity.never_negative:
        return quantity
    cell_count = raster.shape[0] * raster.shape[1]
    if cell_count * raster.bands <= _MOST_VALUES_SCANNED:
        cells = CellZones(raster, np.arange(cell_count))
    batches = (cells.values(steps) for steps in spans(raster.bands, VALUES_AT_ONCE // len(cells)))
    extremes = [(np.nanmin(batch, initial=0), np.nanmax(batch, initial=0)) for batch in batches]
    return replace(quantity, signed=has_sign(np.array(extremes)))


def quantities_of_fields(zones: PolygonZones, fields: list[str]) -> list[ValueKind]:
    """Fields whose names differ only in their digits are one series, which has one sign."""
    named = {field: quantity_named(field) for field in fields}
    zones.never_negative |= {field for field in fields if named[field].never_negative}
    series = {field: re.sub(r"\d", "", field) for field in fields}
    signed = {series[field] for field in fields if has_sign(zones.field_values(field))}
    return [
        replace(quantity, signed=True)
        if series[field] in signed and not quantity.never_negative
        else quantity
        for field, quantity in named.items()
    ]


def step_quantities(source: Zones, kind: str, correction: str, log: Log) -> list[ValueKind]:
    """The quantity of each step of a source, with what KIND and CORRECTION settle."""
    if isinstance(source, CellZones):
        names, found = [source.name], [quantity_of_raster(source)]
    else:
        names = list(dict.fromkeys(source.labels))
        found = quantities_of_fields(source, names)
    if kind != "auto":
        found = [replace(quantity, extensive=kind == "extensive") for quantity in found]
    if correction in ("scaling", "adding"):
        found = [replace(quantity, signed=correction == "adding") for quantity in found]

    by_name = dict(zip(names, found))
    totals = [f"'{name}'" for name in names if by_name[name].extensive]
    means = [f"'{name}'" for name in names if not by_name[name].extensive]
    if totals and kind == "auto":
        log.note(f"Read as extensive, so the sum is kept: {listed(totals)}. KIND overrides that.")
    if means and kind == "auto":
        log.note(f"Read as intensive, so the mean is kept: {listed(means)}. KIND overrides that.")
    if signed := [f"'{name}'" for name in names if by_name[name].signed]:
        log.note(f"Read as having a sign, so detail is added and not scaled: {listed(signed)}.")
    if isinstance(source, CellZones):
        return found * len(source.labels)
    return [by_name[label] for label in source.labels]


def in_unit_of(
    series: Series, given: CellZones, wanted: Zones, log: Log, *, is_difference: bool = False
) -> Series:
    """A raster's series in the unit of the `wanted` zones, if both state one."""
    if isinstance(wanted, CellZones):
        stated = [wanted.unit] * len(wanted.labels)
    else:
        stated = [unit.name if unit else "" for unit in map(unit_in, wanted.labels)]
    if states_no_unit(given.unit) or all(map(states_no_unit, stated)):
        return series
    factors, offsets = np.ones((len(stated), 1)), np.zeros((len(stated), 1))
    for step, (text, days) in enumerate(zip(stated, _step_days(wanted.labels))):
        if states_no_unit(text) or folded(text) == folded(given.unit):
            continue
        conversion = _conversion(unit_named(given.unit), unit_named(text), days)
        if conversion is None:
            raise InputError(
                f"'{given.name}' is in '{given.unit}' and '{wanted.name}' in '{text}', which "
                "cannot be compared; give both in one unit. A rate and an amount need dated steps."
            )
        factors[step], offsets[step] = conversion
        if conversion != (1, 0):
            log.note(f"'{given.name}' is converted from '{given.unit}' to '{text}'.")
    if is_difference:
        offsets[:] = 0
    return lambda steps: series(steps) * factors[steps] + offsets[steps]


def _step_days(labels: list[str]) -> Array:
    """The days in each step of a daily, monthly or yearly series; NaN for any other."""
    dates = label_dates(labels)
    if dates is not None and len(dates) > 1:
        for period in ("D", "M", "Y"):
            starts = dates.astype(f"M8[{period}]")
            if np.diff(starts).astype(int).min() == 1 == np.median(np.diff(starts).astype(int)):
                ends = starts + np.timedelta64(1, period)
                return (ends.astype("M8[D]") - starts.astype("M8[D]")).astype(float)
    return np.full(len(labels), np.nan)


def _conversion(given: Unit | None, wanted: Unit | None, days: float) -> tuple[float, float] | None:
    """The factor and the offset from one unit to another, in a step of so many days."""
    if given is None or wanted is None:
        return None
    given, wanted = given.as_depth() or given, wanted.as_depth() or wanted
    if given.kind == wanted.kind:
        if given.kind == "other" and given.name != wanted.name:
            return None
        return given.factor / wanted.factor, (given.offset - wanted.offset) / wanted.factor
    if np.isnan(days):
        days = next((unit.days for unit in (given, wanted) if unit.days == DAYS_A_MONTH), days)
    in_a_step = {("depth", "step depth"): days, ("flow", "volume"): days * DAY}
    in_a_step |= {(amount, rate): 1 / time for (rate, amount), time in in_a_step.items()}
    time = in_a_step.get((given.kind, wanted.kind), np.nan)
    return None if np.isnan(time) else (time * given.factor / wanted.factor, 0.0)
