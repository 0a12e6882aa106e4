"""The parameters that the two downscaling algorithms share."""

from __future__ import annotations

from ..framework import parameters as p


def zone_parameters() -> list[p.Parameter]:
    return [
        p.raster_or_polygons(
            "SOURCE",
            "Source",
            "The coarse values: a raster with a band a step, or polygons with a field a step.",
        ),
        p.raster_or_polygons(
            "TARGET", "Target", "A raster, whose cells with a value are the targets, or polygons."
        ),
        # Typed, as a list of fields under a parameter that may be a raster crashes QGIS 3.22.
        p.text(
            "SOURCE_FIELDS",
            "Source fields",
            "For polygons, with semicolons between. By default all numbers but ids and areas.",
        ),
        p.choice(
            "KIND",
            "Kind of value",
            "An intensive value, such as a depth, keeps its mean. An extensive one, such as a "
            "volume or a count, keeps its sum. By default each field's name or unit decides.",
            ["intensive", "extensive", "auto"],
            "auto",
        ),
    ]


def option_parameters() -> list[p.Parameter]:
    return p.advanced(
        p.flag(
            "SMOOTH",
            "Smooth",
            "Removes the steps at the sources' borders, and keeps their water.",
            False,
        ),
        p.flag(
            "KEEP_TOTAL",
            "Give the targets all of a source",
            "For extensive values: also the share of a source that no target covers.",
            False,
        ),
    )


def output_parameters() -> list[p.Parameter]:
    return [
        p.raster_output(
            "OUTPUT_RASTER", "Downscaled raster", "For a raster target: a band a step."
        ),
        p.layer_output(
            "OUTPUT_VECTOR",
            "Downscaled polygons",
            "For polygon targets: a field a step.",
            p.POLYGONS,
        ),
        p.layer_output(
            "OUTPUT_TABLE",
            "Downscaled table",
            "For long series on polygons: a row for each target_id and step, with its value.",
            p.TABLE,
            usual=False,
        ),
    ]


NUMBERS = {
    "MASS_ERROR": "Largest relative error over the source zones and steps",
    "UNCOVERED_SHARE": "Share of an extensive value that no target covers",
}
