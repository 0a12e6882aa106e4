"""Which columns of a table hold the quantity. Nothing is taken for it without evidence."""

from __future__ import annotations

import re
from dataclasses import dataclass
from itertools import combinations
from pathlib import Path

import numpy as np

from ....core import InputError
from ..headings import unit_line, without_unit
from ..log import Log, listed
from ..names import header_key
from ..settings import TableOptions
from ..tables.table import Column
from ..tables.values import holds_numbers
from ..units import unit_named
from . import vocabulary as words
from .columns import Described, NoValues, SeriesColumns, counts_or_locates
from .header import quantities_declared, quantities_in
from .products import GRDC, USGS
from .quantities import FLOW, PRECIPITATION, TEMPERATURE, Quantity
from .readings import LOWER, UPPER
from .times import Times

_PLAIN_NAMES = ("flow", "discharge", "streamflow", "q", "value", "peak", "precipitation", "rain")
_NAMES_OF_STATIONS_TOO = ("x", "y", "upper", "lower", "se", "dan", "den", "luna", "nap", "source")
_END_OF_A_RANGE = re.compile(r"(lower|upper)(?: (?:bound|limit|peak|flow))?")
_SNOWFALL = re.compile(r"(?:total |daily )?snow ?(?:fall)?(?: sum)?")
_EXTREMES = {"minimum": LOWER, "maximum": UPPER}


@dataclass(frozen=True, eq=False)
class Chosen:
    """The columns of values, the best first, and whether each is a station of its own."""

    columns: list[Column]
    are_stations: bool = False


def choose_values(
    columns: SeriesColumns, times: Times, station: Column | None, options: TableOptions, log: Log
) -> Chosen:
    _check_declared(columns)
    quantity = columns.quantity
    ends = [d.column for d in columns.all if quantity.is_annual and bound_of(d, columns)]
    if times.across:
        chosen = Chosen(list(times.across))
    elif named := columns.chosen(options.flow_column):
        if (content := columns.description(named).content) not in ("", quantity.noun):
            log.warn(
                f"'{named.name}' is read as {quantity.name}, though its name suggests {content}."
            )
        return Chosen([named])
    else:
        values = _measured(columns, times, [station, *times.columns, *ends])
        if ends and not any(described.is_wanted for described in values):
            return Chosen(ends)
        chosen = _among_values(columns, values, station, options, log)
        first = columns.description(chosen.columns[0])
        if quantity is PRECIPITATION and not chosen.are_stations:
            _refuse_rain_without_its_snow(columns, first, options)
        if first.statistic == "other" and quantity is FLOW and not chosen.are_stations:
            log.warn(f"'{first.name}' is read as the river's whole flow, not as a sum over time.")
    if not all(columns.description(column).is_wanted for column in chosen.columns):
        _check_context(columns, chosen, options, log)
    return chosen if chosen.are_stations else Chosen(chosen.columns + ends)


def bound_of(described: Described, columns: SeriesColumns) -> int:
    """LOWER or UPPER for a column of a day's extreme temperatures, or of the end of a range."""
    if columns.quantity is TEMPERATURE:
        return extreme_bound(described.statistic or _extreme_of_table(columns))
    end = (
        _END_OF_A_RANGE.fullmatch(words.spaced(described.name))
        if columns.quantity.is_annual
        else None
    )
    return {"lower": LOWER, "upper": UPPER}[end[1]] if end else 0


def extreme_bound(statistic: str) -> int:
    return _EXTREMES.get(statistic, 0)


def _measured(columns: SeriesColumns, times: Times, taken: list[Column | None]) -> list[Described]:
    """The columns of numbers that may be measurements. `taken` starts with that of the stations."""
    values = [
        described
        for described in columns.all
        if described.role in ("", "value") or _may_be_a_station(described, taken[0])
        if described.column not in taken
        if described.name and (described.is_wanted or holds_numbers(described.column))
    ]
    measured = [
        d
        for d in values
        if d.content or d.unit or d.role == "value" or not counts_or_locates(d.column, times.days)
    ]
    return measured or values


def _check_declared(columns: SeriesColumns) -> None:
    """The user's word settles a doubt, but does not change what a file declares that it holds."""
    table, quantity = columns.table, columns.quantity
    declared = quantities_declared(table.above)
    is_named = columns.having("parameter") or any(d.is_wanted for d in columns.all)
    if declared and not is_named and quantity.noun not in declared:
        raise NoValues(
            f"'{table.name}' declares that it holds {listed(sorted(declared))}, and no "
            f"{quantity.name}. Download the {quantity.plural}, or correct its first lines."
        )


