"""Layers, rasters and tables as arrays, and back.

The readers and writers here take sources and plain values. They know no job, parameter or family.
"""
