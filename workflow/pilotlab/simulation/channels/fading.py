"""The table of fading models. A channel is steady plane waves plus scattered fading."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pilotlab.model.array_types import Complex, Integer
from pilotlab.model.network import Network
from pilotlab.model.options import Option, Part, choice
from pilotlab.model.values import number, optional
from pilotlab.numerics import kernels
from pilotlab.simulation.channels import scattering
from pilotlab.simulation.channels.arrays import ROWS, TILT, YAW, radians_by_station
from pilotlab.simulation.channels.covariances import Covariances
from pilotlab.simulation.channels.exponential import (
    CORRELATION_FACTOR,
    exponential,
    exponential_rows,
)
from pilotlab.simulation.channels.factors import FactorCovariances
from pilotlab.simulation.channels.plane_waves import (
    PlaneWaves,
    lines_of_sight,
    plane_waves,
    traced_paths,
)
from pilotlab.simulation.channels.radio import AMPLITUDE_ERROR
from pilotlab.simulation.channels.real_basis import real_responses
from pilotlab.simulation.channels.samples import draw_samples, sample_covariances
from pilotlab.simulation.channels.scattering import ANGULAR_SPREAD, ELEVATION_SPREAD
from pilotlab.simulation.channels.toeplitz import ToeplitzCovariances
from pilotlab.simulation.deployment.interface import LargeScaleFading


class _RicianFactor(Option[float | None]):
    """A line of sight has a direction, so with one the array's orientation matters."""

    def needs(self, value: float | None) -> Iterable[Option[Any]]:
        return () if value is None else self.may_need()

    def may_need(self) -> Iterable[Option[Any]]:
        return YAW, TILT


RICIAN_FACTOR = _RicianFactor(
    "rician_factor_db", None, optional(number(-100, 100)), title="Rician factor, κ (dB)"
)
DIFFUSE_SHARE = Option("diffuse_share", 0.0, number(0, 1))


def rayleigh(rng: np.random.Generator, network: Network, sight_lines: Complex) -> Complex:
    """Independent CN(0, 1) fading at every antenna; (D, J, N, M)."""
    return kernels.normals.complex_normal(rng, *sight_lines.shape, network.antennas)


@dataclass(frozen=True)
class Fading(Part[Callable[[np.random.Generator, Network, Complex], Complex]]):
    """`run` draws the scattered fading at unit power, from sight lines in the array's own axes.

    Only a model that allows the shortcut is taken to be white.
    """

    # The first row of that fading's covariance for each sight line, if that is Toeplitz.
    first_rows: Callable[[Network, Complex], Complex] | None = None
    is_traced: bool = False  # its plane waves are a map's paths, and not a line of sight
    is_given: bool = False  # it picks among a map's channels, and does not `run`


_OF_SCATTERING = (ANGULAR_SPREAD, RICIAN_FACTOR, ROWS, YAW, TILT)

FADING_MODELS = {
    "rayleigh": Fading(rayleigh, "Rayleigh fading", (RICIAN_FACTOR, ROWS), allows_shortcut=True),
    "local_scattering": Fading(
        scattering.local_scattering,
        "local scattering",
        (*_OF_SCATTERING, ELEVATION_SPREAD),
        scattering.local_rows,
    ),
    "small_angle_scattering": Fading(
        scattering.small_angle_scattering,
        "small angles",
        _OF_SCATTERING,
        scattering.small_angle_rows,
    ),
    "paths": Fading(rayleigh, "traced paths", (DIFFUSE_SHARE, ROWS, YAW, TILT), is_traced=True),
    "exponential": Fading(
        exponential,
        "exponential correlation",
        (CORRELATION_FACTOR, *_OF_SCATTERING[1:]),
        exponential_rows,
    ),
    "given": Fading(rayleigh, "given channels", (ROWS,), is_given=True),
}
FADING = choice("fading", FADING_MODELS, stored_at_default=True)
# No config sets this. With a user's own fading, a network stores the arguments that it asks for.
OWN_FADING: Option[tuple[str, ...] | None] = Option("own_fading", None, lambda asks: None)
_OWN_MODEL = Fading(rayleigh, "your own")  # whose channels are always drawn from its covariances


def fading_of(network: Network) -> Fading:
    return FADING.chosen(network) if network[OWN_FADING] is None else _OWN_MODEL


def is_traced(network: Network) -> bool:
    return fading_of(network).is_traced


def has_angular_spread(network: Network) -> bool:
    return fading_of(network).first_rows is not None


def is_given(network: Network) -> bool:
    return fading_of(network).is_given


