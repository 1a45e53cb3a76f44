"""The powers that maximise a cellular drop's least rate, by the bound that will score them.

docs/reference/power.md has the method.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real, power
from pilotlab.model.case import Case
from pilotlab.simulation.measures.bounds import BOUND, ReceivedPowers
from pilotlab.simulation.measures.links import LINK
from pilotlab.simulation.power.beam_statistics import BeamStatistics, Solution
from pilotlab.simulation.power.max_min import max_min

_TOLERANCE, _MOST_STEPS = 1e-4, 60  # the first is of the least SINR
_WHOLE_STEPS = 8  # after these the iteration may be swinging, so it goes on in half steps
_LEAST_SHARE = 1e-3  # of the model's SINR. A bound of zero would say nothing of the power needed.
_WAYS = 1, 0.75, 0.5, 0.25  # from equal powers towards the solution, in decibels
_RESAMPLES, _LONGEST_RESAMPLE, _STANDARD_ERRORS = 32, 250, 4


@dataclass(frozen=True)
class FittingBlocks:
    """What beams of power 1 deliver in each of R fading blocks, over the noise."""

    heard: Real  # [block, sender, receiver], without each user's own signal
    amplitudes: Complex  # (R, J, beam, user), inside each cell
    norms: Real | None  # (R, J, K), of an uplink's beams that keep their scale

    def scorer(self, case: Case, powers: Real) -> Callable[[Integer], Real]:
        """Return the function from sets of blocks (D, n), to the SINRs (D, N) that they score."""
        blocks, cells, users, _ = self.amplitudes.shape
        by_cell, each = powers.reshape(cells, users), np.arange(cells)
        # The downlink's amplitudes grow with the beam's power, and the uplink's with the user's.
        senders = by_cell[:, :, None] if case.options[LINK] == "downlink" else by_cell[:, None]
        amplitudes = self.amplitudes * np.sqrt(senders)
        heard = self.heard.reshape(blocks, cells, users, cells, users)
        own_cell = np.einsum("jk,jrkn->rjn", by_cell, heard[:, each, :, each])
        other_cell = ((powers @ self.heard).reshape(own_cell.shape) - own_cell).clip(min=0)
        parts = np.array([power(amplitudes.diagonal(0, 2, 3)), own_cell, other_cell])

        def score(chosen: Integer) -> Real:
            norms = None if self.norms is None else self.norms[chosen]
            received = ReceivedPowers(
                parts[:, chosen], np.zeros(0), amplitudes[chosen], None, norms
            )
            sinr = BOUND.chosen(case.options).run(received, case.network, case.options)
            return sinr.reshape(len(chosen), -1)

        return score


def _equalise(model: BeamStatistics, blocks: FittingBlocks, case: Case) -> Solution:
    """Solve the model again and again, each time with the signals that give it the scored SINRs."""
    all_blocks, is_heard = np.arange(len(blocks.heard))[None], model.signal > 0
    powers, corrections = np.ones(len(is_heard)), np.ones(len(is_heard))
    for step in range(_MOST_STEPS if is_heard.any() else 0):
        scored = blocks.scorer(case, powers)(all_blocks)[0, is_heard]
        if step and scored.max() <= scored.min() * (1 + _TOLERANCE):
            return Solution(powers)
        wanted = (scored / model.sinr(powers)[is_heard]).clip(min=_LEAST_SHARE)
        corrections[is_heard] *= (wanted / corrections[is_heard]) ** (
            1 if step < _WHOLE_STEPS else 0.5
        )
        powers = max_min(replace(model, signal=model.signal * corrections)).powers
    return Solution(powers, has_converged=not is_heard.any())


def raise_least_rate(
    model: BeamStatistics, blocks: FittingBlocks, case: Case, rng: np.random.Generator
) -> Solution:
    """Go as far from equal powers towards the solution as surely raises the least rate.

    The solution brings every user down to the least one. With the sampling errors of the fit and of
    the scored blocks, somebody then falls below it. Resampling the blocks shows by how much.
    """
    solution, count = _equalise(model, blocks, case), len(blocks.heard)
    # So many blocks have the variance of the fit and of the score together.
    length = min(round(1 / (1 / case.realisations + 1 / count)), _LONGEST_RESAMPLE)
    resamples = rng.integers(count, size=(max(_RESAMPLES, 2 * count // length), length))

    def least_rates(powers: Real) -> Real:
        sinr = blocks.scorer(case, powers)(resamples)
        return np.asarray(np.log1p(sinr.min(axis=1, where=model.signal > 0, initial=1e300)))

    at_equal_powers = least_rates(np.ones_like(solution.powers))
    for powers in (model.filled(solution.powers**way) for way in _WAYS):
        gains = least_rates(powers) - at_equal_powers
        if gains.mean() > _STANDARD_ERRORS * gains.std() * np.sqrt(length / count):
            return replace(solution, powers=powers)
    return Solution(np.ones_like(solution.powers))
