"""What makes a radio imperfect: errors of its array, and a channel that turns during the pilot."""

from typing import Any

import numpy as np

from pilotlab.model.array_types import Complex, Real, phasors
from pilotlab.model.network import Network
from pilotlab.model.options import Option, Part
from pilotlab.model.values import number, plain_name
from pilotlab.numerics.streams import Streams

LIGHT_SPEED = 299_792_458.0
UNCALIBRATED = "random"


def _phase_error(value: object) -> float | str:
    if plain_name(value) == UNCALIBRATED:
        return UNCALIBRATED
    try:
        return number(0, 360)(value)
    except ValueError as error:
        raise ValueError(f"{error} For an uncalibrated array, give {UNCALIBRATED}.") from None


def doppler_hz(network: Network) -> float:
    """Return the largest Doppler shift, or zero if no time passes in which it could show."""
    takes_time = bool(network[TIME_STEP] or network[DATA_DELAY] or network.grid)
    return takes_time * network[SPEED] / 3.6 * network[FREQUENCY] / LIGHT_SPEED


def spans_frequencies(network: Network) -> bool:
    """Whether delays can show."""
    return bool(network[FREQUENCY_STEP] or network.grid)


def _seconds(name: str, title: str, **traits: Any) -> Option[float]:
    parse = number(0, 1, " It is in seconds: 1 µs is 1e-6.")
    return Option(name, 0.0, parse, title=f"{title} (s)", **traits)


PHASE_ERROR: Option[float | str] = Option("phase_error_deg", 0.0, _phase_error)
AMPLITUDE_ERROR = Option("amplitude_error_db", 0.0, number(0, 20))
FREQUENCY_STEP = Option(
    "pilot_spacing_hz", 0.0, number(0, 1e9), title="Spacing of a pilot's symbols (Hz)"
)
_OVER_FREQUENCY: dict[str, Any] = {
    "acts": spans_frequencies,
    "takes": "subcarriers or pilot_spacing_hz",
}
TIMING_ERROR = _seconds("timing_error_s", "Largest timing error", **_OVER_FREQUENCY)
DELAY_SPREAD = _seconds("delay_spread_s", "Delay spread", **_OVER_FREQUENCY)
TIME_STEP = _seconds(
    "pilot_spacing_s", "Spacing of a pilot's symbols", acts=doppler_hz, takes="speed_kmh"
)
DATA_DELAY = _seconds(
    "data_delay_s", "From the pilot to the data", acts=doppler_hz, takes="speed_kmh"
)
_TIME = "subcarriers, pilot_spacing_s or data_delay_s"
FREQUENCY = Option(
    "frequency_hz",
    3.5e9,
    number(1e6, 1e12, " 3.5 GHz is 3.5e9."),
    title="Carrier frequency (Hz)",
    takes=f"a scenario, or speed_kmh with {_TIME}",
)
SPEED = Option(
    "speed_kmh",
    0.0,
    number(0, 30_000),
    title="Speed (km/h)",
    when_set=Part(None, options=(FREQUENCY,)),
    acts=doppler_hz,
    takes=_TIME,
)
RADIO_OPTIONS = (
    PHASE_ERROR,
    AMPLITUDE_ERROR,
    FREQUENCY_STEP,
    TIMING_ERROR,
    DELAY_SPREAD,
    TIME_STEP,
    SPEED,
    DATA_DELAY,
)


def has_array_errors(network: Network) -> bool:
    return bool(network[PHASE_ERROR] or network[AMPLITUDE_ERROR])


def varies_within_a_block(network: Network) -> bool:
    """Whether a channel differs between the symbols of a pilot, or between those and the data."""
    return bool(spans_frequencies(network) or doppler_hz(network))


def symbol_places(network: Network) -> Real:
    """Return q, each symbol's distance from the middle of the pilot; (Q, 1)."""
    return np.arange(network.pilot_length)[:, None] - (network.pilot_length - 1) / 2


def largest_turn(network: Network) -> float:
    """Return the most that a timing error turns a code from symbol to symbol, in radians."""
    return 2 * np.pi * network[TIMING_ERROR] * network[FREQUENCY_STEP]


def array_errors(network: Network, streams: Streams) -> Complex:
    """Return the factor on each antenna's channels, from a stream for each drop and station."""
    normals, deviation = streams.complex_normal(network.antennas, variance=2), network[PHASE_ERROR]
    if isinstance(deviation, str):
        errors = streams.phasors(network.antennas)
    else:
        errors = phasors(np.radians(deviation) * normals.real)
    return errors * np.exp(np.log(10) / 20 * network[AMPLITUDE_ERROR] * normals.imag)
