"""Basinwise: how much water there is, where, how sure that is, and how often it runs short."""

from __future__ import annotations

import sys
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from typing import Any

_PACKAGE = "basinwise"


def classFactory(iface: Any) -> Any:
    """QGIS's entry point. It imports lazily, so that `basinwise.core` works without QGIS."""
    if _PACKAGE not in sys.modules:
        return _plugin_under_its_own_name(iface)
    from .plugin import Plugin

    return Plugin(iface)


def _plugin_under_its_own_name(iface: Any) -> Any:
    """QGIS names a package after its folder, which GitHub's zip calls `basinwise-main`.

    Work for a Dask cluster names the modules of its classes, as do scripts in the Python console.
    """
    spec: Any = spec_from_file_location(_PACKAGE, __file__)
    sys.modules[_PACKAGE] = module_from_spec(spec)
    try:
        spec.loader.exec_module(sys.modules[_PACKAGE])
        plugin = import_module(f"{_PACKAGE}.plugin").Plugin(iface)
    except Exception:
        _forget_modules()
        raise
    unload = plugin.unload

    def unload_and_forget() -> None:
        unload()
        _forget_modules()

    plugin.unload = unload_and_forget
    return plugin


def _forget_modules() -> None:
    """QGIS forgets only those that bear the folder's name, so an upgrade would run the old code."""
    for name in list(sys.modules):
        if name.partition(".")[0] == _PACKAGE:
            del sys.modules[name]
