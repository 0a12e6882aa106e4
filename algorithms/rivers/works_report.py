"""What the panel and the reports say of dams, abstractions and discharges."""

from __future__ import annotations

import numpy as np

from ...core.rivers.fitted import FittedRivers
from ..io.log import counted, listed
from ..report.page import Page, percent, shown
from ..report.units import AREA, FLOW
from .columns import q95_change
from .sites import Site

AS_USED = (
    "The flows as used are the natural flows of the whole period, passed day by day through the "
    "works that run today, at the rates given. The intervals leave out any error in those rates."
)
_MOST_WORKS = 30


def works_header() -> tuple[str, ...]:
    return "Work upstream", "Kind", *map(FLOW.named, ("At low flow", "On average")), "Supplied"


def works_rows(site: Site) -> list[tuple[str, ...]]:
    """The works above a site and what each does to its flow, the largest at low flow first."""
    rivers = site.placed.rivers
    return [
        (
            effect.influence.id,
            "proposed " * (effect.influence in rivers.proposed) + effect.influence.kind,
            _signed(effect.low_m3s),
            _signed(effect.mean_m3s),
            _supplied(effect.influence.kind, effect.supplied_share),
        )
        for effect in rivers.effects(site.node)[:_MOST_WORKS]
    ]


def works_above(site: Site) -> int:
    return len(site.placed.rivers.works.above(site.node))


def flood_caution(site: Site) -> str:
    dams = site.columns["flood_ignores"][0] if "flood_ignores" in site.columns else ""
    return (
        "The floods are those of the natural river or of its own gauges. They are not routed "
        f"through any reservoir upstream ({dams})."
    ) * bool(dams)


def use_sentence(site: Site) -> str:
    count, change = works_above(site), q95_change(site.flows)[0] if site.flows.natural else np.nan
    if not count or np.isnan(change):
        return ""
    way = f"{abs(change):.0f} % {'below' if change < 0 else 'above'}"
    return f"With {counted(count, 'work')} upstream, Q95 is {way} the natural one."


def add_works_above(page: Page, site: Site) -> None:
    if count := works_above(site):
        page.section(
            "Dams, abstractions and discharges",
            "The table gives what each work adds to the flow or takes from it, and the share of "
            "its rate that the river can supply.",
            f"These are the {_MOST_WORKS} largest of {count:,}." * (count > _MOST_WORKS),
        )
        page.table(works_header(), works_rows(site))


def add_network_works(page: Page, rivers: FittedRivers) -> None:
    works = rivers.works
    if not len(works):
        return
    supplied, wanted = np.transpose(
        [
            rivers.regional.timeline.mean_of(np.array([own.supplied, own.rate + 0 * own.supplied]))
            for own in rivers.passed(range(len(works)), with_series=False)
        ]
    )
    shares = np.divide(supplied, wanted, out=np.ones_like(wanted), where=wanted > 0)
    largest = np.argsort(-wanted / rivers.mean[works.nodes], kind="stable")[:_MOST_WORKS]
    flows = rivers.flows(works.nodes[largest], with_series=False)
    dams = [work.id for work in works.influences if work.kind == "reservoir"]
    page.section(
        "Dams, abstractions and discharges",
        AS_USED,
        "The table gives Q95 just below each work, with all that lie above it. "
        + f"These are the {_MOST_WORKS} of {len(works):,} that are largest for their rivers."
        * (len(works) > _MOST_WORKS),
        f"No flood is routed through a reservoir ({listed(dams)})."
        * bool(dams and rivers.has_floods),
    )
    page.table(
        [
            "Work",
            "Kind",
            AREA.named("Basin"),
            *map(FLOW.named, ("Mean rate", "Natural Q95", "Q95 as used")),
            "Supplied",
        ],
        [
            (
                works.influences[work].id,
                works.influences[work].kind,
                AREA(flows.area_km2[row]),
                FLOW(wanted[work]),
                FLOW((flows.natural or flows).statistics["q95"][0, row]),
                FLOW(flows.statistics["q95"][0, row]),
                _supplied(works.influences[work].kind, shares[work]),
            )
            for row, work in enumerate(largest)
        ],
    )


def _signed(change: float) -> str:
    return ("+" if change > 0 else "−" * bool(change < 0)) + shown(FLOW(abs(change)))


def _supplied(kind: str, share: float) -> str:
    return "" if kind == "discharge" or np.isnan(share) else percent(share)
