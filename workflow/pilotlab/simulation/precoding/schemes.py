"""The table of schemes. Each gives beams V (D, J, T, K), whose columns are normalised later."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, adjoint, power
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Option, Options, Part
from pilotlab.model.values import number
from pilotlab.numerics import kernels
from pilotlab.numerics.linalg import pinv_columns, right_solve
from pilotlab.simulation.estimation.beliefs import estimated_gains, estimates
from pilotlab.simulation.estimation.channel_estimates import Residual, ResidualCovariance
from pilotlab.simulation.estimation.gains import GAINS
from pilotlab.simulation.estimation.stations import CORRELATION, KNOWN_CODES, Stations
from pilotlab.simulation.measures.links import link_noise
from pilotlab.simulation.precoding.group_a import GROUP_A, group_a
from pilotlab.simulation.precoding.regularised import regularised

BETA = Option("beta", 0.0, number(0, 1), title="β", stored_at_default=True, knows=Knowledge.NOTHING)


@dataclass(frozen=True)
class Beams:
    vectors: Complex
    rank_deficient: Boolean | None = None  # (D, J): the matrix to invert had dependent rows


def _least_squares_estimates(stations: Stations) -> Complex:
    """P_own⁺·Y, (D, J, K, T)."""
    rows = adjoint(stations.own_pilots)
    return adjoint(pinv_columns(rows, stations.users, rows)[0]) @ stations.received


def mr(stations: Stations, options: Options) -> Beams:
    """Maximum ratio: V = Ĥ_ownᴴ, where Ĥ_own is P_own⁺·Y if the correlation is unknown."""
    if options[CORRELATION] != "unknown":
        return Beams(adjoint(stations.own_rows(estimates(stations, options).channels)))
    return Beams(adjoint(_least_squares_estimates(stations)))


def local_zf(stations: Stations, options: Options) -> Beams:
    """The paper's baseline: V = pinv(Ĥ_own), with the Ĥ_own of `mr`."""
    if options[CORRELATION] != "unknown":
        own = stations.own_rows(estimates(stations, options).channels)
        norms = np.linalg.norm(own, axis=-1)
        return Beams(*pinv_columns(own, stations.users, own / norms[..., None], norms))
    own = _least_squares_estimates(stations)
    return Beams(*pinv_columns(own, stations.users, adjoint(stations.own_pilots)))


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
    root = kernels.cholesky.root(stations.pilots, weights, stations.network.training_noise)
    whiten = kernels.cholesky.whiten
    rows = adjoint(whiten(root, codes)) @ whiten(root, stations.received)
    rows *= member_gains[..., None]
    return Beams(*pinv_columns(rows, stations.users, adjoint(codes), member_gains))


def _among_own(stations: Stations, options: Options, nuisance: Residual) -> Beams:
    own = stations.own_rows(estimates(stations, options).channels)
    everyone = np.broadcast_to(np.arange(stations.users), stations.own.shape)
    loading = nuisance.plus(link_noise(stations.network, stations.users, options))
    return Beams(regularised(own, everyone, loading, stations.network.pilot_length))


def rzf(stations: Stations, options: Options) -> Beams:
    """Regularised zero-forcing: V = (Ĥ_ownᴴĤ_own + σ²I)⁻¹·Ĥ_ownᴴ, σ² being the link's noise."""
    return _among_own(stations, options, ResidualCovariance(np.zeros((1, 1))))


def single_cell_mmse(stations: Stations, options: Options) -> Beams:
    """V = (Ĥ_ownᴴĤ_own + Σ_own Cₙ + Σ_others Rₙ + σ²I)⁻¹·Ĥ_ownᴴ."""
    return _among_own(stations, options, estimates(stations, options).beyond_own)


def multicell_mmse(stations: Stations, options: Options) -> Beams:
    """V = (ĤᴴĤ + Σ Cₙ + σ²I)⁻¹·Ĥ_ownᴴ, over the estimates and errors of all N users."""
    network, found = stations.network, estimates(stations, options)
    loading = found.errors.plus(link_noise(network, stations.users, options))
    return Beams(regularised(found.channels, stations.own, loading, network.pilot_length))


@dataclass(frozen=True)
class Scheme(Part[Callable[[Stations, Options], Beams]]):
    in_row_space: bool = True  # of Y, so that L may stand for Y
    takes_error_covariance: bool = False  # as whole matrices, which may be large
    in_own_span: bool = False  # of the estimates of the station's own users


_ESTIMATING = (GAINS, KNOWN_CODES, CORRELATION)

SCHEMES = {
    "nulling_zf": Scheme(
        nulling_zf, "nulling ZF", (BETA, GAINS, GROUP_A, KNOWN_CODES), knows=Knowledge.NOTHING
    ),
    "local_zf": Scheme(
        local_zf, "local ZF", (CORRELATION,), in_own_span=True, knows=Knowledge.NOTHING
    ),
    "mr": Scheme(mr, "maximum ratio", (CORRELATION,), in_own_span=True, knows=Knowledge.NOTHING),
    "full_pilot_zf": Scheme(full_pilot_zf, "full-pilot ZF", knows=Knowledge.NOTHING),
    "multicell_mmse": Scheme(
        multicell_mmse, "multicell MMSE", _ESTIMATING, knows=Knowledge.NOTHING
    ),
    "single_cell_mmse": Scheme(
        single_cell_mmse, "single-cell MMSE", _ESTIMATING, knows=Knowledge.NOTHING
    ),
    "rzf": Scheme(rzf, "regularised ZF", _ESTIMATING, in_own_span=True, knows=Knowledge.NOTHING),
}
