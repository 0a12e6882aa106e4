"""What the headers and the cells of a file mean, in the languages of `words`."""

from __future__ import annotations

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from ..headings import unit_in, without_unit
from ..tables.cells import folded, word_key, word_set
from . import words
from .quantities import FLOW, TEMPERATURE, WEATHER, Quantity

_BRACKETS = re.compile(r"\([^)]*\)|\[[^\]]*\]")
_CAMEL_CASE = re.compile(r"(?<=[a-zà-ÿ\d])(?=[A-Z][a-z])|(?<=[a-z]{2})(?=[A-Z])")
_HIGH_OR_LOW = re.compile(r"(?:daily )?(?:(?:high|hi|low|lo) temp\w*|temp\w* (?:high|hi|low|lo))")
_LONGEST_PHRASE = 3
_CACHED = 8192


def _meanings(lists: dict[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, listed in lists.items() for word in word_set(listed)}


_ROLES = _meanings(words.ROLES)
_QUANTITIES = _meanings(words.QUANTITIES)
_SYMBOLS = _meanings(words.SYMBOLS)
_STATISTICS = _meanings(words.STATISTICS)
_VERSIONS = {name: n for n, names in enumerate(words.VERSIONS, 1) for name in word_set(names)}
_IDS = folded(words.ID_WORDS).split()
_STATIONS, _PLACES = word_set(words.STATION_NOUNS), word_set(words.PLACE_NOUNS)
_NAMES, _LINKS = word_set(words.NAME_WORDS), word_set(words.LINK_WORDS)
_VALUES, _STEPS, _CLOCKS = (
    word_set(words.VALUE_WORDS),
    word_set(words.STEP_WORDS),
    word_set(words.CLOCK_WORDS),
)
_FLAGS, _FLAG_ENDINGS = word_set(words.FLAG_WORDS), word_set(words.FLAG_WORDS, words.FLAG_ENDINGS)
_NAME_ENDINGS, _NAME_OPENINGS = word_set(words.NAME_ENDINGS), word_set(words.NAME_OPENINGS)
_ALSO_PLACES = word_set(words.ALSO_PLACES)
_RIVERS = word_set(words.RIVER_NOUNS)
_DESCRIPTIVE = _VALUES | _STEPS | _LINKS | word_set(words.FLOW_MODIFIERS) | set(_STATISTICS)
_PHRASES = word_set(words.PLACE_PHRASES, "monitoringlocation gaugingstation") | set(_QUANTITIES)
_PHRASES -= {"riverflow"}  # In "Snow River flow", the river belongs to the name.
_KNOWN = _DESCRIPTIVE | _PHRASES | _STATIONS | _NAMES | set(_IDS)

# A long word is known within a compound or a plural too: Tagesniederschlag, precipitaciones.
_STEMS = re.compile(
    "|".join(word for word, noun in _QUANTITIES.items() if len(word) > 9 and "flow" not in noun)
)

# Chinese, Japanese and Korean put no space between words, so the known ones are cut out.
_UNSPACED = "|".join(sorted((w for w in _KNOWN if w[0] >= "\u3040"), key=len, reverse=True))
_THAI_MARKS = "[\u0e31-\u0e4e]"
_WORD = re.compile(rf"{_UNSPACED}|(?:(?!{_UNSPACED})(?:[^\W_]|{_THAI_MARKS}))+")
_STATION_NAME = re.compile(
    "(?:{0})(?:{1}){{0,2}}(?:{2})|(?:{2})(?:{1}){{0,2}}(?:{0})".format(
        *("|".join(listed) for listed in (_STATIONS, _LINKS, _NAMES))
    )
)
_STATION_ID = re.compile(
    "(?:{0})(?:{1}){{0,2}}({2})|({2})(?:{1}){{0,2}}(?:{0})".format(
        *("|".join(listed) for listed in (_STATIONS | _PLACES, _LINKS, _IDS))
    )
)


@dataclass(frozen=True)
class _Term:
    """A word or a known phrase, and where it stands in its text."""

    word: str
    start: int
    end: int


def _terms(text: str) -> list[_Term]:
    cuts = [0, *(cut.start() for cut in _CAMEL_CASE.finditer(text)), len(text)]
    singles = [
        _Term(folded(word.group()), *word.span())
        for start, end in zip(cuts, cuts[1:])
        for word in _WORD.finditer(text, start, end)
    ]
    terms = []
    while singles:
        for length in range(min(_LONGEST_PHRASE, len(singles)), 0, -1):
            phrase = "".join(term.word for term in singles[:length])
            if length == 1 or (phrase in _PHRASES and phrase.isalpha()):
                break
        terms.append(_Term(phrase, singles[0].start, singles[length - 1].end))
        del singles[:length]
    return terms


def _words(text: str) -> list[str]:
    return [_stem(term.word) for term in _terms(unicodedata.normalize("NFC", text))]


def _stem(word: str) -> str:
    """The known word that a longer one is built on, as Vazao01 is, or else the word itself."""
    bare = word.rstrip("0123456789")
    if len(bare) > 2 and (bare in _QUANTITIES or bare in _FLAGS):
        return bare
    # A Niederschlagsgebiet is a basin, and no rain.
    is_whole = word in _KNOWN or word in _ROLES or "gebiet" in word
    within = None if is_whole else _STEMS.search(word)
    return within[0] if within else word


def _in_place_name(listed: list[str], position: int) -> bool:
    """Whether a word belongs to a name, as in "Snow River" but not in "Level River Thames"."""
    if position and listed[position - 1] in _NAME_OPENINGS:
        return listed[position - 1] not in _STATIONS or listed[position] in _SYMBOLS
    following, beyond = [*listed[position + 1 : position + 3], "", ""][:2]
    if following in ("river", "lake") and beyond.isalpha():
        return any(beyond in known for known in (_NAME_OPENINGS, _KNOWN, _SYMBOLS, _PLACES))
    return following in _NAME_ENDINGS


def _beside_name(listed: list[str]) -> bool:
    return any(word.isalpha() and word not in _KNOWN and word not in _SYMBOLS for word in listed)


def _without_places(text: str) -> list[str]:
    """The words of a header, less the capitalised ones that here name a place: "Regen bei Cham"."""
    bare = without_unit(text) or text
    listed = _words(bare)
    unit = unit_in(text)
    if not _beside_name(listed):
        of_flow = any(map(_says_flow, listed)) or (unit is not None and unit.kind == "flow")
        return [word for word in listed if not (of_flow and word == "regen")]
    capitalised = {term.word for term in _terms(bare) if bare[term.start].isupper()}
    places = set(capitalised & _ALSO_PLACES)
    if unit is not None and unit.kind != "flow":
        places -= set(_QUANTITIES)
    if any(map(_says_flow, listed)):
        places.discard("peak")
    return [word for word in listed if word not in places]


def _named_quantities(listed: list[str]) -> list[str]:
    return [
        _QUANTITIES[word]
        for position, word in enumerate(listed)
        if word in _QUANTITIES
        and (_QUANTITIES[word] == "flow" or not _in_place_name(listed, position))
    ]


def quantities_named(text: str) -> set[str]:
    """The quantities that a text names by full words or USGS codes."""
    return set(_named_quantities(_words(text)))


def _symbol_quantities(text: str, listed: list[str]) -> list[str]:
    """What Q, H and the like stand for, unless they may be initials, as in "John H Kerr"."""
    beside_name = _beside_name(listed)
    unit = unit_in(text)
    trusted = not beside_name or ("_" in text if unit is None else unit.kind != "flow")
    if re.fullmatch(r"[^\W\d_]+[-. ]\d+", text.strip()):  # An id such as W-1.
        return []
    return [
        _SYMBOLS[word]
        for position, word in enumerate(listed)
        if word in _SYMBOLS
        and (trusted or word == "q")
        and (position == 0 or position == len(listed) - 1 or not beside_name)
        and not _in_place_name(listed, position)
    ]


@lru_cache(_CACHED)
def quantity_of(text: str) -> str:
    """What a header or a parameter cell says is measured: "flow", another noun, or nothing."""
    listed = _without_places(text)
    outside_brackets = _words(_BRACKETS.sub(" ", text))
    unbracketed = [word for word in listed if word in outside_brackets]
    named = (
        _named_quantities(unbracketed)
        or _symbol_quantities(text, unbracketed)
        or _named_quantities(listed)
    )
    if not named:
        return "stage" if listed == ["pegel"] and unit_in(text) else ""
    # A volume of flow is still flow; beside any other quantity, flow is only an adjective.
    others = [name for name in named if name != "flow"]
    if "flow" in named and set(others) <= {"storage"} and "storage" not in listed:
        return "flow quality" if _is_flag(unbracketed) else "flow"
    return others[0]


def spaced(text: str) -> str:
    """A header less its unit, as lower-case words between single spaces."""
    return " ".join(term.word for term in _terms(without_unit(text)))


@lru_cache(_CACHED)
def content_of(text: str, wanted: Quantity) -> str:
    """As `quantity_of`, with the names that count only where a quantity is asked for."""
    content = quantity_of(text)
    if wanted is FLOW:
        return content
    if wanted.is_weather and wanted.noun in quantities_named(_BRACKETS.sub(" ", text)):
        content = wanted.noun  # The depth of rain is rain.
    name = spaced(text)
    for kin in WEATHER if wanted.is_weather else [wanted]:
        if not content and any(map(kin.is_called, name.split())):
            content = kin.noun
    is_unlike = content == wanted.noun and re.search(wanted.unlike, name)
    return "something else" if is_unlike else content


@lru_cache(_CACHED)
def statistic_for(text: str, wanted: Quantity) -> str:
    """As `statistic_of`, and the extreme within a quantity's own word, such as tasmax or TN."""
    own = " ".join(filter(wanted.is_called, spaced(text).split())) if wanted.names else ""
    highest, lowest = re.search(r"max|\bt(?:mm)?x\b", own), re.search(r"min|\bt(?:mm)?n\b", own)
    if wanted is TEMPERATURE and (extreme := _HIGH_OR_LOW.fullmatch(spaced(text))):
        return "maximum" if "hi" in extreme[0] else "minimum"
    return statistic_of(text) or ("maximum" if highest else "minimum" if lowest else "")


@lru_cache(_CACHED)
def statistic_of(text: str) -> str:
    """The statistic that a text names: "mean", "maximum", "minimum", "other" or nothing."""
    listed = _without_places(re.sub(r"(?i)\b(?:5|10|15|30|60)\s*-?min\b(?=\s+\w)", " ", text))
    named = {
        _STATISTICS[word]
        for position, word in enumerate(listed)
        if word in _STATISTICS and not _in_place_name(listed, position)
    }
    return next((name for name in ("maximum", "minimum", "other", "mean") if name in named), "")


def _is_flag(listed: list[str]) -> bool:
    if not listed or _NAME_ENDINGS.intersection(listed[1:]):
        return False
    return listed[0] in _FLAGS or listed[-1] in _FLAG_ENDINGS


def _role_of_name(name: str) -> str:
    listed = [word for word in _words(name) if word not in _CLOCKS]
    key = "".join(listed)
    for spelling in (word_key(name), key):
        if spelling in _ROLES:
            return _ROLES[spelling]
    if key in _STATIONS or key == "location" or _STATION_ID.fullmatch(key):
        return "station"
    if _STATION_NAME.fullmatch(key):
        return "station name"
    if re.fullmatch(r"unnamed\d+", key):
        return "other"
    if re.fullmatch(r"(?:date)?(?:yyyymmdd|ddmmyyyy)t?hhmm(?:ss)?", key):
        return "date"
    measured = [word for word in listed if word in _VALUES or _STATISTICS.get(word) == "mean"]
    if key in _VALUES or (measured and _DESCRIPTIVE.issuperset(listed)):
        return "" if _named_quantities(listed) or key in _SYMBOLS else "value"
    return ""


def _role_of_ending(listed: list[str]) -> str:
    """The role of a column that describes another: Flow_cd, "Discharge unit", flow_upper."""
    if _is_flag(listed):
        return "flag"
    if len(listed) > 1 and (_named_quantities(listed[:-1]) or listed[0] in {"q", *_VALUES}):
        role = _ROLES.get(listed[-1], "")
        describes = all(w in _KNOWN or w in _SYMBOLS for w in listed[:-1])
        if role == "unit" or (role == "bound" and describes):
            return role
    return ""


@lru_cache(_CACHED)
def role_of(header: str) -> str:
    """The part that a column plays, such as "station", "date" or "flag"; nothing for a quantity."""
    name = _BRACKETS.sub(" ", header)
    if word_key(name) == "pegel" and unit_in(header):
        return ""
    bare = _BRACKETS.sub(" ", without_unit(header))
    role = _role_of_name(name) or _role_of_name(bare)
    if role:
        return role
    halves = [] if _named_quantities(_words(bare)) else bare.split("/")
    roles = [_role_of_name(half) for half in halves if len(half.strip()) > 2]
    # "Basel/Rhein" and "Cham/Dan" are places: a lone known half must come first.
    if roles and (roles[0] or roles[-1] in ("date", "value", "station", "parameter", "flag")):
        return roles[0] or roles[-1]
    return _role_of_ending(_words(bare))


def names_rivers(header: str) -> bool:
    """Whether a header is one such as River or Catchment."""
    return word_key(header) in _RIVERS


def may_be_a_place(header: str) -> bool:
    """Whether a header is a known word that also names a river or a town, such as Regen."""
    return header.istitle() and word_key(header) in _ALSO_PLACES


def names_only_a_step(cell: str) -> bool:
    """Whether a label such as "daily" or "observed" leaves open what was measured."""
    return word_key(cell) in _STEPS | _VALUES


def station_rank(header: str) -> int:
    """The order of preference among columns of stations, the lowest being the best."""
    key = word_key(_BRACKETS.sub(" ", header).split("/")[0])
    compound = _STATION_ID.fullmatch(key)
    if compound and any(noun in key for noun in _STATIONS):
        broader = "site" in key  # A site may hold several stations.
        return _IDS.index(compound.group(1) or compound.group(2)) + broader * len(_IDS)
    last_resorts = (key in _STATIONS, key == "id", compound is not None, True)
    return 2 * len(_IDS) + last_resorts.index(True)


def _says_flow(word: str) -> bool:
    return "flow" in (_QUANTITIES.get(word), _SYMBOLS.get(word))


def _says(word: str, wanted: Quantity) -> bool:
    """Whether a word names the quantity, or for weather the height or the air that it is of."""
    if wanted.is_weather and re.fullmatch(r"\d\d?m|air|amount|potential|reference", word):
        return True
    nouns = (_QUANTITIES.get(_stem(word) if wanted.is_weather else word), _SYMBOLS.get(word))
    return wanted.noun in nouns or wanted.is_called(word)


@lru_cache(_CACHED)
def station_in(header: str, wanted: Quantity = FLOW) -> str:
    """The header without its unit and its words for the quantity, mean and daily."""
    name = unicodedata.normalize("NFC", without_unit(header)).strip()
    terms = _terms(name)
    listed = [term.word for term in terms]
    if any(word.isdigit() and _says_flow(word) for word in listed):
        return ""  # The other numbers of a USGS header are a series and a statistic.
    if _HIGH_OR_LOW.fullmatch(" ".join(listed)):
        return ""
    is_place = any(w in _STATISTICS and _in_place_name(listed, n) for n, w in enumerate(listed))
    is_named = any(_says(word, wanted) for word in listed)
    if all(word in _DESCRIPTIVE or _says(word, wanted) for word in listed):
        return name if is_place and not is_named else ""

    def is_spare(position: int) -> bool:
        word = listed[position]
        if word in ("inflow", "outflow"):  # A lake's two flows are two stations.
            return False
        general = word in _STEPS or word in _VALUES or _STATISTICS.get(word) in wanted.statistics
        general = general and (is_named or word in ("mean", "daily", "monthly", "value"))
        return _says(word, wanted) or (general and not _in_place_name(listed, position))

    kept = [position for position in range(len(terms)) if not is_spare(position)]
    if len(kept) > 1 and kept[0] > 0 and listed[kept[0]] in ("at", "of", "bei"):
        del kept[0]
    if not kept:
        return ""
    start = terms[kept[0]].start if kept[0] else 0
    end = terms[kept[-1]].end if kept[-1] < len(terms) - 1 else len(name)
    station = name[start:end]
    if station.count("(") > station.count(")") and name[end : end + 1] == ")":
        return station + ")"
    return station if "(" in station else station.rstrip(")]")


@lru_cache(_CACHED)
def day_number(header: str, wanted: Quantity = FLOW) -> int:
    """1 to 31 for the header of one day's column, else 0."""
    parts = re.fullmatch(
        r"([^\W\d_]*)[\s_.]*(\d{1,2})(?:\.0?|[日일]|st|nd|rd|th)?", folded(header).strip()
    )
    if not parts or not 1 <= int(parts.group(2)) <= 31:
        return 0
    prefix = parts.group(1)
    known = prefix in ("", "d") or _ROLES.get(prefix) == "day" or prefix in _VALUES
    return int(parts.group(2)) if known or _says(prefix, wanted) else 0


@lru_cache(_CACHED)
def version_rank(cell: str) -> int:
    """How well checked a version of a record is: higher is better, and 0 is unknown."""
    level = re.fullmatch(r"(\d{1,2})(?:\.0)?", cell.strip())
    return int(level.group(1)) if level else _VERSIONS.get(word_key(cell), 0)
