"""The unit that the name of an area field states."""

from __future__ import annotations

import re
import unicodedata

_AREA = r"(?:area|\bda|fl(?:a|ae)che|superficie|surface)"
_UNITS = (
    ("km²", 1.0, r"km|kilomet"),
    # The USGS gives its drain_area_va in square miles.
    ("square miles", 1.609344**2, rf"sq ?mi|mi ?2|\bmiles?|sq\w* ?mile|{_AREA} ?mi\b|area va\b"),
    ("hectares", 0.01, rf"he[ck]tar|\bha\b|{_AREA}ha\b|superficie has\b"),
    ("acres", 0.0040468564224, rf"acres\b|\bacre\b|acreage|{_AREA} ?ac(?:re)?\b"),
    ("m²", 1e-6, rf"(?:\b|{_AREA})(?:m ?2|qm|sq ?m|sq(?:uare)? ?(?:met\w+|mtrs?))\b"),
)
KM2_IN_UNITS = tuple(km2 for _, km2, _ in _UNITS)
_SQUARE_FEET = ("square feet", 0.3048**2 / 1e6, r"sq(?:uare)? ?f(?:ee|oo)?t\b|ft ?2\b")
_THOUSANDS = rf"{_AREA} ?(?:in )?(?:1 ?000|10 3|thousands?) ?(?=[a-z])"


def area_unit(field: str) -> tuple[str, float]:
    """The unit's name and its km². The name is empty, and the size 1, if the field states none."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", field) if not unicodedata.combining(c))
    words = " ".join(re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", plain)).lower()
    words, is_in_thousands = re.subn(_THOUSANDS, "area ", words)
    for name, km2, said in (*_UNITS, _SQUARE_FEET):
        if re.search(said, words):
            return (f"thousands of {name}", 1000 * km2) if is_in_thousands else (name, km2)
    return "", 1.0


def is_area_with_unit(field: str) -> bool:
    """Whether the name says a basin's area and its unit, and nothing more, as area_ha does."""
    basin = r"(?:drain(?:age)?|basin|catchment|watershed|upstream)?_?area|da|basin|catchment"
    unit = r"(?:sq(?:uare)?_?)?(?:km|mi|miles?|m)2?|ha|hectares?|ac|acres?"
    name = re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKD", field).lower()).strip("_")
    return bool(
        re.fullmatch(rf"(?:{basin})_?(?:{unit})|drain_area_va", name) and area_unit(field)[0]
    )
