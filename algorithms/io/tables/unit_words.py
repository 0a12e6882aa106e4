"""The words that units are made of, in lower case and without accents."""

from __future__ import annotations

import unicodedata

DAY = 86400.0
CUBIC_FOOT = 0.3048**3
ACRE_FOOT = 43560 * CUBIC_FOOT
US_GALLON = 3.785411784e-3
IMPERIAL_GALLON = 4.54609e-3


def folded(text: str) -> str:
    """Text in lower case, without accents, and with superscripts as plain digits."""
    letters = unicodedata.normalize("NFKD", text.lower())
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


def _sizes(*rows: tuple[float, str]) -> dict[str, tuple[str, float]]:
    """For each spelling, a symbol (the first spelling of its row) and a size."""
    return {folded(word): (row.split()[0], size) for size, row in rows for word in row.split()}


# "Billion" and "mil" are left out, because their size depends on the language.
SCALES = _sizes(
    (1e2, "hundred hundreds 百"),
    (1e3, "thousand thousands k tsd tausend milliers mille miles duizend tys tis тыс тис 千 천"),
    (1e4, "万 萬 만"),
    (1e6, "million millions mio mill mln millionen millones milhões milioni miljoen млн 백만"),
    (1e8, "亿 億 억"),
    (1e9, "milliard milliards mrd млрд"),
)
VOLUMES = _sizes(  # in m³
    (1e-3, "l lt lit ltr litre litres liter liters litro litros litri л 升"),
    (1.0, "m³ mc cbm cum м3 kl kilolitre kilolitres"),
    (1e-3, "dm³ дм3"),
    (0.1, "hl"),
    (1e3, "dam³ tcm"),
    (1e3, "ML megalitre megalitres megaliter megaliters"),
    (1e6, "hm³ mm3 mcm mmc"),
    (1e6, "GL gigalitre gigalitres gigaliter gigaliters"),
    (1e9, "km³ км3 bcm"),
    (CUBIC_FOOT, "ft³ cf cft"),
    (1e9 * CUBIC_FOOT, "TMC tmcft"),
    (ACRE_FOOT, "acre-ft af acft"),
    (1e3 * ACRE_FOOT, "TAF kaf"),
    (1e6 * ACRE_FOOT, "MAF"),
    (US_GALLON, "gal gallon gallons usgal"),
    (1e3 * US_GALLON, "kgal"),
    (1e6 * US_GALLON, "Mgal"),
)
DEPTHS = _sizes(  # in mm
    (1.0, "mm мм millimetre millimetres millimeter millimeters milímetros 毫米"),
    (25.4, "in inch inches"),
)
TIMES = _sizes(  # in seconds; months differ in length, so the reader spreads a month's total
    (1.0, "s sec secs second seconds seconde sek sekunde seg segundo secondo sn det detik с сек"),
    (1.0, "s 秒 초"),
    (60.0, "min minute minutes minuto мин 分"),
    (3600.0, "h hr hour hours heure hora ora std stunde uur ч час 时 時"),
    (DAY, "d day days j jour tag dag dia giorno døgn dygn vrk doba den сут сутки 日 天 일"),
    (7 * DAY, "week wk"),
    (0.0, "month mo mon mth mois monat mes mese maand мес месяц 月"),
    (365.25 * DAY, "year yr y a an annum jahr jaar ano anno год 年"),
)
AREAS = _sizes((1.0, "km² км2 sqkm"), (0.01, "ha"), (1.609344**2, "mi² sqmi"), (1e-6, "m²"))
IMPERIAL = frozenset(("imp", "imperial", "uk"))
LINKS = frozenset(folded("per por par pro al w в за of de x us").split())

# Words that stand for several others.
SHORT_FORMS = {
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
# Patterns of several words that stand for one.
PHRASES = {
    rf"\b(?:cubic|cu|kubi[ec]?k) ?{_METRE}\b|\b{_METRE} (?:cub(?:e|o|ico)s?|cubi)\b": "m3",
    r"立方米|立方公尺|立方メートル|\bкуб м\b|\bм куб\b|\bметров кубических\b": " m3 ",
    r"\b(?:cubic|cu) ?(?:feet|foot|ft)\b": "ft3",
    r"\bac(?:re)? ?(?:feet|foot|ft)\b": "acft",
    r"\b(?:square|sq) (?:miles?|mi)\b": "mi2",
    r"\b(?:square|sq) (?:kilomet(?:er|re)s?|km)\b|平方公里": " km2 ",
    r"\bsecond (?:feet|ft)\b": "cfs",
    r"\ban? (?=second|minute|hour|day|week|month|year)": "per ",
    r"\bu s\b": "us",
}
# Units of anything but an amount of water, as patterns of words.
OTHER_UNITS = (
    rf"(?:{_METRE}|cm|km|ft|feet|м|см|米)(?: (?:per )?(?:s|sec|second|h|с))?|km2|m2|mi2|"
    r"(?:°|deg|degrees?) ?(?:c|f|с|celsius)|celsius|c|%|percent|masl|mamsl|maod|mahd|m asl|"
    r"m (?:u )?(?:nn|nhn|m|a|ngf|ahd|aod|a s l|s l m|n m|n p m|o h)|msnm|cm nap|"
    r"(?:kg|mg|g|t|μg|ug|tons?|tonnes?) (?:per )?(?:s|d|day|l|m3)|[μum]s cm|ntu|fnu|ppm|[hk]pa|w m2"
)
# Signs that a number is scaled or a gallon is not the US one, wherever they stand in a header.
SCALING = (
    r"(?<![^\W_])(?:(?<=.)x ?10+|10 ?(?:\^|\*\*) ?[-+]?\d+|1e[-+]?\d+|1?,?000'?s|"
    r"(?:thousands?|[mb]illions?)(?! (?-i:[A-Z][a-z]))|hundreds|tenths|hundredths|lakhs?|crores?|"
    r"tsd|tausend|milliers|mio|mln|mrd|тыс|млн|млрд)(?![^\W_])|"
    r"[×*/] ?10+\b|10[⁻²³⁴-⁹]|\((?:'|1,?)?000\)"
)
# What may be a scale when it stands just before a unit that has no brackets.
SCALE_BEFORE = (
    r"(?:[十百千]|\d[.,]\d+|\b10-\d|\b10[0369]? |(?<![^\W_])(?:M|k|bn|mil|milj\w*|[mb]il+i[aoó]\w+|"
    r"tuhat|tusen|tusind|ezer|bin|ribu|juta|mii))\.?[ _]?$"
)
UNKNOWN_AMOUNTS = r"(?:barrel|bbl|bucket|tonne|pint|quart|yard|miner'?s inche?|sverdrup)s?"
FLOW_WORDS = (
    r"flow|discharge|runoff|volum|d[eé]bit|abfluss|durchfluss|caudal|vaz[aã]o|portata|afvoer|"
    r"value|valeur|valor|wert|rain|precip|stage|level|height|temp|storage|расход|сток|流量|"
    r"(?<![a-z])q(?![a-z]{3})"
)
REMARKS = frozenset(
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
NOT_THE_SERIES = (
    r"rain|precip|niederschlag|pluie|lluvia|chuva|evap|snow depth|storage|capacity|sediment|"
    r"\b(?:catchment|drainage|basin)[ _]?(?:area|size)|einzugsgebiet"
)
