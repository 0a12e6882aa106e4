"""Every unit that Basinwise reads: its spellings, its kind and its size.

A unit is read from a text that is nothing else, such as a CF attribute or a setting. `headings`
finds that text within a column's header or a field's name.
"""

from __future__ import annotations

import math
import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

from ...core import InputError
from ...core.support.units import DAY

DAYS_A_YEAR = 365.25
DAYS_A_MONTH = DAYS_A_YEAR / 12
_FOOT = 0.3048
_MILE = 5280 * _FOOT
_ACRE = 43_560 * _FOOT**2
_US_GALLON = 3.785411784e-3
_IMPERIAL_GALLON = 4.54609e-3
_GRAVITY = 9.80665


@dataclass(frozen=True)
class Unit:
    """A unit. A value times `factor`, plus `offset`, is in the standard unit of its `kind`.

    ===========  ==========================
    flow         m³/s
    specific     m³/s per km²
    volume       m³ in a row's time step
    depth        mm a day
    step depth   mm in a row's time step
    length       m
    speed        m a day
    area         km²
    temperature  °C
    other        not converted
    ===========  ==========================

    `days` is the time that the name gives for the amount. Months differ in length, so an amount a
    month is that of a step.
    """

    name: str
    kind: str
    factor: float
    offset: float = 0.0
    days: float | None = None

    @property
    def spelt(self) -> str:
        """The name for a sentence, in which a symbol such as 'in' would be lost."""
        words = {"mi²": "square miles", "ha": "hectares", "in": "inches", "m": "metres"}
        return {**words, "K": "kelvin"}.get(self.name, self.name)

    @property
    def is_water(self) -> bool:
        """Whether this is an amount of water whatever it describes, as m or cm/s need not be."""
        return self.kind in ("flow", "specific", "volume", "depth", "step depth")

    def as_depth(self) -> Unit | None:
        """This as a "depth" or "step depth", for values known to be rain, evaporation or runoff."""
        if self.kind in ("length", "speed"):
            kind = "step depth" if self.kind == "length" else "depth"
            return replace(self, kind=kind, factor=1000 * self.factor)
        if self.kind == "specific":
            return replace(self, kind="depth", factor=self.factor * DAY / 1000)
        return self if self.kind in ("depth", "step depth") else None


def folded(text: str) -> str:
    """Text in lower case, without accents, and with superscripts as plain digits."""
    letters = unicodedata.normalize("NFKD", text).lower()
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


def _sizes(*rows: tuple[float, str]) -> dict[str, tuple[str, float]]:
    """For each spelling, a symbol (the first spelling of its row) and a size."""
    return {folded(word): (row.split()[0], size) for size, row in rows for word in row.split()}


