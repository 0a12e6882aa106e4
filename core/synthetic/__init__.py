"""A seeded, made-up region, with inputs for every algorithm."""
