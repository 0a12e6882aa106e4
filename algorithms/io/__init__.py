"""Layers, rasters and tables to arrays and back: the only place for GDAL."""
