"""Every option that the steps declare, gathered. Importing this needs no Pydantic."""

from typing import Any

from pilotlab.model.network import SHARED_OPTIONS
from pilotlab.model.options import Option, declared
from pilotlab.model.values import to_text
from pilotlab.simulation.assignment.clusters import CLUSTERS
from pilotlab.simulation.assignment.methods import ASSIGNMENT
from pilotlab.simulation.channels.fading import FADING
from pilotlab.simulation.channels.radio import RADIO_OPTIONS
from pilotlab.simulation.deployment.layouts import LAYOUT
from pilotlab.simulation.deployment.mapped import GAIN_MAP, MIN_GAIN
from pilotlab.simulation.deployment.pools import POOL
from pilotlab.simulation.deployment.scenarios import SCENARIO_OPTIONS
from pilotlab.simulation.detection.detectors import DETECTOR
from pilotlab.simulation.estimation.estimators import ESTIMATOR
from pilotlab.simulation.estimation.timing import TIMING
from pilotlab.simulation.measures.bounds import BOUND
from pilotlab.simulation.measures.links import LINK
from pilotlab.simulation.power.downlink import DOWNLINK_POWER
from pilotlab.simulation.power.uplink import UPLINK_POWER
from pilotlab.simulation.precoding.cell_free import PROCESSING
from pilotlab.simulation.precoding.schemes import BEAM_NORM, SCHEMES, options_of
from pilotlab.simulation.prepared import OPTION_OF_KIND

# These matter to every network and to every curve. Their values bring further options into play.
NETWORK_ROOTS = (*SHARED_OPTIONS[:3], LAYOUT, *SHARED_OPTIONS[3:], FADING, *RADIO_OPTIONS, POOL)
MAP_OPTIONS = (GAIN_MAP, MIN_GAIN)  # with a map, these take the place of the layout
_CURVE_ROOTS = (
    ASSIGNMENT,
    LINK,
    BOUND,
    UPLINK_POWER,
    DOWNLINK_POWER,
    ESTIMATOR,
    TIMING,
    DETECTOR,
    BEAM_NORM,
    PROCESSING,
    CLUSTERS,
)

NETWORK_OPTIONS = declared([*NETWORK_ROOTS, *MAP_OPTIONS, *SCENARIO_OPTIONS])
GEOMETRY_KEYS = tuple(declared([LAYOUT]))
CURVE_OPTIONS = declared(
    [*(o for scheme in SCHEMES.values() for o in options_of(scheme)), *_CURVE_ROOTS]
)
# A case stores these if and only if it reads them, even at their defaults.
OPTIONS_OF_CELL_FREE = declared([PROCESSING, CLUSTERS])

# The league would otherwise let a design win a group that knows less than the design needs.
if _undeclared := [
    *(name for name, scheme in SCHEMES.items() if scheme.knows is None),
    *(name for name, option in CURVE_OPTIONS.items() if not option.declares_knowledge()),
]:
    raise TypeError(f"{_undeclared[0]} must say what it needs a cell to know: give it `knows=`.")


def or_own_name(option: Option[str]) -> dict[str, Option[Any]]:
    """Let an option take the name of a user's function too. That name is checked later."""

    def parse(value: object) -> str:
        try:
            return option.parse(value)
        except ValueError:
            return to_text(value)

    return {option.name: Option(option.name, option.default, parse)}


TYPED_CURVE_OPTIONS = CURVE_OPTIONS.copy()
for _option in OPTION_OF_KIND.values():
    TYPED_CURVE_OPTIONS |= or_own_name(_option)

# Other spellings of a noise power: key → (the setting it gives, the sign of its decibels).
DECIBEL_KEYS = {
    "uplink_noise_db": ("uplink_noise", 1),
    "downlink_noise_db": ("downlink_noise", 1),
    "uplink_snr_db": ("uplink_noise", -1),
    "downlink_snr_db": ("downlink_noise", -1),
}
NETWORK_KEYS = (*NETWORK_OPTIONS, *DECIBEL_KEYS)


def setting_of(key: str) -> str:
    """The setting that a key gives a value to."""
    return DECIBEL_KEYS[key][0] if key in DECIBEL_KEYS else key
