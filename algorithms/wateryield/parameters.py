"""The parameters that `wateryield` and `yieldstability` share."""

from __future__ import annotations

from ..framework import parameters as p


def account_parameters() -> list[p.Parameter]:
    return [
        p.layer(
            "INPUT",
            "Runoff depth",
            "Points with year, month and runoff_mm, from 'Monthly runoff depth'.",
            p.POINTS,
        ),
        p.layer(
            "VALIDATION",
            "Validation depth",
            "Monthly depths of other stations, which are not used for the map but to check it.",
            p.POINTS,
            optional=True,
        ),
        p.layer(
            "ZONES",
            "Zones",
            "Parts of a large country that differ in climate, each of which is interpolated by "
            "itself. By default the mask, or else one area around the stations.",
            p.POLYGONS,
            optional=True,
        ),
        p.layer(
            "REGIONS",
            "Regions",
            "The areas to report volumes for. By default the zones.",
            p.POLYGONS,
            optional=True,
        ),
        *p.advanced(
            *_zone_fields(),
            p.field(
                "REGION_ID_FIELD",
                "Region name field",
                "By default a field called region, name or id.",
                "REGIONS",
            ),
            p.number(
                "BUFFER",
                "Buffer",
                "Stations outside a zone are used too, if they lie within this distance of it.",
                300_000,
                unit="m",
                least=0,
            ),
            p.integer("START_YEAR", "First year", "By default that of the data."),
            p.integer("END_YEAR", "Last year", "By default that of the data."),
            p.choice(
                "ANISOTROPY",
                "Anisotropy",
                "Whether runoff may stay alike farther in one direction than in another. Off "
                "treats all directions alike in every zone.",
                ["on", "off"],
            ),
            p.back_transform(),
            p.added(
                p.flag(
                    "PLACE_UPSTREAM",
                    "Place outlets upstream",
                    "A station with 1 in at_outlet is mapped towards the wetter side, where its "
                    "basin likely lies. Off maps it at the gauge.",
                    True,
                )
            ),
        ),
        *p.grid(),
        *p.advanced(p.scheduler()),
    ]


def _zone_fields() -> list[p.Parameter]:
    return [
        p.field(
            "ZONE_ID_FIELD",
            "Zone name field",
            "By default a field called zone, name or id.",
            "ZONES",
        ),
        p.field(
            "ZONE_START_FIELD",
            "Zone first year field",
            "NULL for no limit. By default first_year or start_year.",
            "ZONES",
        ),
        p.field(
            "ZONE_END_FIELD",
            "Zone last year field",
            "NULL for no limit. By default last_year or end_year.",
            "ZONES",
        ),
        p.field(
            "ZONE_FIXED_FIELD",
            "Zone fixed depth field (mm/year)",
            "A zone with a value here gets that depth everywhere, and is not interpolated. "
            "By default fixed_mm.",
            "ZONES",
        ),
        p.field(
            "ZONE_ISOTROPIC_FIELD",
            "Zone isotropy field",
            "1, true or yes forces a zone's variograms to be isotropic. By default isotropic.",
            "ZONES",
        ),
    ]
