"""What makes a radio imperfect: errors of its array, and a channel that turns during the pilot."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from pilotlab.model.array_types import Real, phasors
from pilotlab.model.network import Network
from pilotlab.model.options import Option
from pilotlab.model.streams import DropSet
from pilotlab.model.values import number, plain_name
from pilotlab.numerics import kernels
from pilotlab.simulation.deployment.interface import LargeScaleFading

LIGHT_SPEED = 299_792_458.0
UNCALIBRATED = "random"


def _phase_error(value: object) -> float | str:
    if plain_name(value) == UNCALIBRATED:
        return UNCALIBRATED
    try:
        return number(0, 360)(value)
    except ValueError as error:
        raise ValueError(f"{error} For an uncalibrated array, give {UNCALIBRATED}.") from None


def _seconds(name: str, title: str) -> Option[float]:
    return Option(name, 0.0, number(0, 1, " It is in seconds: 1 µs is 1e-6."), title=f"{title} (s)")


PHASE_ERROR: Option[float | str] = Option("phase_error_deg", 0.0, _phase_error)
AMPLITUDE_ERROR = Option("amplitude_error_db", 0.0, number(0, 20))
FREQUENCY_STEP = Option(
    "pilot_spacing_hz", 0.0, number(0, 1e9), title="Spacing of a pilot's symbols (Hz)"
)
TIME_STEP = _seconds("pilot_spacing_s", "Spacing of a pilot's symbols")
TIMING_ERROR = _seconds("timing_error_s", "Largest timing error")
DELAY_SPREAD = _seconds("delay_spread_s", "Delay spread")
DATA_DELAY = _seconds("data_delay_s", "From the pilot to the data")
SPEED = Option("speed_kmh", 0.0, number(0, 30_000), title="Speed (km/h)")
FREQUENCY = Option(
    "frequency_hz", 3.5e9, number(1e6, 1e12, " 3.5 GHz is 3.5e9."), title="Carrier frequency (Hz)"
)
ARRAY_ERRORS = (PHASE_ERROR, AMPLITUDE_ERROR)
RADIO_OPTIONS = (
    *ARRAY_ERRORS,
    *(FREQUENCY_STEP, TIMING_ERROR, DELAY_SPREAD),
    *(TIME_STEP, SPEED, FREQUENCY, DATA_DELAY),
)


def has_array_errors(network: Network) -> bool:
    return bool(network[PHASE_ERROR] or network[AMPLITUDE_ERROR])


def doppler_hz(network: Network) -> float:
    """Return the largest Doppler shift, or zero if no time passes in which it could show."""
    takes_time = bool(network[TIME_STEP] or network[DATA_DELAY])
    return takes_time * network[SPEED] / 3.6 * network[FREQUENCY] / LIGHT_SPEED


def turns(network: Network) -> bool:
    """Whether a channel differs between the symbols of a pilot, or between those and the data."""
    return bool(network[FREQUENCY_STEP] or doppler_hz(network))


def is_ideal(network: Network) -> bool:
    return not (has_array_errors(network) or turns(network))


def symbol_places(network: Network) -> Real:
    """Return q, each symbol's distance from the middle of the pilot; (Q, 1)."""
    return np.arange(network.pilot_length)[:, None] - (network.pilot_length - 1) / 2


def with_faults(
    network: Network, drop_set: DropSet
) -> Callable[[LargeScaleFading], LargeScaleFading]:
    """Return a function that gives each batch its array errors and timing errors."""
    if is_ideal(network):
        return lambda links: links
    gaussian, uniform, timing = map(drop_set.stream, ("array errors", "array phases", "timing"))

    def draw(links: LargeScaleFading) -> LargeScaleFading:
        drops, cells, users = links.gains.shape
        late = errors = None
        if turns(network):
            late = network[TIMING_ERROR] * timing.uniform(-1, 1, (drops, users))
        if has_array_errors(network):
            shape, deviation = (drops, cells, network.antennas), network[PHASE_ERROR]
            normals = kernels.normals.complex_normal(gaussian, *shape, variance=2)
            if isinstance(deviation, str):
                errors = phasors(2 * np.pi * uniform.random(shape))
            else:
                errors = phasors(np.radians(deviation) * normals.real)
            if decibels := network[AMPLITUDE_ERROR]:
                errors *= np.exp(np.log(10) / 20 * decibels * normals.imag, dtype=np.float32)
        return replace(links, timing_errors=late, array_errors=errors)

    return draw
