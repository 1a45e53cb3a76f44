"""Settings that are each fine alone, but cannot work together."""

from pilotlab.deployment.gain_map import GainMap
from pilotlab.deployment.layouts import deploy
from pilotlab.engine.fading import FADING
from pilotlab.engine.stations import KNOWN_CODES
from pilotlab.engine.training import SAMPLERS
from pilotlab.model.case import Case
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import Network

MAX_JOBS = 20_000
MAX_KNOWN_CODES = 2048  # a station's fit has a Gram matrix of this size squared
MAX_DROP_VALUES = 20_000_000  # complex channel values in one drop
MAX_SHARD_VALUES = 20_000_000  # rates in one file
MAX_SCATTERING_ANTENNAS = 4096


def sampler_for(network: Network, wanted: str) -> str:
    """The shortcut is exact for Rayleigh fading only."""
    return "antennas" if SAMPLERS[wanted].reduces and network[FADING] != "rayleigh" else wanted


def size_conflicts(
    network: Network, users: int, sampler: str, gain_map: GainMap | None
) -> list[str]:
    found = []
    try:
        if obstacle := deploy(network, gain_map).obstacle(users, network[FADING] != "rayleigh"):
            found.append(obstacle)
    except PilotlabError as error:
        found.append(str(error))
    if network.antennas < network.pilot_length:
        found.append(
            f"network.antennas = {network.antennas} is below pilot_length = "
            f"{network.pilot_length}. The model needs M ≥ Q: give at least "
            f"{network.pilot_length} antennas."
        )
    if users > network.pilot_length:
        return [
            *found,
            f"users = {users} is above network.pilot_length = {network.pilot_length}. "
            f"The model needs K ≤ Q: keep users to {network.pilot_length}, or lengthen the pilots.",
        ]
    found += _too_many_codes(network, users, users)
    columns = SAMPLERS[sampler].columns(network)
    if network[FADING] != "rayleigh":
        columns *= 4
        if network.antennas > MAX_SCATTERING_ANTENNAS:
            found.append(
                f"network.antennas = {network.antennas:,} is too many for {network[FADING]}. "
                f"The limit is {MAX_SCATTERING_ANTENNAS:,}."
            )
    size = network.cells * (network.cells * users + network.pilot_length) * columns
    if size > MAX_DROP_VALUES:
        found.append(
            f"One drop with {network.cells} cells, {users} users and {network.antennas:,} antennas "
            f"has {size:,} channel values. The limit is {MAX_DROP_VALUES:,}: use fewer of them."
        )
    return found


def _too_many_codes(network: Network, users: int, known_per_cell: int) -> list[str]:
    if (known := network.cells * known_per_cell) <= MAX_KNOWN_CODES:
        return []
    return [
        f"network.cells = {network.cells} with users = {users} gives a station {known:,} codes "
        f"to tell apart. The limit is {MAX_KNOWN_CODES:,}."
    ]


def case_conflicts(case: Case) -> list[str]:
    users, codes = case.users, case.codebook.codes
    if users > codes:
        return [f"users = {users} is above the {codes} codes per cell that the codebook has."]
    return _too_many_codes(case.network, users, KNOWN_CODES.chosen(case.options).run(users, codes))


def check_job_count(jobs: int) -> None:
    if jobs > MAX_JOBS:
        raise PilotlabError(
            f"The config asks for {jobs:,} simulation jobs, and the limit is {MAX_JOBS:,}. "
            "Lower drops, raise shard_drops, or compare fewer cases."
        )
