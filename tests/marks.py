"""Marks for single cases of a test."""

import pytest


def thorough(cases, *slow):
    """The cases of a test, of which `scripts/test` leaves out the slow ones."""
    return [pytest.param(x, marks=pytest.mark.thorough) if x in slow else x for x in cases]
