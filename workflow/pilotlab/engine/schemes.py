"""Step 4 of a drop: stations → beams V (D, J, T, K), before their columns are normalised."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pilotlab.engine import kernels
from pilotlab.engine.gains import GAINS, estimated_gains
from pilotlab.engine.groups import GROUP_A, group_a
from pilotlab.engine.linalg import column_power, pinv_columns, right_solve
from pilotlab.engine.stations import KNOWN_CODES, Stations
from pilotlab.model.arrays import Boolean, Complex, adjoint, power
from pilotlab.model.options import Option, Options, Part
from pilotlab.model.values import number

BETA = Option("beta", 0.0, number(0, 1), title="β", stored_at_default=True)


@dataclass(frozen=True)
class Beams:
    vectors: Complex
    rank_deficient: Boolean | None = None  # (D, J): the matrix to invert had dependent rows


def _least_squares_estimates(stations: Stations) -> Complex:
    """P_own⁺·Y, (D, J, K, T)."""
    rows = adjoint(stations.own_pilots)
    return adjoint(pinv_columns(rows, stations.users, rows)[0]) @ stations.received


def mr(stations: Stations, options: Options) -> Beams:
    """Maximum ratio: V = (P_own⁺·Y)ᴴ."""
    return Beams(adjoint(_least_squares_estimates(stations)))


def local_zf(stations: Stations, options: Options) -> Beams:
    """The paper's baseline: V = pinv(P_own⁺·Y)."""
    estimates = _least_squares_estimates(stations)
    return Beams(*pinv_columns(estimates, stations.users, adjoint(stations.own_pilots)))


def full_pilot_zf(stations: Stations, options: Options) -> Beams:
    """Null every pilot dimension: V = pinv(Y)·P_own."""
    return Beams(right_solve(stations.received, stations.own_pilots))


def _own_codes_are_unitary(stations: Stations) -> bool:
    codes, symbols = stations.own_pilots, stations.network.pilot_length
    return stations.users == symbols and bool(
        power(adjoint(codes) @ codes - np.eye(symbols)).max() < 1e-26
    )


def nulling_zf(stations: Stations, options: Options) -> Beams:
    """The paper's proposal: V is the own users' columns of pinv(Ĥᵃ), where

    Ĥᵃ = Ĝᵃ·Pᵃᴴ·(Pᵃ·Ĝᵃ·Pᵃᴴ + β·Pᵇ·Ĝᵇ·Pᵇᴴ + σᵤ²·I)⁻¹·Y.
    """
    if options[BETA] == 0 and _own_codes_are_unitary(stations):
        # Ĥᵃ is then a diagonal matrix times P_ownᴴ·Y, whatever the gains.
        vectors = full_pilot_zf(stations, options).vectors
        return Beams(vectors, np.zeros(vectors.shape[:2], dtype=bool))
    gains = estimated_gains(stations, options)
    group = group_a(stations, gains, options)
    members = np.where(group >= 0, group, group[..., :1])  # padding repeats a user, at zero gain
    member_gains = np.take_along_axis(gains, members, axis=-1)
    weights = options[BETA] * gains
    np.put_along_axis(weights, members, member_gains, axis=-1)
    member_gains *= group >= 0

    codes = stations.pilots_of(members)
    root = kernels.covariance.root(stations.pilots, weights, stations.network.uplink_noise)
    whiten = kernels.covariance.whiten
    estimates = adjoint(whiten(root, codes)) @ whiten(root, stations.received)
    estimates *= member_gains[..., None]
    return Beams(*pinv_columns(estimates, stations.users, adjoint(codes), member_gains))


def multicell_mmse(stations: Stations, options: Options) -> Beams:
    """V = (ĤᴴĤ + (e + σ_d²)·I)⁻¹·Ĥ_ownᴴ.

    Ĥ = Ĝ·Pᴴ·R⁻¹·Y estimates all N users, and e = Σ (ĝ − ĝ²·pᴴR⁻¹p) sums the error variances.
    """
    network = stations.network
    gains = estimated_gains(stations, options)
    root = kernels.covariance.root(stations.pilots, gains, network.uplink_noise)
    whitened = kernels.covariance.whiten(root, stations.pilots[:, None] * gains[:, :, None])
    estimates = adjoint(whitened) @ kernels.covariance.whiten(root, stations.received)
    errors = (gains - column_power(whitened)).clip(min=0).sum(axis=-1)
    loading = errors + network.downlink_noise_for(stations.users)

    # ĤᴴĤ + λ·I is λ times a covariance with Ĥᴴ for pilots, so the same stable factor serves.
    drops, cells, known, columns = estimates.shape
    rows = adjoint(estimates).reshape(drops * cells, columns, known)
    weights = np.broadcast_to(1 / loading.reshape(-1, 1, 1), (drops * cells, 1, known))
    factor = kernels.covariance.root(rows, weights, 1.0).reshape(drops, cells, columns, columns)
    own = adjoint(estimates[:, np.arange(cells)[:, None], stations.own])
    return Beams(right_solve(adjoint(factor), kernels.covariance.whiten(factor, own)))


@dataclass(frozen=True)
class Scheme(Part[Callable[[Stations, Options], Beams]]):
    in_row_space: bool = True  # of Y, so that L may stand for Y


SCHEMES = {
    "nulling_zf": Scheme(nulling_zf, "nulling ZF", (BETA, GAINS, GROUP_A, KNOWN_CODES)),
    "local_zf": Scheme(local_zf, "local ZF"),
    "mr": Scheme(mr, "maximum ratio"),
    "full_pilot_zf": Scheme(full_pilot_zf, "full-pilot ZF"),
    "multicell_mmse": Scheme(multicell_mmse, "multicell MMSE", (GAINS, KNOWN_CODES)),
}
