"""The unit that the name of an area field states."""

from __future__ import annotations

import re
import unicodedata

_AREA = r"(?:area|\bda|fl(?:a|ae)che|superficie|surface)"
_UNITS = (
    ("km²", 1.0, r"km|kilomet"),
    # The USGS gives its drain_area_va in square miles.
    ("square miles", 1.609344**2, rf"sq ?mi|mi ?2|\bmiles?|sq\w* ?mile|{_AREA} ?mi\b|area va\b"),
    ("hectares", 0.01, rf"he[ck]tar|\bha\b|{_AREA}ha\b"),
    ("acres", 0.0040468564224, rf"acres\b|\bacre\b|acreage|{_AREA} ?ac(?:re)?\b"),
    ("m²", 1e-6, rf"(?:\b|{_AREA})(?:m ?2|sq ?m|square ?met\w+)\b"),
)
KM2_IN_UNITS = tuple(km2 for _, km2, _ in _UNITS)


def area_unit(field: str) -> tuple[str, float]:
    """The unit's name and its km². The name is empty, and the size 1, if the field states none."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", field) if not unicodedata.combining(c))
    words = " ".join(re.split(r"[\W_]+|(?<=[a-z])(?=[A-Z])", plain)).lower()
    return next(((name, km2) for name, km2, said in _UNITS if re.search(said, words)), ("", 1.0))


def is_area_with_unit(field: str) -> bool:
    """Whether the name says a basin's area and its unit, and nothing more, as area_ha does."""
    basin = r"(?:drain(?:age)?|basin|catchment)?_?area|da"
    unit = r"(?:sq(?:uare)?_?)?(?:km|mi|miles?|m)2?|ha|hectares?|ac|acres?"
    name = re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKD", field).lower()).strip("_")
    return bool(re.fullmatch(rf"(?:{basin})_?(?:{unit})", name) and area_unit(field)[0])