# "Billion" and "mil" are left out, because their size depends on the language.
_SCALES = _sizes(
    (1e2, "hundred hundreds 百"),
    (1e3, "thousand thousands k tsd tausend milliers mille miles duizend tys tis тыс тис 千 천"),
    (1e4, "万 萬 만"),
    (1e6, "million millions mio mill mln millionen millones milhões milioni miljoen млн 백만"),
    (1e8, "亿 億 억"),
    (1e9, "milliard milliards mrd млрд"),
)
_VOLUMES = _sizes(  # in m³
    (1e-3, "l lt lit ltr litre litres liter liters litro litros litri л 升"),
    (1.0, "m³ mc cbm cum м3 kl kilolitre kilolitres"),
    (1e-3, "dm³ дм3"),
    (0.1, "hl"),
    (1e3, "dam³ tcm"),
    (1e3, "ML megalitre megalitres megaliter megaliters"),
    (1e6, "hm³ mm3 mcm mmc"),
    (1e6, "GL gigalitre gigalitres gigaliter gigaliters"),
    (1e9, "km³ км3 bcm"),
    (_FOOT**3, "ft³ cf cft"),
    (1e9 * _FOOT**3, "TMC tmcft"),
    (_ACRE * _FOOT, "acre-ft af acft"),
    (1e3 * _ACRE * _FOOT, "TAF kaf"),
    (1e6 * _ACRE * _FOOT, "MAF"),
    (_US_GALLON, "gal gallon gallons usgal"),
    (1e3 * _US_GALLON, "kgal"),
    (1e6 * _US_GALLON, "Mgal"),
)
_LENGTHS = _sizes(  # in m
    (1e-3, "mm мм millimetre millimetres millimeter millimeters milímetros 毫米"),
    (1e-3, "kg/m²"),
    (0.01, "cm см centimetre centimetres centimeter centimeters"),
    (0.1, "dm decimetre decimetres decimeter decimeters"),
    (1.0, "m м 米 metre metres meter meters metro metros metri masl mamsl maod mahd msnm"),
    (1e3, "km kilometre kilometres kilometer kilometers"),
    (0.0254, "in inch inches"),
    (_FOOT, "ft foot feet ftus"),
)
_AREAS = _sizes(  # in km²
    (1.0, "km² км2 sqkm qkm"),
    (0.01, "ha hectare hectares hektar hectárea hectáreas"),
    (1e-6, "m² sqm qm"),
    (_MILE**2 / 1e6, "mi² sqmi"),
    (_ACRE / 1e6, "acres acre acreage"),
    (_FOOT**2 / 1e6, "ft² sqft"),
)
TIMES = _sizes(  # in seconds
    (1.0, "s sec secs second seconds seconde sek sekunde seg segundo secondo sn det detik с сек"),
    (1.0, "s 秒 초"),
    (60.0, "min minute minutes minuto мин 分"),
    (3600.0, "h hr hrs hour hours heure hora ora std stunde uur ч час 时 時"),
    (DAY, "d day days j jour tag dag dia giorno døgn dygn vrk doba den сут сутки 日 天 일"),
    (7 * DAY, "week weeks wk"),
    (DAYS_A_MONTH * DAY, "month months mo mon mth mois monat mes mese maand мес месяц 月"),
    (DAYS_A_YEAR * DAY, "year years yr yrs y a an annum jahr jaar ano anno год 年"),
)
_AXIS_TIMES = {  # in seconds; those that count time, and are never part of a rate
    r"ns|nanosec(ond)?s?": 1e-9,
    r"[uµ]s|microsec(ond)?s?": 1e-6,
    r"ms|msecs?|millisec(ond)?s?": 1e-3,
    r"common_years?": 365 * DAY,
    r"leap_years?": 366 * DAY,
}
_TEMPERATURES = {
    word: unit
    for unit, words in {
        Unit("°C", "temperature", 1.0): "c с celsius celcius centigrade",
        Unit("°F", "temperature", 5 / 9, -32 * 5 / 9): "f fahrenheit",
        Unit("K", "temperature", 1.0, -273.15): "k kelvin kelvins",
    }.items()
    for word in words.split()
}
_DEPTHS_OF_WATER = ("mm", "in", "kg/m²")
"""Stages are given in other lengths than these."""
IMPERIAL = frozenset(("imp", "imperial", "uk"))
LINKS = frozenset(folded("per por par pro al w в за of de x us").split())