def _refuse_rain_without_its_snow(
    columns: SeriesColumns, rain: Described, options: TableOptions
) -> None:
    """Snowfall cannot be added, as its depth may be that of the snow or of its water."""
    if not re.search(r"\brain", words.spaced(rain.name)):
        return
    mark = columns.table.likely_mark or "."
    for snow in columns.all:
        if not snow.role and _SNOWFALL.fullmatch(words.spaced(snow.name)):
            rain_on_snowy_days = rain.column.numbers(mark)[0][snow.column.numbers(mark)[0] > 0]
            if (rain_on_snowy_days == 0).sum() > len(rain_on_snowy_days) / 4:
                raise InputError(
                    f"'{rain.name}' of '{columns.table.name}' leaves out what fell as "
                    f"'{snow.name}'. Add a column of the whole precipitation; or, if the snow "
                    f"only lay on the ground, {columns.naming_remedy(options)}."
                )


def _may_be_a_station(described: Described, station: Column | None) -> bool:
    return station is None and described.name.lower() in _NAMES_OF_STATIONS_TOO


def _among_values(
    columns: SeriesColumns,
    values: list[Described],
    station: Column | None,
    options: TableOptions,
    log: Log,
) -> Chosen:
    quantity = columns.quantity
    if station is None and _are_all_stations(values):
        return Chosen([described.column for described in values], True)
    named = [described for described in values if described.is_wanted]
    others = [described for described in values if described.other_content]
    unknown = [d for d in values if d not in named and d not in others]
    if quantity.is_weather:
        named = [best for alike in _by_bound(named, columns) for best in _best(alike, quantity)]
    if station is None and named and all(words.station_in(d.name, quantity) for d in named):
        if not others and _are_peers(named, unknown):
            log.warn(
                f"{listed([d.name for d in unknown])} of '{columns.table.name}' are taken for "
                f"stations, like '{named[0].name}'. If not, {columns.naming_remedy(options)}."
            )
            return Chosen([described.column for described in values], True)
        if len(named) > 1 and not _are_versions(named):
            best = _without_twins(named)
            beside = [d for d in unknown if not others and not d.content and _is_id(d.name)]
            return Chosen([d.column for d in values if d in best or d in beside], True)
        if not others and not named[0].content:  # Only its unit marks it, as "Thames (m3/s)".
            return Chosen([d.column for d in values], True)
    totals = [
        d for d in others if d.content == quantity.noun and re.match(r"(?i)total[ _]", d.name)
    ]
    if candidates := named or [d for d in unknown if d.role == "value"] or totals:
        chosen = [
            _one_station(columns, _best(alike, quantity), station, options)
            for alike in _by_bound(candidates, columns)
        ]
        return Chosen([column for own in chosen for column in own.columns], chosen[0].are_stations)
    known = [d for d in others if d.content or d.unit]
    # The columns beside a weather station's rain are its other instruments, and no stations.
    is_plain = not known or (len(unknown) >= 3 * len(known) and not quantity.is_weather)
    if unknown and station is None and (is_plain or all(_is_id(d.name) for d in unknown)):
        return Chosen([described.column for described in unknown], True)
    is_alone = len(unknown) == 1 and not others
    if is_alone and (quantity is not FLOW or _context_names_it(columns, options)):
        return Chosen([unknown[0].column])
    raise _no_values(columns, others, options)


def _no_values(columns: SeriesColumns, others: list[Described], options: TableOptions) -> NoValues:
    quantity = columns.quantity
    held = listed([f"{d.other_content} ('{d.name[:30]}')" for d in others])
    cause = f"holds {held}, and no" if held else "has no column called"
    remedy = f"Its columns are {columns.names()}. Choose a table of {_wanted(quantity)}"
    if columns.product is USGS and not quantity.is_weather:
        remedy = "Download the discharge (parameter 00060)"
    return NoValues(
        f"'{columns.table.name}' {cause} {quantity.name}. {remedy}, or "
        f"{columns.naming_remedy(options)}."
    )


def _wanted(quantity: Quantity) -> str:
    return "mean flows" if quantity is FLOW else quantity.plural


def _by_bound(candidates: list[Described], columns: SeriesColumns) -> list[list[Described]]:
    """Minima, means and maxima apart, as they are no rivals."""
    groups: dict[int, list[Described]] = {}
    for described in candidates:
        groups.setdefault(bound_of(described, columns), []).append(described)
    return list(groups.values())


