"""Whether a field's quantity can be negative, judged by its name, its unit and its values."""

from __future__ import annotations

import re
from enum import Enum

import numpy as np

from ...core.support.arrays import Array
from ..io.headings import unit_in
from ..io.layers.records import LayerRecords
from ..io.log import Log
from ..io.sentinels import looks_like_code
from ..io.series.quantities import PET, PRECIPITATION, TEMPERATURE
from ..io.series.words import QUANTITIES
from ..io.units import folded

# What gives any quantity a sign. The stems allow for a shapefile's short names.
_DIFFERENCE = (
    r"\w*(?:anom|abweich|differen|residu|balanc|bilan)\w*|change\w*|chg|delta\w*|diff?|trend\w*|"
    r"slope|depart\w*|dev|deviat\w*|resid|bias|err|error|defici\w*|minus|ecart|\w*anderung|"
    r"spe?i|pdsi|zscore|log|ln|skew\w*|growth"
)
_LEVEL = r"elev\w*|alt|altitude|head|dew\w*|celsius|deg[cf]"
_OTHER_AMOUNTS = r"yield|population|pop|count|demand|density|thickness|conc|ppm|recharge|et|q"
_AMOUNT_NOUNS = (
    "flow",
    "baseflow",
    "sediment",
    "storage",
    "evaporation",
    "soil moisture",
    "water quality",
)

_MOST_SLIPS = 0.1
"""More negative rain than this share, in three or more values, is no slip. A judgement."""

_CROWDED_SKEW = 0.5
"""Values that lean on a limit of zero are at least this skewed. A judgement, not fitted."""


class _Named(Enum):
    """What a name says that a field holds."""

    SIGNED = "a temperature, a level or a difference"
    RAIN = "rain or snow"
    AMOUNT = "an amount"  # Seldom negative, though a river can run backwards and dew can form.
    WATER = "a measure of water"  # By its unit alone, which a balance has too.
    NOTHING = ""


def read_with_minimum(
    records: LayerRecords, field: str, asked: float | None, log: Log
) -> tuple[Array, float | None]:
    """The field's numbers and their least possible value, if any. Impossible ones are left out.

    The minimum that the user `asked` for overrules the one that the field shows.
    """
    named = _named(field)
    is_amount = named not in (_Named.SIGNED, _Named.NOTHING)
    if asked is not None:
        is_amount = asked >= 0 and named is not _Named.SIGNED
    has_negatives = is_amount and _has_real_negatives(records.clues(field), named)
    values = records.required_numbers(field, 0 if is_amount and not has_negatives else -np.inf)
    if asked is not None or not records.kept.any():
        return values, asked

    if has_negatives:
        tell = log.note if named is _Named.WATER else log.warn
        tell(
            f"'{field}' is named as {named.value}, but has negative values that are no codes, so "
            "estimates can be negative too. If those values are wrong, set them to NULL."
        )
    elif is_amount or (named is _Named.NOTHING and _leans_on_zero(values[records.kept])):
        evidence = f"is named as {named.value}" if is_amount else "has the values of an amount"
        log.note(f"'{field}' {evidence}, so no estimate is below 0. MINIMUM overrules that.")
        return values, 0.0
    else:
        evidence = f"is named as {named.value}" if named.value else "shows no lower limit"
        log.note(f"'{field}' {evidence}, so estimates can be negative. MINIMUM overrules that.")
    return values, None


def names_a_signed_quantity(field: str) -> bool:
    return _named(field) is _Named.SIGNED


def _named(field: str) -> _Named:
    words = re.findall(r"t2m|et0|[^\W\d_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", field)))
    unit = unit_in(field)

    def says(pattern: str) -> bool:
        return any(re.fullmatch(pattern, word) for word in words)

    def names(*nouns: str) -> bool:
        return any(word in folded(QUANTITIES[noun]).split() for noun in nouns for word in words)

    if says(_DIFFERENCE) or names("temperature") or (unit and unit.kind == "temperature"):
        return _Named.SIGNED
    if names("rain", "snow") or says(PRECIPITATION.names):
        return _Named.RAIN
    if names(*_AMOUNT_NOUNS) or says(PET.names) or says(_OTHER_AMOUNTS):
        return _Named.SIGNED if says("net") else _Named.AMOUNT
    is_stage = names("stage") and not says("depth")
    if is_stage or says(_LEVEL) or says(TEMPERATURE.names):
        return _Named.SIGNED
    return _Named.WATER if unit and unit.is_water else _Named.NOTHING


def _has_real_negatives(values: Array, named: _Named) -> bool:
    """Whether the negative values are too many or too varied to be codes and slips."""
    negatives = values[(values < 0) & ~looks_like_code(values)]
    if named in (_Named.WATER, _Named.NOTHING):
        return bool(len(negatives))
    most_slips = _MOST_SLIPS * np.isfinite(values).sum() if named is _Named.RAIN else 0
    return bool(len(negatives) > most_slips and len(np.unique(negatives)) >= 3)


def _leans_on_zero(values: Array) -> bool:
    """Whether no value is negative, and they pile up at zero or towards it, as rain does."""
    if values.min() < 0:
        return False
    deviations = values - values.mean()
    is_skewed = (deviations**3).mean() > _CROWDED_SKEW * values.std() ** 3
    return bool(is_skewed or (values == 0).sum() >= 2)