# Words that stand for several others.
_SHORT_FORMS = {
    word: meaning
    for meaning, words in {
        "m3 s": "cms cumec cumecs m3ps mcs",
        "ft3 s": "cfs cusec cusecs",
        "k ft3 s": "kcfs",
        "ft3 s mi2": "cfsm csm",
        "l s": "ls lps lsec",
        "l s km2": "lskm2",
        "l min": "lpm",
        "m3 d": "cmd",
        "m3 h": "cmh",
        "tcm d": "tcmd",
        "ft3 d": "cfd",
        "gal s": "gps",
        "gal h": "gph",
        "ml d": "mld mlday mlpd",
        "mm d": "mmd mmday",
        "mm yr": "mmyr mmyear",
        "acft d": "afd",
        "gal min": "gpm usgpm",
        "gal d": "gpd",
        "mgal d": "mgd usmgd",
        "imp gal": "igal impgal ukgal",
        "imp gal min": "igpm",
        "imp mgal d": "imgd migd",
    }.items()
    for word in words.split()
}
_METRE = r"(?:m|met(?:er|re|ro|ri)s?)"
_SQUARE = r"\b(?:square|sq) ?"
# Patterns of several words that stand for one.
_PHRASES = {
    rf"\b(?:cubic|cu|kubi[ec]?k) ?{_METRE}\b|\b{_METRE} (?:cub(?:e|o|ico)s?|cubi)\b": "m3",
    r"立方米|立方公尺|立方メートル|\bкуб м\b|\bм куб\b|\bметров кубических\b": " m3 ",
    r"\b(?:cubic|cu) ?(?:feet|foot|ft)\b": "ft3",
    r"\bac(?:re)? ?(?:feet|foot|ft)\b": "acft",
    rf"{_SQUARE}(?:miles?|mi)\b": "mi2",
    rf"{_SQUARE}(?:kilomet(?:er|re)s?|kms?)\b|平方公里": " km2 ",
    rf"{_SQUARE}(?:{_METRE}|mtrs?)\b": "m2",
    rf"{_SQUARE}(?:feet|foot|ft)\b": "ft2",
    r"\bsecond (?:feet|ft)\b": "cfs",
    r"\ban? (?=second|minute|hour|day|week|month|year)": "per ",
    r"\bu s\b": "us",
    r"\bus survey\b": "",
    r"(?<=.) (?:of )?(?:water(?: equivalent)?|h2o)\b": "",
    r"\b(?:kg|l) (?:per )?m2\b": "kg/m2",
    r"(?<=.) (?:per )?(?:pentad|dekad|(?:time ?)?step)$": "",
    r"(?:°|\bdeg(?:rees?)?) ?(?=[cсfk](?:\b|el|ah|enti))": " ",
    r"\btenths?(?: of)?(?: an?\b)?": "1e-1",
    r"\bhundredths?(?: of)?(?: an?\b)?": "1e-2",
}
# Units that nothing is converted from, as patterns of words.
_OTHER_UNITS = (
    r"%|percent|m asl|m (?:u )?(?:nn|nhn|m|ngf|ahd|aod|a s l|s l m|n m|n p m|o h)|m u a|cm nap|"
    r"(?:kg|mg|g|t|μg|ug|tons?|tonnes?) (?:per )?(?:s|d|day|l|m3)|[μum]s cm|ntu|fnu|ppm|[hk]pa|w m2"
)
_NO_UNIT = ("", "-", "1", "none", "unknown", "unitless", "n/a")

FLOW_UNITS = {
    "m3/s": Unit("m³/s", "flow", 1.0, days=1 / DAY),
    "l/s": Unit("l/s", "flow", 1e-3, days=1 / DAY),
    "cfs": Unit("cfs", "flow", _FOOT**3, days=1 / DAY),
}
AREA_UNITS = tuple(
    Unit(_AREAS[area][0], "area", _AREAS[area][1]) for area in ("km2", "mi2", "ha", "acres", "m2")
)
"""The units in which the areas of basins are given."""


@lru_cache(maxsize=4096)
def unit_named(text: str) -> Unit | None:
    """The unit that a text is as a whole, brackets aside.

    >>> unit_named("0.1 mm").factor, unit_named("kg m**-2 s**-1").factor
    (0.1, 86400.0)
    """
    plain = _plain(text)
    if re.fullmatch(_OTHER_UNITS, plain):
        return Unit(re.sub(r"^[(\[]|[)\]]$", "", text.strip()), "other", 1.0)
    if re.search(r"(?:m[Ll]|mm[3³])\W+(?:s|sec|min)\b|(?<!\b1)/\s*10", text):
        return None  # millilitres, or a divisor that could be meant either way
    words = " ".join(_SHORT_FORMS.get(word, word) for word in plain.split()).split()
    return _composed([word for word in words if word not in LINKS])


