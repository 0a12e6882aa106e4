"""Where a column's header, a field's name or a preamble states a unit, and what is left of it."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache
from itertools import combinations_with_replacement

from .units import IMPERIAL, LINKS, TIMES, Unit, folded, unit_named

_LONGEST_UNIT = 9  # words
_CJK = "\u3040-\u30ff\u4e00-\u9fff\uac00-\ud7af"
_WORD = re.compile(rf"[{_CJK}]|(?:[^\W_{_CJK}]|[°%℃㎥㎜?\ufffd^⁻])+")
_BRACKETED = re.compile(r"[(\[{（【]((?:[^()\[\]{}（）【】]|\([^()]*\))*)[)\]}）】]")
_PER = r"(?:/|(?<![^\W_])(?:per|por|pro|par)[ _])"
_TIME = "|".join(TIMES) + "|fortnight"
_GOES_ON = rf"(?:-1)?[ _]?{_PER}|-days?\b|[ _](?:fortnight|\w+-[12])\b"
_UNIT_KEY = re.compile(
    r"(?:^|[,;|#\t])\s*(?:CUNIT(?=.)|(?:(?:flow|discharge|data|value|measurement|ts)[ _]?)?"
    r"(?:units?(?:[ _]?(?:of[ _]measure(?:ment)?|name|symbol))?|(?:ma(?:ß|ss))?einheit|"
    r"unit[éeà]s?|unidad(?:es?)?|eenheid|enhe[td]|yksikkö|jednostka|jednotka|единица|单位|単位)"
    r"\"?\s*[:：=,;\t])[\s:=,;\"]*([^;|\t\"]*)",
    re.I,
)
# Signs that a number is scaled or a gallon is not the US one, wherever they stand in a header.
_SCALING = (
    r"(?<![^\W_])(?:(?<=.)x ?10+|10 ?(?:\^|\*\*) ?[-+]?\d+|1e[-+]?\d+|1?,?000'?s|"
    r"(?:thousands?|[mb]illions?)(?! (?-i:[A-Z][a-z]))|hundreds|tenths|hundredths|lakhs?|crores?|"
    r"tsd|tausend|milliers|mio|mln|mrd|тыс|млн|млрд)(?![^\W_])|"
    r"[×*/] ?10+\b|10[⁻²³⁴-⁹]|\((?:'|1,?)?000\)"
)
# What may be a scale when it stands just before a unit that has no brackets.
_SCALE_BEFORE = (
    r"(?:[十百千]|\d[.,]\d+|\b10-\d|\b10[0369]? |(?<![^\W_])(?:M|k|bn|mil|milj\w*|[mb]il+i[aoó]\w+|"
    r"tuhat|tusen|tusind|ezer|bin|ribu|juta|mii))\.?[ _]?$"
)
_UNKNOWN_AMOUNTS = r"(?:barrel|bbl|bucket|tonne|pint|quart|yard|miner'?s inche?|sverdrup)s?"
_FLOW_WORDS = (
    r"flow|discharge|runoff|volum|d[eé]bit|abfluss|durchfluss|caudal|vaz[aã]o|portata|afvoer|"
    r"value|valeur|valor|wert|rain|precip|stage|level|height|temp|storage|расход|сток|流量|"
    r"(?<![a-z])q(?![a-z]{3})"
)
_REMARKS = frozenset(
    folded(
        "in en em i w в unit units daily monthly annual mean average avg max min total observed "
        "obs simulated sim measured estimated gauged natural naturalised naturalized raw checked "
        "provisional approved validated corrected filled flow discharge runoff value q moyen "
        "journalier mittel mittelwert tagesmittel medio media diario upper lower upstream "
        "downstream gauge gage station river outlet inlet actual adjusted computed calculated "
        "modelled modeled recorded final original instantaneous hourly net regulated rated"
    ).split()
)
# Lines of a preamble whose unit is that of something other than the flows.
_NOT_THE_SERIES = (
    r"rain|precip|niederschlag|pluie|lluvia|chuva|evap|snow depth|storage|capacity|sediment|"
    r"\b(?:catchment|drainage|basin)[ _]?(?:area|size)|einzugsgebiet"
)
_DEPTH_WORDS = r"(?:runoff|rain|pre?ci?p|ppt|evap|depth|(?<![a-z])(?:p|pe?t|et[0o]?)(?![a-z]))"
_TEMPERATURE_WORDS = r"temp|(?<![a-z])t(?:2m|a|as|g|air)?_?(?:min|max|avg|mean|n|x)?(?![a-z])"
_AREA_WORDS = r"area|\bda|fl(?:a|ae)che|superficie|surface"
# What stands for a unit of area only in the name of an area. The USGS's drain_area_va is in mi².
_AREA_SHORTHAND = {
    r"\b(?:km|kilomet\w+)\b": "km2",
    r"\bmiles?\b|(?<=area )(?:mi|va)\b": "mi2",
    r"(?<=area )ac\b": "acres",
    r"(?<=area )has\b": "ha",
}


def unit_in(header: str) -> Unit | None:
    """The unit that a header states in brackets, after "in" or a comma, or as a suffix."""
    span = _unit_span(header)
    return unit_named(header[span]) if span and not _doubt(header, span) else None


def without_unit(header: str) -> str:
    """A header in its own spelling, less a known unit and its brackets or "in"."""
    span = _unit_span(header)
    if not span or _doubt(header, span):
        return header
    before = re.sub(r"(?<![^\W_])(?:in|en|em)[ _]+$", "", header[: span.start], flags=re.I)
    before, after = before.rstrip(" _,;:/-×*'"), header[span.stop :]
    if header[span].count("(") > header[span].count(")"):
        after = after.replace(")", "", 1)
    elif re.search(r"^[^(\[]*[)\]]", header[span]):  # "(cfs) x1000"
        before = before.rstrip("([ ")
    if before.endswith(tuple("([{（【")):
        after = after.lstrip(" ,;.")
        if after.startswith(tuple(")]}）】")):
            before, after = before[:-1].rstrip(" _,"), after[1:]
    return (before + after).strip(" _,")


def unknown_unit_in(header: str) -> str:
    """The text in a header that claims to be a unit but is not a known one, else ""."""
    if span := _unit_span(header):
        return _doubt(header, span)
    names_flow = re.search(_FLOW_WORDS, header, re.I)
    for bracket in _BRACKETED.finditer(header):
        text = bracket[1].strip()
        is_rate = re.search(rf"{_PER}\s*(?:{_TIME})\b|[a-z]-1$|[a-z\d]m3|\^", folded(text))
        is_lone_word = text.isalpha() and text.islower() and folded(text) not in _REMARKS
        is_marked = is_lone_word and (
            bracket[0][0] == "[" or " " not in header[: bracket.start() - 1]
        )
        is_amount = re.fullmatch(_UNKNOWN_AMOUNTS, text, re.I)
        if (is_rate and not _is_remark(text)) or (names_flow and (is_marked or is_amount)):
            return re.sub(r"^(?:in|en) ", "", text)
    rate = re.search(rf"([^\W\d_]+)(?:[ _]?{_PER} ?(?:{_TIME})|_(?:s|d|h|sec|day|hr))$", header)
    if rate and names_flow and names_flow.end() <= rate.start() and not _is_remark(rate[1]):
        return rate[0]
    claim = re.search(rf"{_SCALING}|[^\s_]*m[3³]/\w+", header, re.I)
    return claim[0] if claim and names_flow else ""


def units_stated(lines: Iterable[str]) -> list[Unit]:
    """The distinct units of an amount of water that the lines of a preamble state."""
    units = []
    for line in lines:
        if declared := unit_line([line]):
            units.append(unit_named(declared) or unit_in(declared))
        elif not re.search(_NOT_THE_SERIES, line, re.I):
            stated = filter(None, map(unit_in, re.split(r"[;|\t]", line)))
            names_flow = re.search(_FLOW_WORDS, line, re.I)
            units.extend(unit for unit in stated if unit.kind == "flow" or names_flow)
    distinct = {(unit.kind, f"{unit.factor:.9g}"): unit for unit in units if unit}
    return [unit for unit in distinct.values() if unit.is_water]


def unit_line(lines: Iterable[str]) -> str:
    """The value of the first line of a preamble that declares the unit by a key, else ""."""
    values = (match[1].strip(" ,\r\n") for match in map(_UNIT_KEY.search, lines) if match)
    return next(filter(None, values), "")


def area_unit(field: str) -> Unit | None:
    """The unit in the name of a field of areas, whose words may run together, as in DASqMi."""
    words = folded(re.sub(r"(?<=[a-z])(?=[A-Z])|_", " ", field))
    words = re.sub(r"(?=sq|(?:km|mi)2)", " ", re.sub(rf"(?:{_AREA_WORDS})\W*", " area ", words))
    units = [unit_named(words[span]) for span in _spans(words)]
    if not any(unit and unit.kind == "area" for unit in units):
        for shorthand, unit_name in _AREA_SHORTHAND.items():
            words = re.sub(shorthand, unit_name, words)
        units = [unit_named(words[span]) for span in _spans(words)]
    return next((unit for unit in units if unit and unit.kind == "area"), None)


def is_area_with_unit(field: str) -> bool:
    """Whether the name says a basin's area and its unit, and nothing more, as area_ha does."""
    basin = r"(?:drain(?:age)?|basin|catchment|watershed|upstream)?_?area|da|basin|catchment"
    unit = r"(?:sq(?:uare)?_?)?(?:km|mi|miles?|m)2?|ha|hectares?|ac|acres?"
    name = re.sub(r"[\W_]+", "_", folded(field)).strip("_")
    return bool(re.fullmatch(rf"(?:{basin})_?(?:{unit})|drain_area_va", name) and area_unit(field))


