"""Undo the timing errors of a station's own users, by turning the codes that it expects of them.

A user that is late by δ turns its code by θ = −2π·δ·Δf from symbol to symbol. Every estimator and
scheme then works as before, from the turned codes. docs/reference/radios.md describes the method.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pilotlab.model.array_types import Complex, Real, adjoint, power
from pilotlab.model.costs import total_of
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.needs import Need
from pilotlab.model.options import Part, choice
from pilotlab.simulation.channels.radio import (
    FREQUENCY_STEP,
    largest_turn,
    symbol_places,
)
from pilotlab.simulation.estimation.calibration import calibrated_bins
from pilotlab.simulation.estimation.learned import cost_of_learning, distinct_users
from pilotlab.simulation.estimation.observation import Observation
from pilotlab.simulation.estimation.sparse_bayes import BinSolver

_STEPS = 14
_DAMPING = 0.8
_OWN_HEAD_START = 3.0  # a station's own users are likely to be among the strongest
_LEAST_POWER = 1e-3  # of the noise


def _pooled(values: Real, stride: int) -> Real:
    """Return each bin plus half of its two neighbours."""
    return np.asarray(values + (np.roll(values, stride, -1) + np.roll(values, -stride, -1)) / 2)


def _codes_to_fit(observation: Observation) -> Complex:
    """Return each station's distinct codes (B·J, Q, n), its own users' first, padded with zeros."""
    is_fitted = distinct_users(observation)
    order = np.argsort(-1 * is_fitted - observation.is_own, kind="stable")
    chosen = order[..., : is_fitted.sum(axis=-1).max()]
    codes = (
        observation.pilots_of(chosen) * np.take_along_axis(is_fitted, chosen, axis=-1)[:, :, None]
    )
    return codes.reshape(-1, *codes.shape[2:])


def _solve(columns: Complex, received: Complex, variances: Real) -> tuple[Complex, Real]:
    """Return cᴴC⁻¹y and cᴴC⁻¹c in each bin. Columns beyond the variances have no part in C."""
    every = np.pad(variances, ((0, 0), (0, columns.shape[2] - variances.shape[1]), (0, 0)))
    means = np.zeros((len(every), 2, *every.shape[1:]))
    matched, precisions, _ = BinSolver(columns, received).solve(means, every)
    return matched[:, 0] + 1j * matched[:, 1], precisions


def estimated(observation: Observation) -> Real:
    """Return θ of the own users, (B, J, K), from Y alone.

    In each angular bin y is taken to be Gaussian, with C = Σ vₙ·pₙ·pₙᴴ + I. A step is one of Fisher
    scoring for each θ, and one of MacKay's rule for the variances v.
    """
    network, users = observation.network, observation.users
    bins, places = calibrated_bins(observation), symbol_places(network)
    received = bins.to_bins(observation.received) / np.sqrt(observation.noise[..., None])
    received = received.reshape(-1, len(places), network.antennas)
    codes, largest = _codes_to_fit(observation), largest_turn(network)
    (drops, symbols, count), nominal = codes.shape, codes[..., :users].copy()
    weights = np.where(np.arange(count) < users, _OWN_HEAD_START, 1) / max(count / symbols, 1)
    variances = weights[:, None] * _pooled(power(adjoint(codes) @ received), bins.width) / 2
    turns, prior = np.zeros((drops, users)), 3 / largest**2  # the precision of a uniform θ
    for _ in range(_STEPS):
        variances += _LEAST_POWER
        codes[..., :users] = own = nominal * np.exp(1j * places * turns[:, None])
        slopes = 1j * places * own
        columns = np.concatenate([codes, slopes, own + slopes], axis=2)
        matched, precisions = _solve(columns, received, variances)
        of_own, (of_slopes, of_sums) = precisions[:, :users], np.split(precisions[:, count:], 2, 1)
        seen = 2 * (matched[:, :users].conj() * matched[:, count : count + users]).real
        expected = of_sums - of_own - of_slopes  # 2·Re pᴴC⁻¹p′
        score = (variances[:, :users] * (seen - expected)).sum(axis=-1) - prior * turns
        information = 2 * (variances[:, :users] ** 2 * of_own * of_slopes).sum(axis=-1) + prior
        turns = (turns + _DAMPING * score / information).clip(-largest, largest)
        variances *= _pooled(power(matched[:, :count]), bins.width)
        variances /= _pooled(precisions[:, :count], bins.width).clip(min=1e-300)
    return turns.reshape(*observation.received.shape[:2], users)


def known(observation: Observation) -> Real:
    """The true θ: a reference that no real station has."""
    return -2 * np.pi * observation.network[FREQUENCY_STEP] * observation.true("timing_errors")


def _correcting(find: Callable[[Observation], Real], title: str, **traits: Any) -> Part[Any]:
    reason = (
        "Estimates from those are solved once for a drop's codes, and `timing` changes the "
        "codes from block to block. Use correlation = learned, or leave timing out."
    )
    return Part(find, title, requires=(Need.CELLS,), rules_out={Need.COVARIANCES: reason}, **traits)


TIMINGS: dict[str, Part[Callable[[Observation], Real] | None]] = {
    "ignored": Part(None, "timing ignored", allows_shortcut=True),
    "estimated": _correcting(
        estimated, "estimated timing", cost=lambda sizes: total_of([cost_of_learning(sizes)] * 2)
    ),
    "known": _correcting(known, "true timing", knows=Knowledge.OWN_USERS),
}
TIMING = choice(
    "timing",
    TIMINGS,
    acts=largest_turn,
    takes="network.timing_error_s with pilot_spacing_hz, and an estimator other than perfect",
)


@dataclass(frozen=True)
class Retime:
    """The step after which each station expects its own users' codes as they are turned."""

    find: Callable[[Observation], Real] | None

    def __call__(self, observation: Observation) -> Observation:
        if not self.find:
            return observation
        turns = np.zeros((len(observation.received), *observation.is_own.shape))
        np.put_along_axis(turns, observation.own[None], self.find(observation), axis=-1)
        factors = np.exp(1j * symbol_places(observation.network) * turns[:, :, None])
        return replace(observation, pilots=observation.pilots * factors)
