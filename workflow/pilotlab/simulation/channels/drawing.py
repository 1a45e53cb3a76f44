"""Draw a fading block as a station's radio sees it."""

import numpy as np

from pilotlab.model.array_types import Complex
from pilotlab.model.network import Network
from pilotlab.simulation.channels.fading import draw_channels
from pilotlab.simulation.channels.radio import turns
from pilotlab.simulation.channels.turning import draw_turning
from pilotlab.simulation.deployment.interface import LargeScaleFading
from pilotlab.simulation.records import Channels


def fade(
    rng: np.random.Generator, network: Network, links: LargeScaleFading, pilots: Complex
) -> Channels:
    """Return the channels of one fading block of each drop."""
    if turns(network):
        training, data, signal = draw_turning(rng, network, links, pilots)
        channels = Channels(training, data, signal=signal)
    else:
        channels = Channels(training := draw_channels(rng, network, links), training)
    if links.array_errors is not None:
        for values in {id(v): v for v in channels.arrays}.values():
            values *= links.array_errors[:, :, None]
    return channels
