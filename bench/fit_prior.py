"""The hazards that the adaptive gate starts from. src/gate/adaptive/hazard.h explains them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Table = NDArray[np.float64]  # by profile and band

GROUPS, PLACES, BANDS, TICKS_PER_TURNOVER = 8, 8, 20, 128
PLACES_WITH_GAPS = 7
BAND_STARTS = np.array([((4 + 2 * (band % 2)) << band // 2) - 3 for band in range(BANDS)])
GROUP = np.arange(GROUPS * PLACES) // PLACES
PLACE = np.arange(GROUPS * PLACES) % PLACES
# A case has its full say in a cell once it has about this many requests there.
REQUESTS_FOR_A_SAY = 10
ROUNDS = 4


@dataclass(frozen=True)
class Shape:
    """How the mean of the traces is bent into a better place to start from.

    A gate that expects too much of old objects soon sees that young ones return. One that expects
    too little evicts a loop before it has gone round. So beyond half a turnover the hazards are
    raised, by the age to the power of an optimism. And gaps mean different things on different
    traces, so only a share of their effect is kept.
    """

    optimism_at_first: float = 0.1
    optimism_later: float = 0.49
    gap_share: float = 0.64
    scale_at_first: float = 0.93


def first_guess() -> Table:
    """The more requests an object has had, and the more lately, the likelier the next."""
    guess: Table = (0.08 + 0.1 * GROUP)[:, None] / (BAND_STARTS + 8)
    return guess


def pool(counts: Sequence[Sequence[float]]) -> Table:
    """Corrects the guess by coarse sets of cells and then by finer ones, so none is left empty."""
    requests, ticks = np.reshape(counts, (len(counts), 2, GROUPS * PLACES, BANDS)).swapaxes(0, 1)
    by_gap = np.where(GROUP == 0, -1, PLACE)
    hazards = first_guess()
    for sets in (0 * GROUP, GROUP, by_gap, GROUP * PLACES + PLACE) * ROUNDS:
        expected = ticks * hazards
        weights = 1 / (requests + expected + REQUESTS_FOR_A_SAY)
        seen, foreseen = (requests * weights).sum(0), (expected * weights).sum(0)
        for number in np.unique(sets):
            rows = sets == number
            hazards[rows] *= (seen[rows].sum(0) + 1) / (foreseen[rows].sum(0) + 1)
    return hazards


def bend(pooled: Table, shape: Shape) -> Table:
    logs = np.log(pooled).reshape(GROUPS, PLACES, BANDS)
    usual = logs[1:, :PLACES_WITH_GAPS].mean(1, keepdims=True)
    logs[1:] = usual + shape.gap_share * (logs[1:] - usual)
    ages = np.log(np.maximum(BAND_STARTS / (TICKS_PER_TURNOVER / 2), 1))
    logs[0] += shape.optimism_at_first * ages + np.log(shape.scale_at_first)
    logs[1:] += shape.optimism_later * ages
    bent: Table = np.exp(logs).reshape(pooled.shape)
    return bent


def as_text(hazards: Table) -> str:
    """Two digits are enough, and keep the result the same on every machine."""
    return ",".join(f"{hazard:.1e}" for hazard in hazards.flat)


def fit(counts: Sequence[Sequence[float]]) -> str:
    """From what gate_bench.c counted in each case."""
    return as_text(bend(pool(counts), Shape()))
