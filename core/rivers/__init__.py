"""A river network: its reaches, the balance of flow along it, and the saved model."""

from .model import NetworkGauges, RiverModel, fit_river_model
from .saved import load_river_model, save_river_model

__all__ = ["NetworkGauges", "RiverModel", "fit_river_model", "load_river_model", "save_river_model"]
