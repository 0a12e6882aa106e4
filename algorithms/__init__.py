"""The Processing provider and its algorithms.

QGIS imports every algorithm's file at start-up, so those files import the core, `io` and `report`
inside `execute`. The plugin then loads fast, and loads even where scipy is missing.
"""
