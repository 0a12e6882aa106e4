"""The schemes of D8 codes, and what speaks against each on a grid."""

from __future__ import annotations

import numpy as np

from ..support.arrays import Indices

SCHEMES = {
    "esri": (1, 2, 4, 8, 16, 32, 64, 128),
    "whitebox": (2, 4, 8, 16, 32, 64, 128, 1),
    "taudem": (1, 8, 7, 6, 5, 4, 3, 2),
    "grass": (8, 7, 6, 5, 4, 3, 2, 1),
    "pcraster": (6, 3, 2, 1, 4, 7, 8, 9),
    "saga": (2, 3, 4, 5, 6, 7, 0, 1),
}
"""The usual codes for east, south-east, south and so on. HydroSHEDS and MERIT use ESRI's."""

NAMED_SCHEMES = {
    **SCHEMES,
    "invest": (0, 7, 6, 5, 4, 3, 2, 1),
    "agnps": (3, 4, 5, 6, 7, 8, 1, 2),
    "richdem": (5, 6, 7, 8, 1, 2, 3, 4),
    "saga-channels": (2, 3, 4, 5, 6, 7, 8, 1),
}

DOWN = np.array([0, 1, 1, 1, 0, -1, -1, -1, 0, 0])
RIGHT = np.array([1, 1, 0, -1, -1, -1, 0, 1, 0, 0])
END, STRANGE = 8, 9
CODE_COUNT = 258
"""Codes run from -1, for any negative value or none, to 256, for anything large or fractional."""

_CROSSING = 0.1
"""The weight of two flows that cross. Some programs make a few, but none makes loops."""


def _every_reading() -> dict[str, tuple[int, ...]]:
    names: dict[tuple[int, ...], str] = {codes: name for name, codes in NAMED_SCHEMES.items()}
    for usual in SCHEMES.values():
        for ring in (usual, usual[::-1]):
            for turn in range(8):
                codes = ring[turn:] + ring[:turn]
                names.setdefault(codes, " ".join(map(str, codes)))
    return {name: codes for codes, name in names.items()}


READINGS = _every_reading()
"""Every rotation and mirroring of the schemes. One that has no name goes by its codes."""


def pointers_of(scheme: str) -> Indices:
    """For each code from -1 on, the number of its direction, `END` or `STRANGE`."""
    codes = READINGS[scheme]
    pointers = np.full(CODE_COUNT, STRANGE, dtype=np.int8)
    # Negative codes, 0, 255 and the middle of a keypad mark outlets and sinks.
    pointers[np.array([-1, 0, 255, 5 if 9 in codes else 0]) + 1] = END
    pointers[np.array(codes) + 1] = np.arange(8)
    return pointers


def count_faults(codes: Indices, schemes: list[str]) -> dict[str, float]:
    """How often, under each scheme, neighbours point at each other, cross, or end a river.

    The rows of `codes` run southwards. One count of the pairs of codes serves every scheme.
    """
    rows, columns = codes.shape
    shifted = np.pad(codes.astype(np.int32) + 1, 1)
    pairs = []
    for down, right in zip(DOWN[:4], RIGHT[:4]):
        neighbours = shifted[1 + down : 1 + down + rows, 1 + right : 1 + right + columns]
        both = shifted[1:-1, 1:-1] * CODE_COUNT + neighbours
        pairs.append(np.bincount(both.ravel(), minlength=CODE_COUNT**2).reshape(CODE_COUNT, -1))
    # Rivers rightly end at the edge, and at the shore of a sea that is one patch of a code.
    inner = shifted[2:-2, 2:-2]
    patches = (inner == shifted[1:-3, 2:-2]) & (inner == shifted[2:-2, 1:-3])
    scattered = np.bincount(inner[~patches], minlength=CODE_COUNT)

    def faults(scheme: str) -> float:
        code = np.array(READINGS[scheme]) + 1
        facing = sum(pairs[way][code[way], code[way + 4]] for way in range(4))
        side_by_side = pairs[0][code[[1, 7]], code[[3, 5]]].sum()
        one_above_other = pairs[2][code[[1, 3]], code[[7, 5]]].sum()
        ends = scattered[pointers_of(scheme) >= END].sum()
        return float(facing + ends + _CROSSING * (side_by_side + one_above_other))

    return {scheme: faults(scheme) for scheme in schemes}
