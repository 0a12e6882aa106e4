"""The reports on the floods at each gauge, and at ungauged basins."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from ...core import Floods, InputError, PeakRecord, annual_trend, flood_frequency
from ...core.floods.frequency import METHODS
from ...core.floods.peaks import factor_of, plotting_periods
from ...core.support.progress import Progress, tracked
from ..io.log import counted
from ..report import plots
from ..report.flow_plots import add_flood_validation, flood_verdict, frequency_curve, reduced
from ..report.page import Page, as_known, measured, percent, ranged
from ..report.units import AREA, FLOW
from .gauges import FloodRegion, GaugeFits

_NAMES = {"gev": "GEV", "glo": "Generalised logistic", "gumbel": "Gumbel", "b17c": "Bulletin 17C"}
_MOST_DRAWN = 30
_DRAWN_PERIODS = np.array([1.1, 1.3, 1.6, 2, 3, 5, 10, 25, 50, 100, 200, 500])

_MOST_DONORS = 4


def frequency_report(fits: GaugeFits, progress: Progress) -> Page:
    station, first = next(iter(fits.floods.items()))
    row = int(np.abs(first.return_periods - 100).argmin())
    flood, lower, upper = as_known(*(FLOW(x[row]) for x in (first.flow, first.lower, first.upper)))
    lead = [
        f"At {station}, the {first.return_periods[row]:g}-year flood is {flood} {FLOW.unit}, "
        f"and with 95 % confidence between {lower} and {upper}.",
        f"It rests on {counted(len(fits.table.records[station].gauged), 'gauged year')}, by the "
        f"method {_NAMES[first.method]}.",
    ]
    page = Page("Floods at a gauge", lead)
    for station in tracked(list(fits.floods)[:_MOST_DRAWN], progress):
        _add_station(page, fits, station)
    if len(fits.floods) > _MOST_DRAWN:
        page.text(f"These are the first {_MOST_DRAWN} stations. The table of floods has all.")
    return page


def _add_station(page: Page, fits: GaugeFits, station: str) -> None:
    record, own = fits.table.records[station], fits.floods[station]
    periods, curves = np.union1d(_DRAWN_PERIODS, own.return_periods), {}
    for method in sorted(METHODS, key=lambda method: method != own.method):
        with suppress(InputError):  # Another method may need more than this record has.
            curves[_NAMES[method]] = flood_frequency(record, periods, method=method, **fits.skew)
    page.section(station, _trend(record), *_raising(record))
    figure, (frequency, history) = plots.panels(2, height=3.6)
    (name, chosen), *others = curves.items()
    frequency_curve(frequency, periods, np.array([chosen.flow, chosen.lower, chosen.upper]), name)
    for (name, other), dashes in zip(others, ("--", "-.", ":")):
        frequency.plot(
            reduced(periods), FLOW(other.flow), dashes, color=plots.GREY, lw=0.9, label=name
        )
    peaks, years = plotting_periods(record)
    frequency.plot(reduced(years), FLOW(peaks), "o", color=plots.ORANGE, ms=3)
    frequency.set_xlim(reduced(periods[[0, -1]]))
    frequency.set_ylim(top=max(frequency.get_ylim()[1], 1.05 * FLOW(peaks[-1])))
    plots.legend(frequency, loc="upper left")
    history.vlines(
        record.years,
        0,
        FLOW(record.peaks),
        color=np.where(record.historic, plots.ORANGE, plots.BLUE),
        lw=1.5,
    )
    for first, last, threshold in record.thresholds:
        history.fill_between(
            [first - 0.5, last + 0.5], FLOW(threshold), color=plots.GREY, alpha=0.2, lw=0
        )
    history.set_ylim(bottom=0)
    history.locator_params(axis="x", integer=True)
    plots.label(history, "Water year", FLOW.named("Peak"))
    page.figure(
        figure,
        "The fit with its 95 % band and the gauged peaks; and the peaks through time, with any "
        "thresholds.",
    )
    rows = np.isin(periods, own.return_periods)
    page.table(
        [
            "Return period (years)",
            FLOW.named("Flood and 95 % limits"),
            *(name for name, _ in others),
        ],
        zip(
            map("{:g}".format, own.return_periods),
            map(ranged, FLOW(own.flow), FLOW(own.lower), FLOW(own.upper)),
            *(FLOW(other.flow[rows]) for _, other in others),
        ),
    )


def _raising(record: PeakRecord) -> list[str]:
    if not (years := int(record.daily_means.sum())):
        return []
    return [
        f"In {counted(years, 'year')} the peak is the highest daily mean, raised by a factor of "
        f"{factor_of(record).value:.2f}."
    ]


def _trend(record: PeakRecord) -> str:
    years, peaks = record.years[~record.historic], record.peaks[~record.historic]
    trend = annual_trend(years, peaks)
    chance = f"Mann-Kendall, p {'< 0.001' if trend.p_value < 0.001 else f'= {trend.p_value:.2g}'}"
    if not trend.p_value < 0.05:
        return f"The peaks of {years[0]} to {years[-1]} show no clear trend ({chance})."
    return (
        f"The peaks of {years[0]} to {years[-1]} {'rise' if trend.slope > 0 else 'fall'} by "
        f"{measured(FLOW, 10 * abs(float(trend.slope)))} a decade ({chance}). The fit assumes that "
        "they do not change."
    )


def region_report(region: FloodRegion, targets: tuple[list[str], Floods] | None) -> Page:
    model, validation = region.model.regional, region.model.validation
    page = Page("Floods at ungauged basins", flood_verdict(validation))
    add_flood_validation(page, validation)
    if targets:
        ids, floods = targets
        rows = np.unique([0, np.abs(floods.return_periods - 100).argmin()])
        page.section(
            "Each ungauged basin",
            f"Floods are in {FLOW.unit}, with their 95 % limits. The output has every return "
            "period.",
        )
        page.table(
            ["Basin", *(f"{floods.return_periods[row]:g} years" for row in rows), "Leans on"],
            [
                (
                    name,
                    *(
                        ranged(
                            FLOW(floods.flow[row, basin]),
                            FLOW(floods.lower[row, basin]),
                            FLOW(floods.upper[row, basin]),
                        )
                        for row in rows
                    ),
                    "; ".join(
                        f"{region.stations[g]} ({percent(weights[g])})"
                        for g in np.argsort(-weights)[:_MOST_DONORS]
                        if weights[g] > 0.02
                    ),
                )
                for basin, (name, weights) in enumerate(zip(ids, floods.weights))
            ],
        )
    page.section(
        "Each gauge",
        f"Floods in {FLOW.unit} from the gauge's own peaks, and from the other gauges.",
    )
    observed, estimated = FLOW(validation.observed), FLOW(validation.estimated)
    page.table(
        [
            "Gauge",
            "Role",
            AREA.named("Area"),
            "Median flood",
            "Estimated",
            "100-year flood",
            "Estimated",
        ],
        zip(
            region.stations,
            model.roles.names,
            AREA(model.gauges.area),
            observed[0],
            estimated[0],
            observed[1],
            estimated[1],
        ),
    )
    return page
