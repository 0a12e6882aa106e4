"""Basinwise: how much water there is, where, how sure that is, and how often it runs short."""

from __future__ import annotations

from typing import Any


def classFactory(iface: Any) -> Any:
    """QGIS's entry point. It imports lazily, so that `basinwise.core` works without QGIS."""
    from .plugin import Plugin

    return Plugin(iface)
