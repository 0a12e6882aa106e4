"""The reports on flows at ungauged basins and on a river network, with what weather adds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from ...core import BasinFlows, ModelledRunoff, UngaugedFlows, flow_statistics
from ...core.flows.skill import median, of_stations
from ...core.flows.statistics import STATISTICS
from ...core.flows.timeline import VALUES_AT_ONCE
from ...core.rivers.fitted import FittedRivers
from ...core.support.arrays import Array, Indices, spans
from ...core.ungauged.grades import Verdict
from ...core.ungauged.regional import RegionalFlows
from ...core.ungauged.validation import CrossValidation, gain_of_guess
from ..io.log import counted
from ..io.rasters.river_models import PlacedModel
from ..report import flow_plots, plots
from ..report.flow_plots import add_flood_validation, flood_verdict
from ..report.page import Page, measured, trust
from ..report.units import AREA, DEPTH, DISTANCE, FLOW
from .basins import FlowBasins
from .columns import node_columns, statistic_columns
from .headline import add_each_verdict, add_headline, known, verdicts_on_rivers
from .results import Estimated
from .site_facts import NAMES, flood_source
from .works_report import add_network_works

_SIZE_BREAKS_KM2 = (100, 300, 1000)
_MOST_REACHES_DRAWN = 2000
_MOST_REACHES_GRADED = 200
"""A grade needs the series, which takes much longer than the statistics."""

MOST_COMPARED = 12


def ungauged_report(
    stations: Sequence[str],
    model: UngaugedFlows,
    targets: Estimated | None,
    basins: FlowBasins | None,
) -> Page:
    regional, verdicts = model.regional, targets.verdicts if targets else ()
    page = Page("Flows for basin polygons", _checks(stations, regional))
    if verdicts:
        add_headline(page, regional, verdicts, "basins")
    _add_validation(page, stations, regional, model.validation)
    if basins and basins.runoff and basins.runoff.changed_mm is not None:
        rows = basins.records.rows[:MOST_COMPARED]
        given = basins.described(rows)
        before = model.predict(**{**given, "runoff": replace(given["runoff"], changed_mm=None)})
        add_change(
            page, [basins.ids[row] for row in rows], before, model.predict(**given), given["runoff"]
        )
    if targets is None:
        return page
    page.section(
        "Each ungauged basin",
        f"Flows are in {FLOW.unit}, with their 95 % intervals. Each gauge is given with its weight "
        "in the series, and the distance between the centres of the two basins.",
    )
    columns = targets.columns

    def interval(name: str, row: int) -> str:
        fields = (f"{name}_m3s", f"{name}_lower", f"{name}_upper", "mean_m3s")
        own, limits = known(*(FLOW(columns[field][row]) for field in fields))
        return own if limits in ("", own) else f"{own} ({limits})"

    page.table(
        ["Basin", "Mean", "Q95", "Leans on", "Influenced by", "Beyond the gauges in"],
        [
            (
                name,
                interval("mean", row),
                interval("q95", row),
                "; ".join(
                    f"{stations[g]} ({weight:.0%}, {DISTANCE(km):.0f} {DISTANCE.unit})"
                    for g, weight, km in donors
                ),
                columns["influenced_by"][row] or "",
                columns["extrapolated"][row] or "",
            )
            for row, (name, donors) in enumerate(zip(targets.ids, targets.donors))
        ],
    )
    if len(verdicts) > 1:
        add_each_verdict(page, regional, targets.ids, verdicts)
    return page


def network_report(placed: PlacedModel, runoff: ModelledRunoff | None) -> Page:
    model, rivers, verdicts = placed.model, placed.rivers, _reach_verdicts(placed)
    regional = rivers.regional
    page = Page("Flows on every river", _checks(rivers.stations, regional))
    add_headline(page, regional, verdicts, "reaches")
    if len(verdicts) < len(rivers.reaches.rivers):
        page.text("These reaches were taken at even steps from the smallest to the largest.")
    add_network_works(page, rivers)
    _add_validation(page, rivers.stations, regional, model.validation, rivers)
    if floods := model.flood_validation:
        page.section("Floods", *flood_verdict(floods))
        add_flood_validation(page, floods)
    elif rivers.has_floods:
        page.section("Floods", f"{flood_source(rivers)} No gauge checks them.")
    if runoff and rivers.is_changed:
        names, places = _compared_places(rivers)
        before, after = (rivers.flows(places, as_observed=x) for x in (True, False))
        add_change(page, names, before, after, runoff)
    page.section(
        "The network",
        f"It has {counted(len(rivers.reaches.rivers), 'reach', 'reaches')}.",
        "The table compares each gauge with its place on the network. Where the two areas differ "
        f"by over 10 %, the network keeps the gauge's flow for each {AREA.unit}, and not its flow."
        * bool(rivers.stations),
        "Both mean flows are natural ones, with the works' takes put back."
        * bool(rivers.stations and len(rivers.works)),
    )
    nodes = rivers.gauge_nodes
    page.table(
        ["Gauge", AREA.named("Area"), "On the grid", FLOW.named("Mean flow"), "On the network"],
        zip(
            rivers.stations,
            AREA(regional.gauges.area),
            AREA(rivers.land.area[nodes]),
            FLOW(regional.means),
            FLOW(rivers.basins(nodes)[1]),
        ),
    )
    return page


def _compared_places(rivers: FittedRivers) -> tuple[list[str], Indices]:
    """Places that the user knows: the largest gauges, or without any the largest river."""
    area, nodes = rivers.land.area, rivers.gauge_nodes
    if not len(nodes):
        ends = rivers.reaches.rivers
        return ["the largest river"], ends[[area[ends].argmax()]]
    largest = np.argsort(-area[nodes], kind="stable")[:MOST_COMPARED]
    return [f"gauge {rivers.stations[g]}" for g in largest], nodes[largest]


def _reach_verdicts(placed: PlacedModel) -> list[Verdict]:
    rivers, ends, verdicts = placed.rivers, placed.rivers.reaches.rivers, []
    by_size, count = np.argsort(rivers.land.area[ends]), min(len(ends), _MOST_REACHES_GRADED)
    graded = ends[by_size[np.linspace(0, len(ends) - 1, count).round().astype(int)]]
    for batch in spans(count, VALUES_AT_ONCE // len(rivers.regional.timeline)):
        flows = rivers.flows(graded[batch])
        columns = node_columns(rivers, graded[batch], statistic_columns(flows, rivers.stations))
        verdicts += verdicts_on_rivers(placed, flows, columns)
    return verdicts


def _checks(stations: Sequence[str], regional: RegionalFlows) -> list[str]:
    skill, scored = regional.skill, int(np.isfinite(regional.skill.nse).sum())
    if not scored:
        return [
            "The estimates could not be checked, as "
            + (
                "there is no gauge with a record."
                if regional.gauges.has_guess
                else "no two natural gauges measured on the same days."
            ),
            "The intervals lean on what other regions show.",
        ]
    (nse, _, coverage), nearest_nse = skill.overall(), regional.nearest_skill.overall()[0]
    return [
        f"Of {counted(len(stations), 'gauge')}, {scored:,} could be estimated without their "
        f"own record. The median NSE, for which 1 is a perfect match, is {nse:.2f}.",
        f"The nearest gauge, scaled by area, reaches {nearest_nse:.2f}."
        * bool(np.isfinite(nearest_nse)),
        trust(coverage, scored),
    ]


def _add_validation(
    page: Page,
    stations: Sequence[str],
    regional: RegionalFlows,
    validation: CrossValidation,
    rivers: FittedRivers | None = None,
) -> None:
    skill = regional.skill
    if scored := np.isfinite(skill.nse).sum():
        _scores(page, regional)
        add_gain(page, regional)
        if scored > 2:
            _skill_plots(page, stations, regional, rivers)
        _statistics(page, validation)
        _hydrographs(page, stations, regional, validation)
    if not stations:
        return
    page.section("Each gauge")
    page.table(
        ["Gauge", "Role", AREA.named("Area"), "NSE", "KGE", "Coverage", "NSE of the nearest gauge"],
        zip(
            stations,
            regional.roles.names,
            AREA(regional.gauges.area),
            skill.nse,
            skill.kge,
            skill.coverage,
            regional.nearest_skill.nse,
        ),
    )


def _scores(page: Page, regional: RegionalFlows) -> None:
    page.section(
        "Against the nearest gauge",
        "NSE and KGE are 1 for a perfect match. An NSE of 0 is no better than the gauge's mean. No "
        "gauge had a part in the model or the band that it is scored with.",
    )
    skill = regional.skill
    page.table(
        ["Method", "Median NSE", "Median KGE"],
        [
            ("This estimate", *skill.overall()[:2]),
            ("The nearest gauge, scaled by area", *regional.nearest_skill.overall()[:2]),
        ],
    )
    page.section("By size of basin", "The band should hold about 95 % of the flows.")
    size, rows = np.digitize(regional.gauges.area, _SIZE_BREAKS_KM2), []
    breaks = [measured(AREA, km2) for km2 in _SIZE_BREAKS_KM2]
    names = [f"Under {breaks[0]}", *map("{} to {}".format, breaks, breaks[1:]), "Larger"]
    for number, name in enumerate(names):
        chosen = (size == number) & np.isfinite(skill.nse)
        if chosen.any():
            nse, kge, held = of_stations(skill, chosen).overall()
            flowing = of_stations(skill, chosen, flowing=True).overall()[2]
            rows.append((name, int(chosen.sum()), nse, kge, 100 * held, 100 * flowing))
    page.table(
        ["Basins", "Gauges", "Median NSE", "Median KGE", "Held (%)", "Held when flowing (%)"], rows
    )


def _skill_plots(
    page: Page,
    stations: Sequence[str],
    regional: RegionalFlows,
    rivers: FittedRivers | None,
) -> None:
    figure, (ranked, mapped) = plots.panels(2, height=4.4)
    for skill, name, colour in (
        (regional.skill, "This estimate", plots.BLUE),
        (regional.nearest_skill, "The nearest gauge", plots.ORANGE),
    ):
        scores = np.sort(skill.nse[np.isfinite(skill.nse)])
        ranked.plot(
            np.maximum(scores, -0.5), np.linspace(0, 100, len(scores)), color=colour, label=name
        )
    plots.label(ranked, "NSE", "Gauges that score less (%)")
    plots.legend(ranked)
    scores = np.clip(regional.skill.nse, 0, 1)
    points = 1000 * regional.gauges.centre if rivers is None else _draw_rivers(mapped, rivers)
    plots.colour_bar(mapped, plots.point_map(mapped, points, scores, "", "water"), "NSE")
    scored = np.argsort(scores)[: np.isfinite(scores).sum()]  # The worst get their names first.
    plots.add_names(mapped, points[scored], [stations[gauge] for gauge in scored])
    place = "at the centre of its basin" if rivers is None else "at its gauge on the rivers"
    page.figure(figure, f"The gauges' scores, and each score {place}.")


def _draw_rivers(plot: Axes, rivers: FittedRivers) -> Array:
    """Draws the larger rivers, and gives the gauges' places, in metres from the grid's corner."""
    network, ends = rivers.network, rivers.reaches.rivers
    cell_m = np.array([network.widths.mean(), -network.heights.mean()])
    corner = np.array([0, len(network.labels)])
    largest = ends[np.argsort(-rivers.land.area[ends])[:_MOST_REACHES_DRAWN]]
    lines = [(line - corner) * cell_m for line in rivers.reaches.lines(network, largest)]
    plots.add_rivers(plot, lines, rivers.land.area[largest])
    return np.asarray((network.pixels(rivers.gauge_nodes) - corner) * cell_m)


def _statistics(page: Page, validation: CrossValidation) -> None:
    page.section(
        "The statistics", "Each interval should hold the truth at about 95 % of the gauges."
    )
    observed = np.where(validation.observed > 0, validation.observed, np.nan)
    errors = 100 * np.abs(validation.estimated / observed - 1)
    page.table(
        ["Statistic", "Median error (%)", "Intervals that held (%)"],
        [
            (NAMES[name], median(error), 100 * held)
            for name, error, held in zip(STATISTICS, errors, validation.held())
        ],
    )


def _hydrographs(
    page: Page, stations: Sequence[str], regional: RegionalFlows, validation: CrossValidation
) -> None:
    scores = regional.skill.nse
    ranked = [gauge for gauge in np.argsort(-scores) if np.isfinite(scores[gauge])]
    if not ranked:
        return
    page.section("The best, the median and the worst gauge")
    drawn = dict.fromkeys((ranked[0], ranked[len(ranked) // 2], ranked[-1]))
    figure, axes = plots.panels(len(drawn), across=1, height=2.3)
    days = regional.timeline.dates
    for plot, gauge in zip(axes, drawn):
        observed, estimated = regional.flow[gauge], validation.series(regional, gauge)
        steps = flow_plots.last_years(
            observed + estimated[0], days, 2 if regional.timeline.is_daily else 15
        )
        flow_plots.hydrograph(plot, days[steps], estimated[:, steps], "Estimated")
        flow_plots.hydrograph(plot, days[steps], observed[steps], "Observed", plots.ORANGE)
        flow_plots.flow_axis(plot, np.append(observed[steps], estimated[0, steps]))
        plot.set_title(plots.literal(f"{stations[gauge]}: NSE {scores[gauge]:.2f}"), fontsize=10)
    plots.legend(axes[0], ncol=2)
    page.figure(figure, "The last years of each, with the estimate's 95 % band.")


def add_gain(page: Page, model: RegionalFlows) -> None:
    if not model.gauges.has_guess:
        return
    alone, guessed = gain_of_guess(model)
    page.section(
        "What the weather gained",
        "At the natural gauges, each without its own record. The gauges alone have no score unless "
        "two of them measured on the same days.",
    )
    page.table(
        ["From", "Median NSE"],
        [
            ("The weather and the other gauges", median(model.skill.nse[model.roles.is_donor])),
            ("The other gauges alone", median(alone)),
            ("The weather alone", median(guessed)),
        ],
    )


def add_change(
    page: Page, names: Sequence[str], before: BasinFlows, after: BasinFlows, runoff: ModelledRunoff
) -> None:
    page.section(
        "In the changed climate",
        "The flows and their statistics in every output are for the changed climate. The scores "
        "are for the observed one.",
        "The scenario scales and warms the days that were observed. It cannot show new kinds of "
        "storm, longer dry spells, vanishing glaciers, changed plants, or what people will do. It "
        "is one possible future and no forecast, and the intervals leave out the doubt about the "
        "scenario.",
    )
    largest = int(before.area_km2.argmax())
    figure, (regime, snow) = plots.panels(2, height=3.2)
    for climate, (flows, name, colour) in enumerate(
        ((before, "Observed", plots.BLUE), (after, "Changed", plots.ORANGE))
    ):
        monthly = flow_statistics(flows.flow[:, largest], flows.dates).monthly[:, 0]
        regime.plot(range(12), FLOW(monthly), color=colour, label=name)
        if runoff.snow_mm is not None:
            snow.plot(range(12), DEPTH(runoff.snow_mm[climate].mean(axis=1)), color=colour)
    for plot, label in (
        (regime, FLOW.named("Mean flow")),
        (snow, DEPTH.named("Water in the snow")),
    ):
        plots.month_axis(plot, label)
        plot.set_ylim(bottom=0)
    plots.legend(regime)
    page.figure(figure, f"The regime of {names[largest]}, and the mean snow of the modelled land.")
    columns = [FLOW(x.statistics[name][0]) for name in ("mean", "q95") for x in (before, after)]
    change = 100 * (columns[1] / np.maximum(columns[0], 1e-12) - 1)
    page.table(
        [
            "Place",
            AREA.named("Area"),
            FLOW.named("Mean"),
            "Changed",
            "By (%)",
            FLOW.named("Q95"),
            "Changed",
        ],
        zip(names, AREA(before.area_km2), *columns[:2], change, *columns[2:]),
    )
