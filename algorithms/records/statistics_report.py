"""The report on flow records: what looks wrong, and four plots for each station."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from scipy import special

from ...core import FlowStatistics
from ...core.flows.low_flows import low_flow_quantile
from ...core.flows.screening import Suspicion
from ...core.flows.statistics import STATISTICS
from ...core.flows.timeline import runs_of
from ...core.support.arrays import Array
from ..io.log import counted
from ..io.series.flows import FlowRecord
from ..report import flow_plots, plots
from ..report.page import Page
from ..report.units import FLOW
from .results import Summarised, in_words, side_by_side

_MOST_DRAWN = 60
_RETURN_YEARS = (1.1, 2, 5, 10, 50)


def statistics_report(parts: Sequence[Summarised]) -> Page:
    places = [(part, station) for part in parts for station in range(len(part.record.stations))]
    stations = [part.record.stations[station] for part, station in places]
    statistics = side_by_side([part.statistics for part in parts])
    doubts = [(part.record.stations[d.station], in_words(d)) for part in parts for d in part.doubts]
    in_doubt = {station for station, _ in doubts}
    doubted = [number for number, station in enumerate(stations) if station in in_doubt]
    span = np.concatenate([part.record.dates for part in parts])
    lead = [
        f"'{parts[0].record.name}' has {counted(len(stations), 'station')}, from {span.min()} to "
        f"{span.max()}.",
        f"Something looks wrong at {len(doubted):,} of them: check those before you use them."
        if doubted
        else "No long constant run, jump in level or change of unit was found.",
    ]
    page = Page("Flow statistics", lead)
    page.section(
        "The statistics",
        f"Flows are in {FLOW.unit}. Q95 is the flow that is exceeded 95 % of the time. MAM7 is the "
        "lowest weekly flow of an average year, and 7Q10 that of the driest year in ten. The "
        "baseflow index, BFI, is the share of the flow that comes from storage in the ground or in "
        "lakes.",
    )
    values = np.array([getattr(statistics, name) for name in STATISTICS]).T
    values = np.where(np.array(STATISTICS) == "bfi", values, FLOW(values))  # The BFI is a share.
    page.table(
        ["Station", "Whole years", "Mean", "Q10", "Q50", "Q95", "MAM7", "7Q10", "BFI", "Note"],
        [
            (name, int(years), *row, reason)
            for name, years, row, reason in zip(
                stations, statistics.years, values, statistics.reasons
            )
        ],
    )
    if doubts:
        page.section("What looks wrong", "These flows were used as they are.")
        page.table(["Station", "Finding"], doubts)
    order = list(dict.fromkeys([*doubted, *range(len(stations))]))
    remark = f"The first {_MOST_DRAWN}, starting with any in doubt." * (len(order) > _MOST_DRAWN)
    page.section("Each station", remark)
    for number in sorted(order[:_MOST_DRAWN]):
        part, station = places[number]
        own_doubts = [doubt for doubt in part.doubts if doubt.station == station]
        _draw_station(page, part.record, part.statistics, station, own_doubts)
    return page


def _draw_station(
    page: Page,
    record: FlowRecord,
    statistics: FlowStatistics,
    station: int,
    doubts: Sequence[Suspicion],
) -> None:
    name, flow = record.stations[station], record.flow[:, station]
    figure, (whole, duration, regime, frequency) = plots.wide_over_three()
    flow_plots.hydrograph(whole, record.dates, flow)
    flow_plots.flow_axis(whole, flow)
    time = dates.date2num(record.dates)
    gaps = [
        (time[start], time[stop - 1] + 1 - time[start]) for start, stop in runs_of(np.isnan(flow))
    ]
    suspect = [(dates.date2num(d.first), (d.last - d.first).astype(int)) for d in doubts]
    for stretches, colour in ((gaps, plots.GREY), (suspect, plots.ORANGE)):
        across = whole.get_xaxis_transform()
        whole.broken_barh(stretches, (0, 1), transform=across, color=colour, alpha=0.25, lw=0.4)
    whole.set_title(plots.literal(name), fontsize=10)
    flow_plots.duration_curve(duration, statistics.exceedance, statistics.duration[:, station])
    flow_plots.flow_axis(duration, statistics.duration[:, station])
    regime.bar(range(12), FLOW(np.nan_to_num(statistics.monthly[:, station])), color=plots.BLUE)
    plots.month_axis(regime, FLOW.named("Flow"))
    _draw_frequency(frequency, statistics.minima[station], np.isfinite(statistics.q710[station]))
    page.figure(
        figure,
        f"{name}: the record, with gaps in grey and doubts in orange; the duration curve; the mean "
        "of each month; and the yearly seven-day minima with their log-Pearson III fit.",
    )


def _draw_frequency(plot: Axes, minima: Array, is_fitted: bool) -> None:
    chance = np.arange(1, len(minima) + 1) / (len(minima) + 1)
    plot.plot(-special.ndtri(chance), FLOW(np.sort(minima)), ".", color=plots.BLUE)
    if is_fitted:
        chances = np.linspace(0.02, 0.95, 40)
        fit = [FLOW(low_flow_quantile(minima[None], each)[0]) for each in chances]
        plot.plot(-special.ndtri(chances), fit, color=plots.ORANGE)
    plot.set_xticks(-special.ndtri(1 / np.array(_RETURN_YEARS)))
    plot.set_xticklabels([f"{years:g}" for years in _RETURN_YEARS])
    plot.set_ylim(bottom=0)
    plots.label(plot, "Return period (years)", FLOW.named("7-day minimum"))
