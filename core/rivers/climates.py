"""A fitted model in other climates. Only the weather of the basins asked for is run again."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..support.arrays import Indices
from ..support.errors import InputError
from ..support.progress import Progress, silent
from ..ungauged.guess import Alignment
from ..weather.runoff import ClimateChange
from .fitted import FittedRivers


def in_climates(
    rivers: FittedRivers,
    climates: Sequence[ClimateChange],
    nodes: Indices,
    progress: Progress = silent,
) -> Iterator[FittedRivers]:
    """The model in each climate, in place of any change of its own.

    Each answers only for the nodes and the rivers above them. Other land keeps today's runoff.
    """
    if rivers.weather is None:
        raise InputError(
            "The model holds no weather, so it cannot try another climate; run 'Flows on every "
            "river' again, with daily precipitation and temperature."
        )
    guess, alignment = rivers.runoff.guess, Alignment(rivers.regional.timeline, rivers.offset)
    shares = rivers.runoff.pieces.shares(rivers.network, nodes, len(guess.runoff))
    columns = np.unique(shares.indices)
    known = None
    if np.array_equal(alignment.timeline.dates, rivers.weather.dates):
        known = np.roll(guess.series[columns].T, -rivers.offset, axis=0)
    for runoff in rivers.weather[columns].in_climates(climates, known, progress):
        rerun, changed = alignment.guess(runoff), guess.series.copy()
        # As a ratio, so that what rounding the weather does to both runs cancels out.
        changed[columns] *= rerun.changed / rerun.series
        forcing = np.zeros((len(changed), rerun.forcing.shape[1]))
        forcing[:, [0, 3]] = 1  # Any precipitation and PET will do where neither changes.
        forcing[columns] = rerun.forcing
        yield rivers.with_guess(replace(guess, changed=changed, forcing=forcing))


def in_observed_climate(rivers: FittedRivers) -> FittedRivers:
    if not rivers.is_changed:
        return rivers
    if not len(rivers.change):
        raise InputError(
            "The model is for a changed climate, and too old to give today's flows as well; run "
            "'Flows on every river' again."
        )
    guess = rivers.runoff.guess
    return rivers.with_guess(
        replace(guess, changed=guess.changed[:, :0], forcing=guess.forcing[:, :0])
    )
