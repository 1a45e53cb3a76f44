"""What the hardware does to the data. docs/reference/hardware.md has the formulas.

The data's symbols are Gaussian, so within a fading block Bussgang's theorem is exact for them.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pilotlab.model.array_types import Complex, Real, adjoint, power
from pilotlab.numerics import kernels
from pilotlab.numerics.linalg import antenna_powers, column_power
from pilotlab.simulation.hardware.front_end import ADC_BITS, STATION_EVM, USER_EVM
from pilotlab.simulation.measures.outcome import Control, Outcome, Results

_VALUES_AT_ONCE = 200_000


class Impaired(NamedTuple):
    """Some fading blocks' channels and beams, on all antennas of each station."""

    channels: Complex  # (B, J, N, M)
    channel_powers: Real
    beams: Complex  # (B, J, M, S), as they were formed
    effective_beams: Complex  # times the converters' gains in that block
    # Of the uplink's converters, each (B, J, 1, M): their inputs' powers, and their distortions'.
    converters: tuple[Real, Real] | None = None


def impaired(outcome: Outcome) -> Impaired:
    control, links = outcome.control, outcome.blocks.links
    channels, beams = outcome.blocks.at_antennas(outcome.beams.vectors)
    powers, sent = antenna_powers(channels), control.user_powers
    front_end = links.front_end_at(sent, control.noise)
    if not (control.link.is_uplink and front_end.converter):
        return Impaired(channels, powers, beams, beams)
    inputs = replace(front_end, heard=sent[:, None, None] @ powers).input_powers
    means = front_end.input_powers[:, :, None]
    gains, distortions = front_end.converter.at(inputs / means)
    return Impaired(channels, powers, beams, beams * gains.mT, (inputs, distortions * means))


def _by_the_arcsine_law(rows: Complex, beams: Complex) -> Real:
    """Return vᴴ·(arcsin N − N)·v/(π/2 − 1), where N is rowsᴴ·rows with ones on its diagonal."""
    flat, columns = (a.astype(np.complex64).reshape(-1, *a.shape[2:]) for a in (rows, beams))
    found, step = np.empty(columns.shape[::2]), max(_VALUES_AT_ONCE // rows.shape[-1] ** 2, 1)
    for start in range(0, len(flat), step):
        part = slice(start, start + step)
        correlations = adjoint(flat[part]) @ flat[part]
        np.einsum("nii->ni", correlations)[:] = 1
        kernels.products.arcsine_excess(correlations.view(np.float32).reshape(-1))
        found[part] = np.vecdot(columns[part].mT, (correlations @ columns[part]).mT).real
    return found.reshape(*beams.shape[:2], -1).clip(min=0) / (np.pi / 2 - 1)


def _quantisation(outcome: Outcome, found: Impaired) -> Real | float:
    """Return the power of the converters' distortion in each user's beam; (B, cell, K)."""
    if not found.converters:
        return 0.0
    service, network = outcome.belief.service, outcome.control.case.network
    inputs, distortions = found.converters
    beams = service.whole(found.beams * np.sqrt(distortions).mT)
    energies = column_power(beams)
    if network[ADC_BITS] != 1:
        return energies
    sent = np.sqrt((1 + network[USER_EVM] ** 2) * outcome.control.user_powers)[:, None, :, None]
    rows = service.joined(found.channels * (sent / np.sqrt(inputs)))
    return energies * _by_the_arcsine_law(rows, beams / np.sqrt(energies + 1e-300)[:, :, None])


def station_share(control: Control) -> float:
    """Return the share of an antenna's power that comes through as its distortion.

    On the downlink the user distorts that once more.
    """
    network = control.case.network
    return network[STATION_EVM] ** 2 * (1 if control.link.is_uplink else 1 + network[USER_EVM] ** 2)


def delivered_with_distortion(outcome: Outcome) -> Results:
    """Return what `rate.delivered` does, and the amplitudes of the amplifiers' distortion.

    The converters' distortion counts as so much more energy of a beam, which thermal noise fills.
    """
    control, service, found = outcome.control, outcome.belief.service, impaired(outcome)
    beams = service.whole(found.effective_beams)
    amplitudes, beam_powers = beams.mT @ service.joined(found.channels).mT, antenna_powers(beams)
    distortions = control.case.network[USER_EVM] ** 2 * power(amplitudes)
    if share := station_share(control):
        distortions += share * beam_powers.mT @ service.joined(found.channel_powers).mT
    return {
        "amplitudes": amplitudes,
        "energies": column_power(beams) + _quantisation(outcome, found) / control.noise + 1e-300,
        "distortions": np.sqrt(distortions) + 0j,
    }
