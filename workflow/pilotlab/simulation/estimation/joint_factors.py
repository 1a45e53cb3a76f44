"""`interpolation: joint` with true covariances that tie the antennas together.

Each link is a sum of terms, each a pattern over the places times a response at the array, with a
coefficient of variance one. The station estimates those coefficients.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Integer, adjoint, power
from pilotlab.model.grid import Grid, Places
from pilotlab.numerics.linalg import inverse_roots
from pilotlab.simulation.channels.arrivals import arrivals, clusters_of
from pilotlab.simulation.channels.grid import (
    as_more_blocks,
    frequency_modes,
    grid_of,
    paths_of,
    time_modes,
    turns,
)
from pilotlab.simulation.channels.links import Links
from pilotlab.simulation.channels.model import ChannelModel
from pilotlab.simulation.covariances.residuals import ChannelEstimates, Full
from pilotlab.simulation.deployment.given import MOST_CLUSTERS
from pilotlab.simulation.estimation.observation import Observation

MOST_TERMS = 6000  # at a station
_NEGLIGIBLE = 1e-6  # of the noise, over all pilots; and of the strongest term of its link


class Terms(NamedTuple):
    """Those of one station's links, user after user."""

    users: Integer
    in_time: Complex  # (term, T)
    in_frequency: Callable[[Integer], Complex]  # from subcarriers to (term, subcarrier)
    responses: Complex  # (term, M), at the pilots' powers


def most_terms(model: ChannelModel, users: int) -> int:
    network = model.network
    if model.gain_map and model.gain_map.has_clusters:
        return users * time_modes(network).shape[1] * MOST_CLUSTERS
    modes = frequency_modes(network).shape[1] if model.fading.scattered_share(network) else 0
    return users * time_modes(network).shape[1] * (model.most_waves + modes * network.antennas)


def terms_at(links: Links, station: int) -> Terms:
    links, network = replace(links, stations=links.stations[station, None]), links.network
    grid, users = grid_of(network), links.gains.shape[-1]
    # A path has the flat pattern, which is the first. The scattered part has those of its modes.
    patterns, parts = np.ones((grid.subcarriers, 1)), []
    if links.share < 1 or clusters_of(links):
        responses, delays = paths_of(links)
        parts.append((responses[0], delays[0], np.zeros(delays[0].shape, int)))
    if links.share > 0 and not clusters_of(links):
        patterns = np.hstack([patterns, frequency_modes(network)])
        powers, directions = np.linalg.eigh(links.scattering.at_antennas()[0])
        roots = np.sqrt(powers.clip(min=0))[..., None] * adjoint(directions)
        modes = np.tile(np.arange(1, patterns.shape[1]).repeat(network.antennas), (users, 1))
        delays = np.broadcast_to(arrivals(links).scattered[0, 0, :, None], modes.shape)
        parts.append((np.tile(roots, (1, patterns.shape[1] - 1, 1)), delays, modes))
    responses, delays, modes = (np.concatenate(each, axis=1) for each in zip(*parts, strict=True))
    responses = responses * np.sqrt(links.drop.powers[0])[:, None, None]
    if links.array_errors is not None:
        responses *= links.array_errors[0, 0]

    in_time = time_modes(network).T
    energies = (power(responses).sum(axis=-1) * power(patterns).mean(axis=0)[modes])[..., None]
    energies = energies * power(in_time).mean(axis=1)
    strongest = energies.max(axis=(1, 2), keepdims=True)
    least = _NEGLIGIBLE * strongest.clip(max=network.training_noise / math.prod(grid.tiles))
    user, term, mode = np.nonzero(energies > least)
    return Terms(
        user,
        in_time[mode],
        lambda at: patterns[at].T[modes[user, term]] * turns(grid, delays[user, term], at),
        responses[user, term],
    )


class _Posterior:
    """Of the coefficients at one station, given so many of the pilot symbols."""

    def __init__(self, grid: Grid, terms: Terms, codes: Complex, count: int, noise: float) -> None:
        sent = (
            grid.sent(codes)[terms.users, :count]
            * terms.in_time[:, grid.pilot_symbols[:count], None]
        )
        self._sent = (sent * terms.in_frequency(grid.pilot_subcarriers)[:, None]).reshape(
            len(sent), -1
        )
        precision = (self._sent.conj() @ self._sent.T) * (
            terms.responses.conj() @ terms.responses.T
        )
        precision /= noise
        np.einsum("ii->i", precision)[:] *= 1 + 1e-13
        np.einsum("ii->i", precision)[:] += 1
        self._terms, self._noise, self.root = terms, noise, inverse_roots(precision)

    def means(self, received: Complex) -> Complex:
        """From Y (B, pilot place, M) to (B, term)."""
        despread = self._sent.conj() @ received[:, : self._sent.shape[1]]
        matched = np.vecdot(self._terms.responses, despread) / self._noise
        return matched @ self.root.conj() @ self.root.T


def by_true_terms(
    links: Links, seen: Observation, places: Places, is_causal: bool
) -> ChannelEstimates:
    grid, (blocks, stations, _, antennas) = grid_of(seen.network), seen.received.shape
    usable, users = grid.usable_symbols(places.symbols, is_causal), seen.pilots.shape[-1]
    channels = np.zeros((blocks, stations, users, len(usable), antennas), complex)
    pieces = []  # a station, a user, some places, its terms there, and their errors' covariance
    for station in range(stations):
        terms = terms_at(links, station)
        factors = (terms.in_time[:, places.symbols] * terms.in_frequency(places.subcarriers)).T
        for count in np.unique(usable):
            posterior = _Posterior(
                grid, terms, seen.pilots[0, 0], count, seen.network.training_noise
            )
            means, chosen = posterior.means(seen.received[:, station]), usable == count
            for user in np.unique(terms.users):
                its = terms.users == user
                at = factors[chosen][:, its]
                responses = terms.responses[its]
                root = posterior.root[its]
                channels[:, station, user, chosen] = (means[:, None, its] * at) @ responses
                pieces.append((station, user, chosen, at, responses, root.conj() @ root.T))

    def residual(estimated: Boolean, ignored: Boolean, wanted: Any) -> Full:
        numbers = np.arange(stations)[wanted].tolist()
        masks = [np.broadcast_to(mask, (len(numbers), users)) for mask in (estimated, ignored)]
        total = np.zeros((len(usable), len(numbers), antennas, antennas), complex)
        for station, user, chosen, at, responses, errors in pieces:
            if station in numbers:
                is_estimated, is_ignored = (mask[numbers.index(station), user] for mask in masks)
                rows = at[..., None] * responses
                among = is_estimated * errors + is_ignored * np.eye(len(errors))
                total[chosen, numbers.index(station)] += adjoint(rows) @ (among @ rows)
        return Full(np.tile(total, (blocks, 1, 1, 1))).plus(
            1e-13 * np.tile(total.trace(0, 2, 3).real, (blocks, 1))[..., None]
        )

    return ChannelEstimates(as_more_blocks(channels), residual)
