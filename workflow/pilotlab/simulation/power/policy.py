"""A curve's policy: all its options that set powers, in both directions."""

from pilotlab.model.options import Options, declared
from pilotlab.simulation.power.downlink import DOWNLINK_POWER
from pilotlab.simulation.power.uplink import UPLINK_POWER

POLICY_OPTIONS = declared([UPLINK_POWER, DOWNLINK_POWER])


def policy_of(options: Options) -> Options:
    """It is empty if all powers are equal."""
    return Options(**{key: value for key, value in options.stored.items() if key in POLICY_OPTIONS})
