"""What the reader needs to know of each quantity that it reads through time."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ..settings import Setting, TableOptions
from ..tables.cells import DRY
from ..units import Unit


@dataclass(frozen=True, eq=False)
class Quantity:
    """A quantity that stations measure. Its patterns are matched in a header's lower-case words.

    Attributes
    ----------
    name, plural
        What a message calls the quantity, and its values.
    unit, column
        The standard unit, and a column's name that says both the quantity and that unit.
    noun
        What `words.QUANTITIES` calls it.
    names
        A pattern of further words for it, which count only where this quantity is asked for.
    unlike
        A pattern of names that mention it and hold something else.
    lesser
        Patterns of names that give way to a column without them, the strongest first.
    statistics
        The statistics of a day or a year that stand for it, the best first. Empty is none named.
    kinds
        The kinds of unit that it may have. A unit of one of the `telling_kinds` has no other use.
    in_a_step
        How several values make that of a day, or for a "maximum" that of a year.
    words
        What cells may say in place of a number.
    written
        The least and the most that a file could give in any unit. Codes lie outside.
    possible
        The least and the most of one value, in the standard unit.
    unit_setting
        The option that settles a unit which a file leaves open.
    """

    name: str
    plural: str
    unit: str
    column: str
    noun: str
    kinds: tuple[str, ...]
    in_a_step: str
    written: tuple[float, float]
    possible: tuple[float, float]
    unit_setting: str
    names: str = ""
    unlike: str = ""
    lesser: tuple[str, ...] = ()
    statistics: tuple[str, ...] = ("mean", "")
    telling_kinds: tuple[str, ...] = ()
    words: Mapping[str, float] = field(default_factory=dict)

    @property
    def is_weather(self) -> bool:
        """Whether the values are daily, and their unit can be judged by the climate they make."""
        return "flow" not in self.kinds

    @property
    def is_annual(self) -> bool:
        return self.in_a_step == "maximum"

    def asked(self, options: TableOptions) -> Setting:
        """The user's choice of a unit, with no value if it is left to the reader."""
        setting: Setting = getattr(options, self.unit_setting)
        return replace(setting, value="") if setting.value == "auto" else setting

    def takes(self, unit: Unit | None) -> bool:
        return unit is not None and unit.kind in self.kinds

    def is_called(self, word: str) -> bool:
        return bool(self.names and re.fullmatch(self.names, word))

    def refuses(self, statistic: str) -> str:
        """What a message calls a statistic that cannot stand for the quantity; else nothing."""
        if statistic in self.statistics:
            return ""
        return "a statistic" if statistic == "other" else f"the {statistic}"


_MODELLED = "sim|model|natural"
_DEPTHS = ("depth", "step depth", "length", "speed")
_COUNTS = r"\b(?:hours|days|duration|prob\w*|count|median|std?|anomaly|normal|error|source)\b"

FLOW = Quantity(
    name="flow",
    plural="flows",
    unit="m³/s",
    column="flow_m3s",
    noun="flow",
    lesser=(_MODELLED,),
    kinds=("flow", "specific", "volume", "depth", "step depth"),
    telling_kinds=("flow", "specific"),
    in_a_step="mean",
    words=DRY,
    written=(-8.9, 1e12),
    possible=(-1e6, 1e6),  # The Amazon's floods are a third of this.
    unit_setting="flow_unit",
)
PEAK = replace(
    FLOW,
    name="peak flow",
    plural="peaks",
    column="peak_m3s",
    names=r"peak\w*|amax|max|maximum|max(?:q|flow)|floods?",
    unlike=r" (?:dt|tm)$|\b(?:date|time|year|since|gage|ht)\b",
    lesser=(_MODELLED, r"\bdaily\b"),
    statistics=("maximum", ""),
    in_a_step="maximum",
)
PRECIPITATION = Quantity(
    name="precipitation",
    plural="precipitation values",
    unit="mm",
    column="precipitation_mm",
    noun="rain",
    names=r"\w*(?:pre?cip|prcp|prectot|rainf)\w*|rain\w\w|prec|pcp|pcpn|pp|tp|pr|rr|p",
    unlike=rf"{_COUNTS}|\b(?:type|form)\b|precip(?:prob|cover|type)",
    lesser=(r"cum|running|to date|\b[my]td\b", r"snow|shower|conv", r"rain|pluie|lluvia|regen"),
    statistics=("other", "mean", ""),
    kinds=_DEPTHS,
    in_a_step="sum",
    words=dict.fromkeys(("T", "Tr", "trace", "traza", "Spur", "Ip", "<0.1", "<0,1", "<0.01"), 0.0),
    written=(-0.5, 20_000),
    possible=(-0.5, 2000),  # Packed grids dip a little below zero.
    unit_setting="p_unit",
)
TEMPERATURE = Quantity(
    name="temperature",
    plural="temperatures",
    unit="°C",
    column="temperature_c",
    noun="temperature",
    names=r"(?:air|mean|avg|max|min)?temp(?:[cf]|max|min|avg|mean)?|t(?:as|2m)?(?:max|min)?"
    r"|t(?:a|g|m|n|x|air|ave|med|moy|mmx|mmn)|(?:max|min)tp?",
    unlike=rf"{_COUNTS}|dew|taupunkt|soil|boden|ground|grass|skin|water|wasser|apparent|feels|wet"
    r"|range|\b(?:sea|sol|suelo|eau|agua|noon|\d\d? ?[ap]m)\b",
    lesser=("surface",),
    statistics=("mean", "", "minimum", "maximum"),
    kinds=("temperature",),
    telling_kinds=("temperature",),
    in_a_step="mean",
    written=(-98, 900),
    possible=(-90, 60),
    unit_setting="t_unit",
)
PET = replace(
    PRECIPITATION,
    name="PET",
    plural="PET values",
    column="pet_mm",
    noun="evaporation",
    names=r"\w*evap\w*|penman|pet|pe|pev|et[0op]",
    unlike=rf"{_COUNTS}|\b(?:actual|aet)\b",
    lesser=(r"^(?!.*penman)", r"^(?!.*(?:potential|reference|\b(?:pe[tv]?|et[0op])\b))"),
    words={},
    written=(-98, 20_000),
    possible=(-1.5, 100),  # Dew is negative.
)
RUNOFF = replace(
    PRECIPITATION, name="runoff", plural="runoff values", column="runoff_mm", noun="flow", names=""
)
WEATHER = (PRECIPITATION, TEMPERATURE, PET)
