"""A river network: its reaches, the balance of flow along it, and the saved model."""

from .fitted import FittedRivers
from .model import flood_validation_of, in_batches, rivers_of, validation_of
from .placing import PlacedGauges

__all__ = [
    "FittedRivers",
    "PlacedGauges",
    "flood_validation_of",
    "in_batches",
    "rivers_of",
    "validation_of",
]
