"""Surfaces from values at points."""
