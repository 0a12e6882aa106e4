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
            "The same, for stations that are not kriged from.",
            p.POINTS,
            optional=True,
        ),
        p.layer(
            "ZONES",
            "Zones",
            "Areas with variograms of their own. By default the mask, or else one area around the "
            "stations.",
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
                "Stations this near a zone are kriged from too.",
                300_000,
                unit="m",
                least=0,
            ),
            p.integer("START_YEAR", "First year", "By default that of the data."),
            p.integer("END_YEAR", "Last year", "By default that of the data."),
            p.choice("ANISOTROPY", "Anisotropy", "Off makes every zone isotropic.", ["on", "off"]),
            p.back_transform(),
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
        p.field("ZONE_START_FIELD", "Zone first year field", "NULL for no limit.", "ZONES"),
        p.field("ZONE_END_FIELD", "Zone last year field", "NULL for no limit.", "ZONES"),
        p.field(
            "ZONE_FIXED_FIELD",
            "Zone fixed depth field (mm/year)",
            "Stands in for kriging where it is not NULL.",
            "ZONES",
        ),
        p.field(
            "ZONE_ISOTROPIC_FIELD",
            "Zone isotropy field",
            "1, true or yes forces a zone's variograms to be isotropic.",
            "ZONES",
        ),
    ]
