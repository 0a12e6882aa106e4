"""The refusal of a model that is used before it is fitted."""

from __future__ import annotations

from ..support.errors import InputError


def require_fitted(model: object, last_attribute: str) -> None:
    """Refuses a model that lacks the attribute which its `fit` sets last."""
    if not hasattr(model, last_attribute):
        raise InputError("The model is not fitted yet; call fit first.")
