"""A river model with its place on earth, and its file."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO

import numpy as np
from qgis.core import QgsCoordinateTransformContext, QgsGeometry

from ....core import Influence, InputError, RiverModel
from ....core.rivers.fitted import FittedRivers
from ....core.support.arrays import Array, Indices
from ....core.terrain.outlets import usual_snapping_radius
from ..crs import Crs, reproject, wkt
from ..geometry import cells_geometry, line_geometry
from .raster import within_half_turn


@dataclass(frozen=True, eq=False)
class PlacedModel:
    """A model, and the CRS and the GDAL geotransform of its grid."""

    name: str
    model: RiverModel
    crs: Crs
    placement: tuple[float, ...]

    @property
    def rivers(self) -> FittedRivers:
        return self.model.rivers

    @property
    def usual_radius(self) -> float:
        network = self.rivers.network
        return usual_snapping_radius(float(np.mean(network.widths * network.heights)) / 1e6)

    def with_proposed(self, works: Sequence[Influence]) -> PlacedModel:
        return self.with_rivers(self.rivers.with_proposed(works))

    def with_rivers(self, rivers: FittedRivers) -> PlacedModel:
        model = copy(self.model)
        model.rivers = rivers
        return replace(self, model=model)

    def remarks(self, kind: str) -> list[str]:
        """The fit's "doubts", which bear on every site, or all its "warnings"."""
        remarks = self.model.about.get(kind)
        return [str(text) for text in remarks] if isinstance(remarks, list) else []

    def located(self, pixels: Array) -> Array:
        """The coordinates of fractional (column, row) positions."""
        matrix = np.reshape(self.placement, (2, 3))
        return pixels @ matrix[:, 1:].T + matrix[:, 0]

    def places(self, nodes: Indices) -> Array:
        """The coordinates of some nodes."""
        return self.located(self.rivers.network.pixels(nodes))

    def pixel(self, point: Array, crs: Crs, context: QgsCoordinateTransformContext) -> Array | None:
        """A point as a fractional (column, row); None if it lies off the grid."""
        size = np.array(self.rivers.network.labels.shape[::-1])
        try:
            own = reproject(np.reshape(point, (1, 2)), crs, self.crs, context, "")[0].copy()
        except InputError:
            return None
        if self.crs.isGeographic():
            own[:1] = within_half_turn(own[:1], self.located(size / 2)[0])
        matrix = np.reshape(self.placement, (2, 3))
        pixel = np.linalg.solve(matrix[:, 1:], own - matrix[:, 0])
        return pixel if ((pixel >= 0) & (pixel <= size)).all() else None

    def basin(self, node: int) -> QgsGeometry:
        window, inside = self.rivers.network.basin(node)
        return cells_geometry(inside, window, self.placement)

    def lines(self, ends: Indices) -> list[QgsGeometry]:
        """The reaches that end at some nodes, each drawn downstream."""
        lines = self.rivers.reaches.lines(self.rivers.network, ends)
        located = self.located(np.concatenate([np.empty((0, 2)), *lines]))
        stops = np.cumsum(list(map(len, lines))).tolist()
        return [line_geometry(located[start:stop]) for start, stop in zip([0, *stops], stops)]

    def write(self, file: IO[bytes], provenance: dict[str, str]) -> None:
        self.model.about = {
            **self.model.about,
            "crs": wkt(self.crs),
            "geotransform": self.placement,
            "made_with": provenance,
        }
        self.model.save(file)


def read_river_model(path: Path) -> PlacedModel:
    try:
        with path.open("rb") as file:
            model = RiverModel.load(file)
        placement = np.array(model.about["geotransform"], dtype=float).reshape(2, 3)
        np.linalg.inv(placement[:, 1:])
        crs = Crs.fromWkt(model.about["crs"])
    except OSError as error:
        raise InputError(f"'{path}' cannot be read ({error.strerror}); check the path.") from None
    except InputError as error:
        raise InputError(f"'{path.name}': {error}") from None
    except (KeyError, TypeError, ValueError, np.linalg.LinAlgError):
        raise InputError(
            f"'{path.name}' is damaged, and does not say where it lies; run 'Flows on every river' "
            "again."
        ) from None
    return PlacedModel(path.name, model, crs, tuple(placement.ravel().tolist()))