def has_angles(network: Network) -> bool:
    """Whether the fading favours some directions."""
    return not fading_of(network).allows_shortcut or network[RICIAN_FACTOR] is not None


def has_unequal_antennas(network: Network) -> bool:
    """Whether a link's mean power may differ from antenna to antenna, in a built-in model."""
    return is_given(network) or bool(network[AMPLITUDE_ERROR])


def is_correlated(network: Network) -> bool:
    """Whether a link's covariance may be other than a multiple of I."""
    return has_angles(network) or has_unequal_antennas(network)


def is_gaussian(network: Network) -> bool:
    """Whether the fading is known to be Gaussian with mean zero, so that covariances tell all."""
    model = fading_of(network)
    return (model.allows_shortcut or bool(model.first_rows)) and scattered_share(network) == 1


def needs_bearings(network: Network) -> bool:
    if (asks := network[OWN_FADING]) is not None:
        return not {"bearing", "distance"}.isdisjoint(asks)
    return has_angles(network) and not (is_traced(network) or is_given(network))


def has_covariances(network: Network) -> bool:
    """Whether the model says what its covariances are, and does not only draw channels."""
    model = fading_of(network)
    is_explicit = model.is_traced or model.is_given or model is _OWN_MODEL
    return is_explicit or model.allows_shortcut or bool(model.first_rows)


def scattered_share(network: Network) -> float:
    if is_traced(network):
        return network[DIFFUSE_SHARE]
    factor_db = network[RICIAN_FACTOR]
    return 1 if factor_db is None else 1 / (1 + 10 ** (factor_db / 10))


def sight_lines_at_arrays(network: Network, links: LargeScaleFading) -> Complex:
    """Return them in each array's own axes, and in metres if an elevation depends on that."""
    lines = links.sight_lines
    lines = lines if network[ELEVATION_SPREAD] is None else lines * links.unit_m
    if not network[YAW]:
        return lines
    return np.asarray(lines * np.exp(-1j * radians_by_station(network, YAW))[:, None])


def scattering_rows(network: Network, links: LargeScaleFading) -> Complex:
    """Return the first row of each link's Toeplitz covariance, at unit power; (D, J, N, M)."""
    first_rows, lines = fading_of(network).first_rows, sight_lines_at_arrays(network, links)
    assert first_rows is not None
    parts = np.array_split(lines.ravel(), 1 + lines.size * network.antennas // 4000)
    return np.concatenate([first_rows(network, part) for part in parts]).reshape(*lines.shape, -1)


def steady_waves(
    network: Network, links: LargeScaleFading, stations: Integer, share: float | None = None
) -> PlaneWaves:
    """From these stations to every user, in the order (drop, station, user).

    They have a `share` of each link's gain, by default all that is not scattered.
    """
    paths = (traced_paths if is_traced(network) else lines_of_sight)(network, links, stations)
    share = 1 - scattered_share(network) if share is None else share
    return plane_waves(network, paths, stations, share * links.gains[:, stations])


def draw_scattered(rng: np.random.Generator, network: Network, links: LargeScaleFading) -> Complex:
    """The part of H (D, J, N, M) that is not steady waves."""
    if is_given(network):
        return draw_samples(rng, links)
    scattered = fading_of(network).run(rng, network, sight_lines_at_arrays(network, links))
    return kernels.products.scaled_rows(scattered, np.sqrt(scattered_share(network) * links.gains))


def draw_channels(rng: np.random.Generator, network: Network, links: LargeScaleFading) -> Complex:
    """H (D, J, N, M) in one fading block of each drop, at an ideal radio."""
    share = scattered_share(network)
    parts = [draw_scattered(rng, network, links)] if share > 0 else []
    if share < 1:
        waves = steady_waves(network, links, np.arange(network.cells))
        steady = waves.channels(network, 2 * np.pi * rng.random(len(waves.amplitudes)))
        parts.append(steady.reshape(*links.gains.shape, -1))
    return sum(parts[1:], parts[0])


def covariances_at(network: Network, links: LargeScaleFading, station: int) -> Covariances:
    """Return the covariances of all users of one drop, as one station sees them."""
    if is_given(network):
        return sample_covariances(links, station)
    share, first_rows = scattered_share(network), fading_of(network).first_rows
    scattered, waves = share * links.gains[0, station], None
    if share < 1 or not first_rows:
        waves = real_responses(steady_waves(network, links, np.array([station])).factors(network))
        if not first_rows:
            return FactorCovariances(waves, scattered)
    rows = first_rows(network, sight_lines_at_arrays(network, links)[0, station])
    return ToeplitzCovariances(scattered, rows, waves)
