"""Outlines, grids and the exact areas that they share."""

from .coverage import coverage, covered_window, reached
from .grid import Bounds, bilinear, bounds_of, in_cells, round_cell_size, snapped, with_breadth
from .nesting import LinkedPieces, nesting_of, pieces_by_area, pieces_by_flow
from .outline import areas, centroids, densified, hole_flags, joint_bounds, mapped, with_vertices
from .overlap import overlapping, overlaps
from .sphere import band_area, centre_of, ground_scales, metres_per_degree

__all__ = [
    "Bounds",
    "LinkedPieces",
    "areas",
    "band_area",
    "bilinear",
    "bounds_of",
    "centre_of",
    "centroids",
    "coverage",
    "covered_window",
    "densified",
    "ground_scales",
    "hole_flags",
    "in_cells",
    "joint_bounds",
    "mapped",
    "metres_per_degree",
    "nesting_of",
    "overlapping",
    "overlaps",
    "pieces_by_area",
    "pieces_by_flow",
    "reached",
    "round_cell_size",
    "snapped",
    "with_breadth",
    "with_vertices",
]
