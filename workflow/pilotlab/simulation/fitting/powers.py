"""The powers of the data: of each beam on the downlink, or of each user on the uplink.

`max_min` raises the least rate by the bound that will score it. See docs/reference/power.md.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pilotlab.model.array_types import Integer, Real, power
from pilotlab.model.costs import Cost
from pilotlab.simulation.fitting.weights import by_moments
from pilotlab.simulation.measures.bounds import Reception
from pilotlab.simulation.measures.moments import beam_statistics, statistics_of_slots
from pilotlab.simulation.measures.outcome import Control, Measure, Results
from pilotlab.simulation.measures.rate import delivered, reception
from pilotlab.simulation.power.beam_statistics import BeamStatistics, Solution
from pilotlab.simulation.power.downlink import DOWNLINK_POWER
from pilotlab.simulation.power.max_min import max_min

NO_SIGNAL_DB = -10  # a user whose best SINR is below this counts as having almost no signal
_WHOLE_STEPS = 8  # after these the iteration may be swinging, so it goes on in half steps
_LEAST_SHARE = 1e-3  # of the model's SINR. A bound of zero would say nothing of the power needed.
_WAYS = 1, 0.75, 0.5, 0.25  # from equal powers towards the solution, in decibels
_TOLERANCE, _MOST_STEPS = 1e-4, 60  # the first is of the least SINR
_RESAMPLES, _LONGEST_RESAMPLE, _STANDARD_ERRORS = 32, 250, 4

# From powers (N,) and sets of the fitting blocks (D, n), to the SINRs (D, N) that each set scores.
Scorer = Callable[[Real, Integer], Real]


def _as_fields(solution: Solution, statistics: BeamStatistics, control: Control) -> Results:
    powers = solution.powers.reshape(1, -1, control.case.users)
    found = {"unconverged": np.array([not solution.has_converged], np.int8)}
    if control.link.is_uplink:
        return found | {"uplink_data_power": powers}
    is_starved = control.case.options[
        DOWNLINK_POWER
    ] == "max_min" and statistics.best_sinr.min() < 10 ** (NO_SIGNAL_DB / 10)
    return found | {"downlink_power": powers, "starved": np.array([is_starved], np.int8)}


def from_statistics(measured: Results, control: Control) -> Results:
    """Solve a policy's problem on the beams' moments."""
    statistics = statistics_of_slots(measured, control)
    assert control.policy is not None
    return _as_fields(control.policy.solve(statistics, control.drop), statistics, control)


def _equalise(model: BeamStatistics, score: Scorer, blocks: int) -> Solution:
    """Solve the model again and again, each time with the signals that give it the scored SINRs."""
    is_heard = model.signal > 0
    powers, corrections = np.ones(len(is_heard)), np.ones(len(is_heard))
    for step in range(_MOST_STEPS if is_heard.any() else 0):
        scored = score(powers, np.arange(blocks)[None])[0, is_heard]
        if step and scored.max() <= scored.min() * (1 + _TOLERANCE):
            return Solution(powers)
        wanted = (scored / model.sinr(powers)[is_heard]).clip(min=_LEAST_SHARE)
        corrections[is_heard] *= (wanted / corrections[is_heard]) ** (
            1 if step < _WHOLE_STEPS else 0.5
        )
        powers = max_min(replace(model, signal=model.signal * corrections)).powers
    return Solution(powers, has_converged=not is_heard.any())


def raise_least_rate(measured: Results, control: Control) -> Results:
    """Go as far from equal powers towards the solution as surely raises the least rate.

    The solution brings every user down to the least one. With the sampling errors of the fit and of
    the scored blocks, somebody then falls below it. Resampling the blocks shows by how much.
    """
    amplitudes, energies, case = measured["amplitudes"][0], measured["energies"][0], control.case
    distortions = measured["distortions"][0] if "distortions" in measured else None
    distortion = 0 * amplitudes[0].real if distortions is None else power(distortions).mean(axis=0)
    model = beam_statistics(
        amplitudes.mean(axis=0), amplitudes.var(axis=0), energies.mean(axis=0), distortion, control
    )

    def score(powers: Real, chosen: Integer) -> Real:
        found = reception(
            control._replace(**_as_fields(Solution(powers), model, control)),
            amplitudes,
            energies,
            distortions,
        )
        sinr = control.bound.run(
            Reception.of({k: v[chosen] for k, v in found.items()}), case.network
        )
        return sinr.reshape(len(chosen), -1)

    solution, count = _equalise(model, score, len(amplitudes)), len(amplitudes)
    # So many blocks have the variance of the fit and of the score together.
    length = min(round(1 / (1 / case.realisations + 1 / count)), _LONGEST_RESAMPLE)
    resamples = control.drop.streams.of("resampling").integers(
        count, max(_RESAMPLES, 2 * count // length), length
    )[0]

    def least_rates(powers: Real) -> Real:
        return np.log1p(score(powers, resamples).min(axis=1, where=model.signal > 0, initial=1e300))

    equal = np.ones_like(solution.powers)
    at_equal_powers = least_rates(equal)
    for powers in (model.filled(solution.powers**way) for way in _WAYS):
        gains = least_rates(powers) - at_equal_powers
        if gains.mean() > _STANDARD_ERRORS * gains.std() * np.sqrt(length / count):
            return _as_fields(replace(solution, powers=powers), model, control)
    return _as_fields(Solution(equal), model, control)


BY_STATISTICS = by_moments(from_statistics)
LEAST_RATE = Measure(
    delivered,
    "the blocks that max_min is fitted on",
    finish=raise_least_rate,
    cost=lambda sizes: Cost(
        fixed=5 * sizes.blocks * sizes.users**2,
        drop_ns=100 * sizes.blocks * sizes.users * sizes.own_users,
    ),
)
