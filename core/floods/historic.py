"""What the floods that are known only because they were large say of the years around them."""

from __future__ import annotations

import numpy as np
from scipy import special

from ..support.arrays import Array
from .peaks import PeakRecord, is_gauged, middles, quiet_thresholds, raised, thresholds_in, without

_LEAST_CHANCE = 0.05
"""A threshold is too low if, by the gauged years, so few floods above it are less likely."""


def prepared(record: PeakRecord) -> PeakRecord:
    """A record as every fit takes it: of peaks alone, and each historic one with a threshold.

    An ungauged stretch takes the lowest of its historic floods that is a credible threshold, and
    smaller ones are dropped. A gap counts whole. Before and after the gauged years, a stretch ends
    at its furthest flood.
    """
    record = raised(record)
    is_unused = record.historic & (thresholds_in(record, record.years) == 0)
    if not is_unused.any():
        return record
    gauged_years, lacking = record.years[is_gauged(record)], np.flatnonzero(is_unused)
    stretch, inferred = np.searchsorted(gauged_years, record.years[lacking]), []
    for number in np.unique(stretch) if len(gauged_years) else ():
        own = lacking[stretch == number]
        for threshold in np.unique(record.peaks[own]):
            above = own[record.peaks[own] >= threshold]
            first = gauged_years[number - 1] + 1 if number else record.years[above[0]]
            is_last = number == len(gauged_years)
            last = record.years[above[-1]] if is_last else gauged_years[number] - 1
            if _is_credible(threshold, len(above), last - first + 1, record.gauged):
                inferred.append((first, last, threshold))
                is_unused[above] = False
                break
    record = without(record, is_unused)
    record.thresholds = np.vstack([np.reshape(inferred, (-1, 3)), record.thresholds])
    return record


def completed_peaks(record: PeakRecord) -> Array:
    """A peak for every year of a `prepared` record, so that L-moments weigh its historic floods.

    The years that lay below a threshold take even quantiles of the other peaks below it.
    """
    peaks = middles(record)
    thresholds, counts = np.unique(quiet_thresholds(record), return_counts=True)
    for threshold, count in zip(thresholds, counts):
        below = np.sort(peaks[peaks < threshold])
        if len(below):
            peaks = np.append(
                peaks, below[((np.arange(count) + 0.5) * len(below) / count).astype(int)]
            )
    return peaks


def _is_credible(threshold: float, known: int, years: int, gauged: Array) -> bool:
    """Whether these can be all the floods above a threshold. Agencies list small old peaks too."""
    rate = (gauged >= threshold).mean()
    return bool(rate < 0.5 and special.bdtr(known, years, rate) >= _LEAST_CHANCE)