def states_no_unit(text: str) -> bool:
    """Whether the unit of a raster or a NetCDF variable is a mere placeholder."""
    return text.strip().lower() in _NO_UNIT


def depth_unit(stated: str, raster_name: str = "") -> Unit:
    """The unit of a raster of rain, evaporation or runoff. No unit at all means mm."""
    periods = {"daily": "day", "monthly": "month", "annual": "year"}
    worded = re.sub("|".join(periods), lambda word: periods[word[0]], stated.lower())
    unit = unit_named("mm" if states_no_unit(stated) else worded)
    depth = unit.as_depth() if unit else None
    if depth is None:
        raise InputError(
            f"Raster '{raster_name}' is in '{stated}', which is no known unit of water depth; "
            "choose another raster, or convert it to mm with the raster calculator."
        )
    return depth


def days_in(unit_of_time: str) -> float | None:
    """The days in a unit of time, by any of its names in UDUNITS."""
    for names, seconds in _AXIS_TIMES.items():
        if re.fullmatch(names, unit_of_time):
            return seconds / DAY
    word = re.sub(r"^(?:calendar|julian|gregorian|tropical)_", "", unit_of_time)
    time = TIMES.get(word) or TIMES.get(word.removesuffix("s"))
    return time[1] / DAY if time else None


def metres_in(stated: str, raster_name: str) -> float:
    """The metres in one unit of a DEM. No unit at all means metres."""
    height = re.sub(r" (above .*|a ?m? ?s ?l|msl)$", "", _plain(re.sub(r" \(.*\)$", "", stated)))
    if states_no_unit(stated) or height == "gpm":  # geopotential metres
        return 1.0
    if height == "m2 s2":
        return 1 / _GRAVITY
    unit = unit_named(height)
    depth = unit.as_depth() if unit and not unit.days else None
    if depth is None:
        raise InputError(
            f"Raster '{raster_name}' is in '{stated}', which is no known unit of elevation; choose "
            "another raster, or convert it to metres with the raster calculator."
        )
    return depth.factor / 1000


def _plain(text: str) -> str:
    """A unit as lower-case words between single spaces, with each scale written as 1e6."""
    text = re.sub(r"10([⁻⁰¹²³⁴-⁹]+)", r"10^\1 ", re.sub(r"Â|</?sup>|[{}]", "", text))
    text = folded(text.replace("º", "°")).replace("−", "-")
    text = re.sub(r"(?<=m)(?:\?|\ufffd|ï¿½){1,2}(?=\s*/)", "3", text)  # a garbled ³
    text = re.sub(r"(?<![\d.])10 ?(?:\^|\*\*) ?\+?(-?\d\d?)", r" 1e\1 ", text)
    text = re.sub(r"(?<![\d.,])(?:0[.,](0*)1|1/10(0*)(?:ths?)?)(?![\d.,])", _as_fraction, text)
    text = re.sub(r"(?<=\d)[ ,.'](?=000)", "", text)
    text = re.sub(r"(?<![\d.,])(?:1|'?(?=000))(0+)(?:'?s\b)?(?![\d.,])", _as_power, text)
    text = re.sub(r"(?<=[^\W\d])(?<!1e)(?:\^|\*\*)?-(?:1|(2))(?!\d)", r"\1 ", text)
    text = re.sub(r"(?<=[^\W\d])(?:\^|\*\*| )([23])\b", r"\1", text)
    text = re.sub(
        r"(?<=\d)(?<!h2)(?=[^\W\de])|(?<=x)(?=\d)|(?<!1e)-|[\s/_.,·⋅*×()\[\]{}每毎]", " ", text
    )
    text = " ".join(text.split())
    for phrase, word in _PHRASES.items():
        text = re.sub(phrase, word, text)
    return " ".join(re.sub(r"([百千万萬亿億천억秒日天月年])", r" \1 ", text).split())


