"""The units that a flow file states in its headers, cells and preamble, and their sizes."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement

from . import unit_words as words


@dataclass(frozen=True)
class Unit:
    """A unit, with the factor that converts a value to the standard unit of its kind.

    The kinds are "flow" (m³/s), "depth" (mm a day), "specific" (m³/s per km²), "volume" (m³ in
    a row's time step), "step depth" (mm in a row's time step) and "other" (not converted).
    """

    name: str
    kind: str
    factor: float


FLOW_UNITS = {
    "m3/s": Unit("m³/s", "flow", 1.0),
    "l/s": Unit("l/s", "flow", 1e-3),
    "cfs": Unit("cfs", "flow", words.CUBIC_FOOT),
}

_LONGEST_UNIT = 9  # words
_CJK = "\u3040-\u30ff\u4e00-\u9fff\uac00-\ud7af"
_WORD = re.compile(rf"[{_CJK}]|(?:[^\W_{_CJK}]|[°%℃㎥㎜?\ufffd^⁻])+")
_BRACKETED = re.compile(r"[(\[{（【]((?:[^()\[\]{}（）【】]|\([^()]*\))*)[)\]}）】]")
_PER = r"(?:/|(?<![^\W_])(?:per|por|pro|par)[ _])"
_TIME = "|".join(words.TIMES) + "|fortnight"
_GOES_ON = rf"(?:-1)?[ _]?{_PER}|-days?\b|[ _](?:fortnight|\w+-[12])\b"
_UNIT_KEY = re.compile(
    r"(?:^|[,;|#\t])\s*(?:CUNIT(?=.)|(?:(?:flow|discharge|data|value|measurement|ts)[ _]?)?"
    r"(?:units?(?:[ _]?(?:of[ _]measure(?:ment)?|name|symbol))?|(?:ma(?:ß|ss))?einheit|"
    r"unit[éeà]s?|unidad(?:es?)?|eenheid|enhe[td]|yksikkö|jednostka|jednotka|единица|单位|単位)"
    r"\"?\s*[:：=,;\t])[\s:=,;\"]*([^;|\t\"]*)",
    re.I,
)


@lru_cache(maxsize=4096)
def unit_named(text: str) -> Unit | None:
    """The unit that a text is as a whole, brackets aside."""
    plain = _plain(text)
    if re.fullmatch(words.OTHER_UNITS, plain):
        return Unit(re.sub(r"^[(\[]|[)\]]$", "", text.strip()), "other", 1.0)
    if re.search(r"(?:m[Ll]|mm[3³])\W+(?:s|sec|min)\b|/\s*10", text):
        return None  # millilitres, or a divisor that could be meant either way
    terms = " ".join(words.SHORT_FORMS.get(word, word) for word in plain.split()).split()
    return _composed([term for term in terms if term not in words.LINKS])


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
    if before.endswith(tuple("([{（【")):
        after = after.lstrip(" ,;.")
        if after.startswith(tuple(")]}）】")):
            before, after = before[:-1].rstrip(" _,"), after[1:]
    return (before + after).strip(" _,")


def unknown_unit_in(header: str) -> str:
    """The text in a header that claims to be a unit but is not a known one, else ""."""
    if span := _unit_span(header):
        return _doubt(header, span)
    names_flow = re.search(words.FLOW_WORDS, header, re.I)
    for bracket in _BRACKETED.finditer(header):
        text = bracket[1].strip()
        is_rate = re.search(rf"{_PER}\s*(?:{_TIME})\b|[a-z]-1$|[a-z\d]m3|\^", words.folded(text))
        is_lone_word = text.isalpha() and text.islower() and words.folded(text) not in words.REMARKS
        is_marked = is_lone_word and (
            bracket[0][0] == "[" or " " not in header[: bracket.start() - 1]
        )
        is_amount = re.fullmatch(words.UNKNOWN_AMOUNTS, text, re.I)
        if (is_rate and not _is_remark(text)) or (names_flow and (is_marked or is_amount)):
            return re.sub(r"^(?:in|en) ", "", text)
    rate = re.search(rf"([^\W\d_]+)(?:[ _]?{_PER} ?(?:{_TIME})|_(?:s|d|h|sec|day|hr))$", header)
    if rate and names_flow and names_flow.end() <= rate.start() and not _is_remark(rate[1]):
        return rate[0]
    claim = re.search(rf"{words.SCALING}|[^\s_]*m[3³]/\w+", header, re.I)
    return claim[0] if claim and names_flow else ""


def units_stated(lines: Iterable[str]) -> list[Unit]:
    """The distinct units of an amount of water that the lines of a preamble state."""
    units = []
    for line in lines:
        if declared := unit_line([line]):
            units.append(unit_named(declared) or unit_in(declared))
        elif not re.search(words.NOT_THE_SERIES, line, re.I):
            stated = filter(None, map(unit_in, re.split(r"[;|\t]", line)))
            names_flow = re.search(words.FLOW_WORDS, line, re.I)
            units.extend(unit for unit in stated if unit.kind == "flow" or names_flow)
    distinct = {(unit.kind, f"{unit.factor:.9g}"): unit for unit in units if unit}
    return [unit for unit in distinct.values() if unit.kind != "other"]


def unit_line(lines: Iterable[str]) -> str:
    """The value of the first line of a preamble that declares the unit by a key, else ""."""
    values = (match[1].strip(" ,\r\n") for match in map(_UNIT_KEY.search, lines) if match)
    return next(filter(None, values), "")


def _plain(text: str) -> str:
    """A unit as lower-case words between single spaces, with each scale written as 1e6."""
    text = re.sub(r"10([⁻⁰¹²³⁴-⁹]+)", r"10^\1 ", re.sub(r"Â|</?sup>|[{}]", "", text))
    text = words.folded(text).replace("−", "-")
    text = re.sub(r"(?<=m)(?:\?|\ufffd|ï¿½){1,2}(?=\s*/)", "3", text)  # a garbled ³
    text = re.sub(r"(?<![\d.])10 ?(?:\^|\*\*) ?\+?(-?\d\d?)", r" 1e\1 ", text)
    text = re.sub(r"(?<=\d)[ ,.'](?=000)", "", text)
    text = re.sub(r"(?<![\d.,])(?:1|'?(?=000))(0+)(?:'?s\b)?(?![\d.,])", _as_power, text)
    text = re.sub(r"(?<=[^\W\d])(?<!1e)(?:\^|\*\*)?-(?:1|(2))(?!\d)", r"\1 ", text)
    text = re.sub(r"(?<=[^\W\d])(?:\^|\*\*| )([23])\b", r"\1", text)
    text = re.sub(r"(?<=\d)(?=[^\W\de])|(?<=x)(?=\d)|(?<!1e)-|[\s/_.,·⋅*×()\[\]{}每毎]", " ", text)
    text = " ".join(text.split())
    for phrase, word in words.PHRASES.items():
        text = re.sub(phrase, word, text)
    return " ".join(re.sub(r"([百千万萬亿億천억秒日天月年])", r" \1 ", text).split())


def _as_power(number: re.Match[str]) -> str:
    return f" 1e{len(number[1])} "


def _scale_of(term: str) -> float:
    """The multiplier that a term stands for, or 0."""
    if re.fullmatch(r"1e\+?-?\d\d?", term):
        return float(term)
    return words.SCALES.get(term, ("", 0.0))[1]


def _composed(terms: list[str]) -> Unit | None:
    """The unit made of any scales, then a volume or depth, then perhaps a time and an area."""
    imperial = not words.IMPERIAL.isdisjoint(terms)
    terms = [term for term in terms if term not in words.IMPERIAL]
    if terms[:1] == ["秒"]:  # 秒立方米 puts the time first
        terms = [*terms[1:], "s"]
    scales = []
    while terms and _scale_of(terms[0]):
        scales.append(_scale_of(terms.pop(0)))
    if len(terms) == 2 and terms[0] in words.VOLUMES and _scale_of(terms[1]) >= 1e3:
        scales.append(_scale_of(terms.pop()))  # "m³ x 10^6"
    amount, *divisors = terms or [""]
    name, size = words.VOLUMES.get(amount) or words.DEPTHS.get(amount) or ("", 0.0)
    times = [words.TIMES[term] for term in divisors if term in words.TIMES]
    areas = [words.AREAS[term] for term in divisors if term in words.AREAS]
    if not size or len(times) > 1 or len(areas) > 1 or len(times + areas) < len(divisors):
        return None
    if imperial:
        if not name.endswith("gal"):
            return None
        name, size = f"imperial {name}", size * words.IMPERIAL_GALLON / words.US_GALLON
    if scales:
        name, size = f"{math.prod(scales):.12g} {name}", size * math.prod(scales)
    name = "/".join([name, *(symbol for symbol, _ in times + areas)])
    name = "cfs" if name == "ft³/s" else name
    seconds = times[0][1] if times else 0.0
    if areas:
        is_specific = seconds and amount in words.VOLUMES
        return Unit(name, "specific", size / seconds / areas[0][1]) if is_specific else None
    if amount in words.VOLUMES:
        return Unit(name, "flow", size / seconds) if seconds else Unit(name, "volume", size)
    if seconds:
        return Unit(name, "depth", size * words.DAY / seconds)
    return Unit(name, "step depth", size)


@lru_cache(maxsize=4096)
def _unit_span(header: str) -> slice | None:
    """The longest run of words in a header that is a unit; a bracketed one comes first."""
    found = list(_WORD.finditer(header[:300]))
    spans = [
        slice(found[first].start(), found[last].end())
        for first, last in combinations_with_replacement(range(len(found)), 2)
        if last - first < _LONGEST_UNIT
    ]
    spans = [span for span in spans if _is_unit(header, span)]
    spans.sort(key=lambda span: (_bracket_of(header, span) is None, span.start - span.stop))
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
    if terms[-1] in words.LINKS - {"w"} or terms[0] in words.LINKS - {"x", "us"}:
        return False
    bracket = _bracket_of(header, span)
    if bracket and span.stop >= bracket.end():
        return False
    if not bracket and re.search(
        r"(?<!/)[(\[]|^(?:10{1,2}|10{4,5}|0+|[kKxX]|Mill|Miles)[ _]", text
    ):
        return False  # the end of a station's name or number is no scale
    if re.search(r"[ _][AJY]$", text):
        return False  # a station's letter is no year or day
    if "/" in text or (unit.kind in ("flow", "specific") and len(text) > 2):
        return True
    names_quantity = bool(re.search(words.FLOW_WORDS, before, re.I))
    if bracket and bracket[1].strip() == text:
        return names_quantity or not (text.isalpha() and text.isupper())  # "Linth (GL)"
    if text.lower() in ("in", "l", "c", "cum", "mc", "lt") or text == "M":
        return False
    is_last = not header[span.stop :].strip(" )]")
    is_clear = len(text) > 1 and not text.istitle()
    if names_quantity:
        return is_last or is_clear
    is_suffix = before.endswith("_") or (is_clear and not before.endswith(":"))  # not "hh:mm"
    return is_last and is_suffix and not text.istitle() and not text.isupper()


def _is_remark(text: str) -> bool:
    """Whether a text holds only words such as "daily mean", which cannot change a unit."""
    terms = set(_WORD.findall(words.folded(text)))
    return terms <= words.REMARKS | words.LINKS | words.TIMES.keys()


def _doubt(header: str, span: slice) -> str:
    """The whole claim, if the words around a known unit may change its size, else ""."""
    before, text, after = header[: span.start], header[span], header[span.stop :]
    around = f"{before} {after}"
    unit = unit_named(text)
    if unit and unit.kind != "other" and re.search(words.SCALING, around, re.I):
        return header.strip()
    if unit and "gal" in unit.name and words.IMPERIAL & set(_WORD.findall(around.lower())):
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
    is_bare_number = re.match(r"1[0,.]+[ _]", text) and not is_introduced
    follows_scale = re.search(words.SCALE_BEFORE, before)
    return header.strip() if is_bare_number or follows_scale or re.match(_GOES_ON, after) else ""
