"""What a simulation asks of a cluster."""

from pilotlab.deployment.gain_map import GainMap
from pilotlab.engine.fading import FADING
from pilotlab.engine.stations import KNOWN_CODES
from pilotlab.engine.training import SAMPLERS
from pilotlab.model.case import Case


def minutes(case: Case, drops: int) -> int:
    """Several times what the drops take, as a time limit should be."""
    network = case.network
    cells, symbols = network.cells, network.pilot_length
    known = cells * KNOWN_CODES.chosen(case.options).run(case.users, case.codebook.codes)
    columns = SAMPLERS[case.sampler].columns(network)
    drawing = (
        (known + symbols) * columns * (symbols + (50 if network[FADING] == "rayleigh" else 200))
    )
    fitting = known * min(known, symbols**2) ** 2 + 100 * known * symbols**2
    seconds = cells * (2e-9 * (drawing + fitting) + 5e-3 * (case.scheme_file is not None))
    return 3 + int(drops * seconds / 60)


def results_mb(case: Case, drops: int) -> int:
    return 40 * drops * case.network.cells * case.users // 10**6


def memory_mb(case: Case, drops: int) -> int:
    network, sampler = case.network, SAMPLERS[case.sampler]
    links = network.cells * (network.cells * case.users + network.pilot_length)
    columns = sampler.columns(network) * (1 if sampler.reduces else 4)
    return 600 + results_mb(case, drops) + 80 * links * columns // 10**6


def map_mb(gain_map: GainMap | None) -> int:
    if gain_map is None:
        return 0
    return (
        8 * gain_map.gains.size * (1 + (gain_map.bearing_deg is not None))
        + 80 * len(gain_map.gains)
    ) // 10**6
