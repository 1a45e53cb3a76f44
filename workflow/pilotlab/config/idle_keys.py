"""Find the keys that a user has set and that can have no effect, and say what each needs."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from pilotlab.config.keys import CURVE_OPTIONS, GEOMETRY_KEYS, NETWORK_OPTIONS
from pilotlab.config.network_keys import GivenNetwork
from pilotlab.model.case import Case
from pilotlab.model.network import Network
from pilotlab.simulation.channels.radio import FREQUENCY_STEP, doppler_hz
from pilotlab.simulation.deployment.pathloss import SHADOWING
from pilotlab.simulation.detection.detectors import DETECTOR, DEVICE_GAINS
from pilotlab.simulation.estimation.estimate import CORRELATION
from pilotlab.simulation.estimation.estimators import ESTIMATOR
from pilotlab.simulation.estimation.gains import GAINS, usual_gains
from pilotlab.simulation.estimation.timing import TIMING, corrects_timing
from pilotlab.simulation.measures.metrics import forms_beams
from pilotlab.simulation.prepared import knows_covariances, measures_downlink

_SCATTERING = "fading = local_scattering or small_angle_scattering"
_DIRECTIONS = "a fading with directions, such as local_scattering, or a rician_factor_db"
_TIME = "pilot_spacing_s or data_delay_s"
_FROM_ESTIMATES = "a scheme that works from MMSE estimates, such as multicell_mmse"
_MADE_UP_GAINS = "a network without a gain_map or a scenario"

# What a key needs, where the tables of the parts leave it unread.
_NEEDS = {
    **dict.fromkeys(GEOMETRY_KEYS, _MADE_UP_GAINS),
    **dict.fromkeys(
        ("radius_m", "radius_to", "min_distance_m"),
        f"layout = hexagonal or square, in {_MADE_UP_GAINS}",
    ),
    "side_m": f"layout = random, in {_MADE_UP_GAINS}",
    "min_gain_db": "a gain_map or a scenario",
    **dict.fromkeys(("scenario_points", "scenario_samples"), "a scenario"),
    "angular_spread_deg": _SCATTERING,
    "correlation_factor": "fading = exponential",
    **dict.fromkeys(("array_yaw_deg", "array_tilt_deg"), _DIRECTIONS),
    "frequency_hz": f"a scenario, or speed_kmh with {_TIME}",
    "beta": "the scheme nulling_zf, or your own with that parameter",
    "group_a": "the scheme nulling_zf",
    **dict.fromkeys(("gains", "known_codes"), f"{_FROM_ESTIMATES}, with correlation = unknown"),
    "correlation": f"{_FROM_ESTIMATES}, and no other `estimator`",
    "timing": "network.timing_error_s, and an estimator other than perfect",
    "device_gains": "the detector ml, nnls or matched_filter",
    "assignment_error_db": "an `assignment` that sees gains, such as local",
    "power_gap_db": "uplink_power = gap",
    **dict.fromkeys(("compensation", "full_power_gain_db"), "uplink_power = fractional"),
    **dict.fromkeys(("downlink_power", "power_exponent"), "a rate with link = downlink"),
    **dict.fromkeys(("downlink_noise", "downlink_noise_grows"), "a rate with link = downlink"),
    **dict.fromkeys(("link", "bound", "processing", "coherence_block"), "rate among the `metrics`"),
    "beam_norm": "a rate in a cellular network",
    "weights": "a rate with processing = distributed and link = uplink",
    "clusters": "a metric other than detection",
}
# Keys that are read, but that act only together with another.
_PARTNERS: dict[str, tuple[str, Callable[[Network], Any]]] = {
    "timing_error_s": ("pilot_spacing_hz", lambda network: network[FREQUENCY_STEP]),
    "delay_spread_s": ("pilot_spacing_hz", lambda network: network[FREQUENCY_STEP]),
    "speed_kmh": (_TIME, doppler_hz),
    "pilot_spacing_s": ("speed_kmh", doppler_hz),
    "data_delay_s": ("speed_kmh", doppler_hz),
    "association": (f"shadowing_db, in {_MADE_UP_GAINS}", lambda network: network[SHADOWING]),
    "shadowing_distance_m": ("shadowing_db", lambda network: network[SHADOWING]),
}
# One network may serve studies of several links and metrics, so only a sweep of these is judged.
_OF_SOME_MEASURES: dict[str, Callable[[Case], bool]] = {
    **dict.fromkeys(
        ("downlink_noise", "downlink_noise_grows"),
        lambda case: measures_downlink(case) or "scheme" in case.own,
    ),
    "coherence_block": lambda case: forms_beams(case.metrics),
}
_NEVER_IDLE = {"gain_map", "fading", "estimator", "detector"}


def _reason(place: str, key: str) -> str:
    needs = _PARTNERS[key][0] if key in _PARTNERS else _NEEDS.get(key, "another kind of study")
    return f"{place} can have no effect. It needs {needs}. Add that, or leave the key out."


def _acts_on(network: Network, key: str, value: Any) -> bool:
    is_read = network.stored.get(key) == value
    return is_read and (key not in _PARTNERS or bool(_PARTNERS[key][1](network)))


def idle_network_key(
    place: str, key: str, uses: Iterable[tuple[GivenNetwork, Network]]
) -> str | None:
    """Say why a key is idle in all these networks, each given with the keys that made it."""
    stated = ((getattr(keys, key), network) for keys, network in uses)
    changed = [pair for pair in stated if pair[0] != NETWORK_OPTIONS[key].default]
    if key in _NEVER_IDLE or not changed:
        return None
    is_idle = not any(_acts_on(network, key, value) for value, network in changed)
    return _reason(place, key) if is_idle else None


def idle_for_measures(place: str, key: str, cases: Sequence[Case]) -> str | None:
    """Say why a swept key changes nothing that these cases measure."""
    is_idle = key in _OF_SOME_MEASURES and not any(map(_OF_SOME_MEASURES[key], cases))
    return _reason(place, key) if is_idle else None


def _is_honoured(case: Case, key: str, value: Any) -> bool:
    """Whether the case reads the value, or does what the value asks for anyway."""
    options = case.options
    if key == GAINS.name and key not in options.stored:
        is_told = options[CORRELATION] == "known" or options[ESTIMATOR] in (
            "element_wise",
            "perfect",
        )
        return value == usual_gains(False, case.network.is_cell_free) or (
            is_told and value == "known"
        )
    if key == CORRELATION.name and value == "known":
        return knows_covariances(case) or options[ESTIMATOR] == "element_wise"
    if key == DEVICE_GAINS.name and options[DETECTOR] == "amp":
        return True
    if key == TIMING.name and not corrects_timing(case.network, options):
        return False
    return key in options.stored


def idle_option(place: str, key: str, values: Iterable[Any], cases: Sequence[Case]) -> str | None:
    """Say why an entry's key is idle in all the cases that the entry gives."""
    # The default of `gains` depends on the curve.
    changed = (v for v in values if key == GAINS.name or v != CURVE_OPTIONS[key].default)
    if key in _NEVER_IDLE or not cases:
        return None
    is_idle = any(not any(_is_honoured(case, key, v) for case in cases) for v in changed)
    return _reason(place, key) if is_idle else None
