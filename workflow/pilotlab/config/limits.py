"""Sizes that cannot work together, for the workflow and for `pilotlab.simulate` alike."""

from pilotlab.config.network import Network

MAX_JOBS = 20_000
MAX_KNOWN_CODES = 2048  # a station's fit has a Gram matrix of this size squared
MAX_DROP_VALUES = 20_000_000  # complex channel values in one drop
MAX_SHARD_VALUES = 20_000_000  # rates in one file
MAX_SCATTERING_ANTENNAS = 4096


def sampler_for(network: Network, wanted: str) -> str:
    """The shortcut is exact for Rayleigh fading only."""
    return wanted if network.fading == "rayleigh" else "antennas"


def case_conflicts(
    network: Network, users: int, codes: int, sampler: str, knows_all_codes: bool
) -> list[str]:
    """`codes` is the number of codes that the codebook has for a cell."""
    found = network.conflicts()
    if users > network.pilot_length:
        return [
            *found,
            f"users = {users} is above network.pilot_length = {network.pilot_length}. "
            f"The model needs K ≤ Q: keep users to {network.pilot_length}, or lengthen the pilots.",
        ]
    if users > codes:
        found.append(f"users = {users} is above the {codes} codes per cell that the codebook has.")
    if (known := network.cells * (codes if knows_all_codes else users)) > MAX_KNOWN_CODES:
        found.append(
            f"network.cells = {network.cells} with users = {users} gives a station {known:,} codes "
            f"to tell apart. The limit is {MAX_KNOWN_CODES:,}."
        )
    columns = network.pilot_length if sampler == "shortcut" else network.antennas
    if network.fading != "rayleigh":
        columns *= 4
        if network.antennas > MAX_SCATTERING_ANTENNAS:
            found.append(
                f"network.antennas = {network.antennas:,} is too many for {network.fading}. "
                f"The limit is {MAX_SCATTERING_ANTENNAS:,}."
            )
    size = network.cells * (network.cells * users + network.pilot_length) * columns
    if size > MAX_DROP_VALUES:
        found.append(
            f"One drop with {network.cells} cells, {users} users and {network.antennas:,} antennas "
            f"has {size:,} channel values. The limit is {MAX_DROP_VALUES:,}: use fewer of them."
        )
    return found
