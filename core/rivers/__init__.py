"""A river network: its reaches, the balance of flow along it, and the saved model."""

from .fitted import FittedRivers
from .placing import PlacedGauges

__all__ = [
    "FittedRivers",
    "PlacedGauges",
]
