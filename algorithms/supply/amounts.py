"""The unit of a demand or of a well's rate, from the name of its field."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ...core import InputError
from ...core.support.arrays import Array
from ...core.support.units import DAY
from ..io.headings import unit_in, unknown_unit_in, without_unit
from ..io.log import Log, listed
from ..io.names import find_name, simplified

_IN_WORDS = {"mcm": "million m³ a period", "m3/s": "m³/s"}


@dataclass(frozen=True)
class AmountUnit:
    """`factor` turns a field's values into `base`: `mcm` a period, or `m3/s`."""

    base: str = "mcm"
    factor: float = 1.0

    def in_base(self, base: str, days: Array) -> Array:
        """The factor into either base, for periods of these `days`."""
        mcm_per_m3s = days * DAY / 1e6
        return self.factor * mcm_per_m3s ** ((base == "mcm") - (self.base == "mcm"))


def usual_amount(names: Sequence[str], word: str, asked_unit: str, table: str) -> str | None:
    """The name that is `word` with any unit. Of several, the one in the `asked_unit`."""
    found = [name for name in names if simplified(without_unit(name)) == word and unit_in(name)]
    if len(found) > 1:
        found = [name for name in found if _stated(name).base == asked_unit] or found
    if len(found) > 1:
        raise InputError(
            f"'{table}' has {listed(found)}, and each could be the {word}; name one as the {word} "
            "field, or keep one."
        )
    return found[0] if found else find_name(names, f"{word}_mcm", f"{word}_m3s", word)


def unit_of(name: str, table: str, asked_unit: str, log: Log) -> AmountUnit:
    """The unit that a field's name states, or else the `asked_unit`, whose `auto` is `mcm`."""
    unit = unit_in(name)
    if unit and unit.kind not in ("flow", "volume"):
        unknown = unit.name
    else:
        unknown = "" if unit else unknown_unit_in(name)
    if asked_unit == "auto" and unknown:
        raise InputError(
            f"'{name}' of '{table}' is in {unknown}, which is no known flow or volume; give "
            "million m³ a period or m³/s, in a field whose name ends in _mcm or _m3s."
        )
    if unit is None or unknown:
        base = "mcm" if asked_unit == "auto" else asked_unit
        log.note(f"'{name}' of '{table}' is read as {_IN_WORDS[base]}.")
        return AmountUnit(base)
    if asked_unit == "m3/s" and simplified(name) == "demandmcm":
        log.warn(f"'{name}' is read as m³/s, though its name says otherwise; check DEMAND_UNIT.")
        return AmountUnit(asked_unit)
    stated = _stated(name)
    if asked_unit not in ("auto", stated.base):
        raise InputError(
            f"'{name}' of '{table}' is in {unit.name} by its name, and in {_IN_WORDS[asked_unit]} "
            "by DEMAND_UNIT; set that to auto, or rename the field."
        )
    words = _IN_WORDS[stated.base]
    if stated.factor != 1:
        words = f"{unit.name}, and converted to {words}"
    log.note(f"'{name}' of '{table}' is read as {words}.")
    return stated


def _stated(name: str) -> AmountUnit:
    unit = unit_in(name)
    if unit is None:
        return AmountUnit()
    if unit.kind == "flow":
        return AmountUnit("m3/s", unit.factor)
    return AmountUnit("mcm", unit.factor / 1e6)