def _are_all_stations(values: list[Described]) -> bool:
    """Whether the few names that look like a quantity are stations, to judge by the others."""
    names = [described.name for described in values]
    known = [d.name for d in values if d.is_wanted or d.other_content]
    if {"A", "B"} <= set(names) and all(len(name) <= 2 for name in names):
        return True  # H and Q among them.
    if any(d.role == "value" for d in values) or len(names) - len(known) < max(2, len(known)):
        return False
    are_numbers = all(name.isdigit() and not name.startswith("000") for name in names)
    return are_numbers or all(map(words.may_be_a_place, known))


def _are_peers(named: list[Described], unknown: list[Described]) -> bool:
    """Whether a few headers have the quantity's word only as part of a name, among other names."""
    are_names = all(not d.role and not d.content and not d.name.islower() for d in unknown)
    alike = len({described.unit for described in named + unknown}) == 1
    whole_names = all(words.station_in(d.name) == without_unit(d.name) for d in named)
    enough = len(unknown) > (0 if whole_names else len(named))
    return are_names and alike and enough and all(d.content for d in named)


def _is_id(name: str) -> bool:
    return sum(map(str.isdigit, without_unit(name))) >= 3


def _version(described: Described) -> int:
    """How well checked a column's name says that its values are."""
    return max(map(words.version_rank, re.findall(r"[^\W\d_]{3,}", described.name)), default=0)


def _are_versions(named: list[Described]) -> bool:
    return all(map(_version, named)) and len(set(map(_version, named))) == len(named)


def _is_direct(described: Described) -> bool:
    """Whether a column's unit needs neither an area nor a step to give the quantity."""
    unit, quantity = described.unit, described.wanted
    return unit is None or (quantity.takes(unit) if quantity.is_weather else unit.kind == "flow")


def _without_twins(named: list[Described]) -> list[Described]:
    """The columns, less those that give a station's flow again as a depth or a volume."""
    direct = {words.station_in(d.name) for d in named if _is_direct(d)}
    return [d for d in named if _is_direct(d) or words.station_in(d.name) not in direct]


def _best(candidates: list[Described], quantity: Quantity) -> list[Described]:
    """Of several columns for one station, those that the quantity's declaration prefers."""
    if len(candidates) == 1:
        return candidates
    candidates = [d for d in candidates if _is_direct(d)] or candidates
    if quantity.is_weather:
        candidates = [d for d in candidates if d.column.sample(1)] or candidates
    if quantity.in_a_step == "sum" and len(candidates) < 6:
        candidates = [d for d in candidates if not any(_adds_up(d, other) for other in candidates)]
    for pattern in quantity.lesser:
        better = [d for d in candidates if not re.search(pattern, words.spaced(d.name))]
        candidates = better or candidates
    if quantity.in_a_step != "sum":
        candidates = [d for d in candidates if d.statistic == quantity.statistics[0]] or candidates
    units, names = {d.unit for d in candidates}, {without_unit(d.name) for d in candidates}
    if len(names) == 1 and len(units - {None}) == len(candidates):
        return candidates[:1]  # The same values in several units.
    return candidates


def _adds_up(total: Described, increments: Described) -> bool:
    """Whether one column is the running total of another, in either order of the rows."""
    totals, steps = (d.column.numbers(".")[0][:20_000] for d in (total, increments))
    if not np.nansum(totals) > 1.5 * np.nansum(steps) > 0:
        return False
    rise, is_wet = np.diff(totals), steps > 0
    forward = np.isclose(rise, steps[1:], rtol=0.05)[is_wet[1:]]
    backward = np.isclose(-rise, steps[:-1], rtol=0.05)[is_wet[:-1]]
    return bool(max(forward.sum(), backward.sum()) > 0.6 * is_wet.sum())


