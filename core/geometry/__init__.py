"""Outlines, grids and the exact areas that they share."""