def _spans(header: str) -> list[slice]:
    """The runs of words that could be a unit, the longest first."""
    found = list(_WORD.finditer(header[:300]))
    spans = [
        slice(found[first].start(), found[last].end())
        for first, last in combinations_with_replacement(range(len(found)), 2)
        if last - first < _LONGEST_UNIT
    ]
    return sorted(spans, key=lambda span: span.start - span.stop)


@lru_cache(maxsize=4096)
def _unit_span(header: str) -> slice | None:
    """The longest run of words in a header that is a unit; a bracketed one comes first."""
    spans = [span for span in _spans(header) if _is_unit(header, span)]
    spans.sort(key=lambda span: _bracket_of(header, span) is None)
    return spans[0] if spans else None


def _bracket_of(header: str, span: slice) -> re.Match[str] | None:
    """The brackets in which a span starts."""
    return next((b for b in _BRACKETED.finditer(header) if b.start() < span.start < b.end()), None)


def _is_unit(header: str, span: slice) -> bool:
    """Whether some words of a header are a unit, and not part of a name or an id."""
    text, before = header[span], header[: span.start]
    unit = unit_named(text)
    if not unit:
        return False
    terms = _WORD.findall(text.lower())
    if terms[-1] in LINKS - {"w"} or terms[0] in LINKS - {"x", "us"}:
        return False
    bracket = _bracket_of(header, span)
    if bracket and span.stop >= bracket.end() and not re.search(r"[)\]] ?[x×*] ?1", text):
        return False
    if not bracket and re.search(
        r"(?<!/)[(\[]|^(?:10{1,2}|10{4,5}|0+|[kKxX]|Mill|Miles)[ _]", text
    ):
        return False  # the end of a station's name or number is no scale
    if re.search(r"[ _][AJY]$", text):
        return False  # a station's letter is no year or day
    if terms[0] == "in" and unit_named(header[span.start + 2 : span.stop]):
        return False  # "in mm" is no inches
    if text.lower() in ("c", "f", "k") and re.search(_TEMPERATURE_WORDS, before, re.I):
        return True
    if text.lower() in ("f", "k"):
        return False
    if "/" in text or (unit.kind in ("flow", "specific") and len(text) > 2):
        return True
    names_quantity = bool(re.search(_FLOW_WORDS, before, re.I))
    if bracket and bracket[1].strip() == text:
        return names_quantity or not (text.isalpha() and text.isupper())  # "Linth (GL)"
    is_last = not header[span.stop :].strip(" )]")
    if text.lower() == "in":  # A flow_in is an inflow.
        return is_last and bool(re.search(_DEPTH_WORDS, before, re.I))
    if text.lower() in ("l", "c", "cum", "mc", "lt") or text == "M":
        return False
    is_clear = len(text) > 1 and not text.istitle()
    if names_quantity:
        return is_last or is_clear
    is_suffix = before.endswith("_") or (is_clear and not before.endswith(":"))  # not "hh:mm"
    return is_last and is_suffix and not text.istitle() and not text.isupper()


