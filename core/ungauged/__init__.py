"""The gauges of a region, carried to any basin."""
