"""Vector layers: reading them as arrays and outlines, and writing them."""