def _one_station(
    columns: SeriesColumns, rivals: list[Described], station: Column | None, options: TableOptions
) -> Chosen:
    """Several series are joined only where they plainly continue or replace each other."""
    quantity = columns.quantity
    if len(rivals) == 1 or columns.product in (USGS, GRDC):
        return Chosen([described.column for described in rivals])
    if any(map(_version, rivals)):  # A name without such a word ranks between raw and checked.
        return Chosen([d.column for d in sorted(rivals, key=lambda d: -(_version(d) or 2.5))])
    filled = [described.column.each(bool) for described in rivals]
    if not any((one & another).any() for one, another in combinations(filled, 2)):
        return Chosen([described.column for described in rivals])
    plain = [d for d in rivals if d.name.lower() == quantity.column]
    plain += [d for d in rivals if header_key(without_unit(d.name)) in _PLAIN_NAMES]
    if len(set(plain)) == 1:
        return Chosen([plain[0].column])
    are_named = columns.table.has_header and all(d.is_wanted for d in rivals)
    distinct = len({described.name for described in rivals}) == len(rivals)
    if station is None and distinct and are_named and quantity is FLOW:
        return Chosen([described.column for described in rivals], True)
    setting = options.flow_column.name
    raise InputError(
        f"'{columns.table.name}' has several columns that may hold the {quantity.name}: "
        f"{listed([d.name for d in rivals])}. "
        + (f"Name one as {setting}." if setting else "Keep one, or give the others other names.")
    )


def _stated_contents(columns: SeriesColumns) -> set[str]:
    """What the preamble says that the table holds, or else what the file's name says."""
    table = columns.table
    contexts = ("\n".join(table.above), table.sheet, Path(table.file_name or table.name).stem)
    stated = [quantities_in(context) for context in contexts]
    if columns.quantity.is_weather:  # A weather station has a height, and may stand by a river.
        stated = [own - {"stage"} for own in stated]
        stated[-1] |= {words.content_of(contexts[-1], columns.quantity)} & {columns.quantity.noun}
    return next(filter(None, stated), set())


def _context_names_it(columns: SeriesColumns, options: TableOptions) -> bool:
    quantity = columns.quantity
    units = [*columns.units_above(), unit_named(columns.product.units.get(quantity.noun, ""))]
    return (
        quantity.noun in _stated_contents(columns)
        or any(unit and (unit.kind == "flow" or quantity.is_weather) for unit in units)
        or quantity.asked(options).value not in ("", "m3/s")
        or bool(columns.having("parameter", "unit"))
    )


def _check_context(columns: SeriesColumns, chosen: Chosen, options: TableOptions, log: Log) -> None:
    """Columns whose names do not say what they hold are read only if nothing says otherwise."""
    table, quantity, remedy = columns.table, columns.quantity, columns.naming_remedy(options)
    if columns.having("parameter", "unit"):
        return  # Each row says what it is.
    stated = _stated_contents(columns)
    unit = unit_named(unit_line(table.above))
    is_told = any(
        own.kind in quantity.telling_kinds for own in ([unit] if unit else columns.units_above())
    )
    others = listed(sorted(stated)) if quantity.noun not in stated and not is_told else ""
    if unit and not quantity.takes(unit):
        others = others or f"values in {unit.name}"
    if others:
        raise NoValues(
            f"By its name or its first lines, '{table.name}' holds {others}, and no "
            f"{quantity.name}. Choose a table of {quantity.plural}, write "
            f"'{quantity.name.capitalize()} ({quantity.unit})' above the header, or {remedy}."
        )
    extreme = _extreme_of_table(columns)
    if quantity.refuses(extreme) and not options.flow_column.value:
        raise NoValues(
            f"By its name or its first lines, '{table.name}' holds the {extreme} "
            f"{quantity.plural}. Choose a table of {_wanted(quantity)}, or {remedy}."
        )
    if _context_names_it(columns, options):
        return
    first = chosen.columns[0].name
    if not table.has_header and not columns.product.means_flow:
        raise NoValues(
            f"'{table.name}' has no row of column names, and does not say what it holds. Add a "
            f"header, or {remedy}, such as {first}."
        )
    if len(chosen.columns) == 1 and not _is_id(first) and quantity is FLOW:
        log.warn(f"'{table.name}' does not say what '{first}' holds; it is taken for flow.")


def _extreme_of_table(columns: SeriesColumns) -> str:
    """The extreme that a file's name, or a title such as "Daily maximum discharge", names."""
    table, quantity = columns.table, columns.quantity
    if quantity is TEMPERATURE and any(d.statistic and d.is_wanted for d in columns.all):
        return ""  # The lines above explain the columns.
    for title in (Path(table.name).stem, table.sheet, *table.above):
        is_title = not re.search(r"\d[.,]\d|[:=]\s*\d", title) and len(title) < 120
        statistic = words.statistic_for(title, quantity) if is_title else ""
        if statistic in _EXTREMES and (quantities_in(title) or words.content_of(title, quantity)):
            named = {words.statistic_for(word, quantity) for word in re.split(r"[\W_]+", title)}
            if "mean" not in named and not set(_EXTREMES) <= named:
                return statistic
    return ""