def _as_power(number: re.Match[str]) -> str:
    return f" 1e{len(number[1])} "


def _as_fraction(number: re.Match[str]) -> str:
    return f" 1e-{len(number[1] or number[2] or '') + 1} "


def _scale_of(word: str) -> float:
    """The multiplier that a word stands for, or 0."""
    if re.fullmatch(r"1e\+?-?\d\d?", word):
        return float(word)
    return _SCALES.get(word, ("", 0.0))[1]


def _composed(words: list[str]) -> Unit | None:
    """The unit made of any scales, then an amount, then perhaps a time and an area."""
    is_imperial = not IMPERIAL.isdisjoint(words)
    words = [word for word in words if word not in IMPERIAL]
    if words[:1] == ["秒"]:  # 秒立方米 puts the time first
        words = [*words[1:], "s"]
    scale = 1.0
    while len(words) > 1 and _scale_of(words[0]):
        scale *= _scale_of(words.pop(0))
    # "m³ x 10^6" and "cfs x 1000" have one meaning, but "m³/s x 1000" may be l/s.
    takes_scale = (len(words) == 2 and words[0] in _VOLUMES) or words[:-1] == ["ft3", "s"]
    if takes_scale and _scale_of(words[-1]) >= 1e3:
        scale *= _scale_of(words.pop())
    unit = _amount(words[0], is_imperial) if words else None
    if unit is None or (scale > 1 and unit.kind in ("length", "temperature")):
        return None
    if unit.kind == "volume" and 0.001 < scale < 1:
        return None  # "0.1 m³/s" is a precision or a threshold
    if not math.isclose(scale, 1):
        unit = replace(unit, name=f"{scale:.12g} {unit.name}", factor=scale * unit.factor)
    return _divided(unit, words[1:]) if words[1:] else unit


def _amount(word: str, is_imperial: bool) -> Unit | None:
    """The unit that is one word."""
    if word in _VOLUMES:
        symbol, m3 = _VOLUMES[word]
        if is_imperial and symbol.endswith("gal"):
            return Unit(f"imperial {symbol}", "volume", m3 * _IMPERIAL_GALLON / _US_GALLON)
        return None if is_imperial else Unit(symbol, "volume", m3)
    if is_imperial:
        return None
    if word in _LENGTHS:
        symbol, metres = _LENGTHS[word]
        if symbol in _DEPTHS_OF_WATER:
            return Unit(symbol, "step depth", 1000 * metres)
        return Unit(symbol, "length", metres)
    if word in _AREAS:
        symbol, km2 = _AREAS[word]
        return Unit(symbol, "area", km2)
    return _TEMPERATURES.get(word)


def _divided(amount: Unit, divisors: list[str]) -> Unit | None:
    """An amount in each unit of time, and perhaps of area."""
    times = [TIMES[word] for word in divisors if word in TIMES]
    areas = [_AREAS[word] for word in divisors if word in _AREAS]
    rates = {"volume": "flow", "step depth": "depth", "length": "speed"}
    is_a_rate = len(times) == 1 and len(times + areas) == len(divisors) and amount.kind in rates
    if not is_a_rate or len(areas) > (amount.kind == "volume"):
        return None
    name = "/".join([amount.name, *(symbol for symbol, _ in times + areas)])
    period, seconds = times[0]
    days = seconds / DAY
    if period == "month":
        return None if areas else replace(amount, name=name, days=days)
    if areas:
        return Unit(name, "specific", amount.factor / seconds / areas[0][1], days=days)
    factor = amount.factor / seconds if amount.kind == "volume" else amount.factor * DAY / seconds
    return Unit("cfs" if name == "ft³/s" else name, rates[amount.kind], factor, days=days)