def _is_remark(text: str) -> bool:
    """Whether a text holds only words such as "daily mean", which cannot change a unit."""
    terms = set(_WORD.findall(folded(text)))
    return terms <= _REMARKS | LINKS | TIMES.keys()


def _doubt(header: str, span: slice) -> str:
    """The whole claim, if the words around a known unit may change its size, else ""."""
    before, text, after = header[: span.start], header[span], header[span.stop :]
    if text[0].isdigit() and before.rstrip().endswith(tuple("<>=≤≥±")):
        return header.strip()
    around = f"{before} {after}"
    unit = unit_named(text)
    if unit and unit.kind != "other" and re.search(_SCALING, around, re.I):
        return header.strip()
    if unit and "gal" in unit.name and IMPERIAL & set(_WORD.findall(around.lower())):
        return header.strip()
    is_total = unit and unit.kind in ("volume", "step depth")
    divisor = r"km[2²]|ha|sq|d|day|h|hour|s|sec|second" if is_total else r"km[2²]|ha|sq"
    if re.search(rf"{_PER} ?(?:{divisor})\b", around, re.I):  # "Flow (l/s) per km2"
        return header.strip()
    if bracket := _bracket_of(header, span):
        leading = re.split(r"[,;:] ", before[bracket.start() + 1 :])[-1]
        trailing = re.split(r"[,;:] ", header[span.stop : bracket.end()])[0]
        is_whole = _is_remark(leading) and _is_remark(trailing) and not re.match(_GOES_ON, after)
        return "" if is_whole else bracket[1].strip()
    # "Peak flow: 1000 m3/s" may be a measurement, and "Q_1000_m3s" a station's number.
    is_introduced = re.search(r"(?:^|, |\b(?:in|en|em|в) )$", before)
    is_bare_number = re.match(r"(?:1[0,.]+|0[.,]0*1)[ _]", text) and not is_introduced
    follows_scale = re.search(_SCALE_BEFORE, before)
    return header.strip() if is_bare_number or follows_scale or re.match(_GOES_ON, after) else ""
