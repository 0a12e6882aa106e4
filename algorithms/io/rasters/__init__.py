"""Rasters: reading GeoTIFF, NetCDF and their kin as arrays, and writing them."""
