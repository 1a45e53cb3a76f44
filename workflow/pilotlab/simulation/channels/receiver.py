"""From the pilots as they arrive to the training signal Y."""

from dataclasses import replace

import numpy as np

from pilotlab.model.array_types import Real
from pilotlab.numerics.linalg import antenna_powers
from pilotlab.simulation.channels.blocks import Blocks
from pilotlab.simulation.hardware.front_end import STATION_EVM, USER_EVM


def add_noise(blocks: Blocks) -> Blocks:
    """The ideal receiver."""
    streams = blocks.streams.of("noise").at(blocks.links.stations)
    noise = blocks.links.network.training_noise
    received = streams.complex_normal(*blocks.signal.shape[2:], variance=noise)
    received += blocks.signal
    return replace(blocks, signal=received)


def distort(blocks: Blocks) -> Blocks:
    """Add the amplifiers' distortion too, and then let the converters take the sum."""
    links, network = blocks.links, blocks.links.network
    in_a_symbol = links.drop.powers[:, None, None] / network.pilot_length
    noise: Real | float = network.training_noise
    if evm := network[STATION_EVM]:
        noise += evm**2 * in_a_symbol @ antenna_powers(blocks.channels)
    received = (
        blocks.streams.of("noise").at(links.stations).complex_normal(*blocks.signal.shape[2:])
    )
    received *= np.sqrt(noise)
    received += blocks.signal

    if evm := network[USER_EVM]:  # All stations hear the same distortion of a user.
        sent = blocks.streams.of("distortion").complex_normal(1, *links.drop.pilots.shape[1:])
        received += (evm * np.sqrt(in_a_symbol) * sent) @ blocks.channels
    if converter := links.front_end.converter:
        received = converter.convert(received, links.front_end.input_powers[:, :, None])
    return replace(blocks, signal=received)
