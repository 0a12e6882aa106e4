"""What every other package of the core builds on: arrays, errors, progress, batches and units."""

from .arrays import Array, Indices, Mask, spans
from .errors import counted
from .fingerprint import fingerprint
from .progress import Progress, part, tracked
from .units import DAY, depth_of, flow_of

__all__ = [
    "DAY",
    "Array",
    "Indices",
    "Mask",
    "Progress",
    "counted",
    "depth_of",
    "fingerprint",
    "flow_of",
    "part",
    "spans",
    "tracked",
]
