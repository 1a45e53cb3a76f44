"""What a pool of devices cannot go with."""

from collections.abc import Iterator

from pilotlab.model.case import Case
from pilotlab.model.network import Network
from pilotlab.simulation.assignment.methods import ASSIGNMENT
from pilotlab.simulation.channels.fading import is_correlated
from pilotlab.simulation.deployment.pools import POOL
from pilotlab.simulation.detection.detectors import DETECTOR
from pilotlab.simulation.detection.scores import MAX_NNLS_CODES
from pilotlab.simulation.estimation.estimators import ESTIMATOR
from pilotlab.simulation.measures.bounds import BOUND
from pilotlab.simulation.power.downlink import DOWNLINK_POWER, POWER_EXPONENT
from pilotlab.simulation.power.uplink import UPLINK_POWER, fits_data_powers
from pilotlab.simulation.precoding.schemes import BEAM_NORM, scales_by_mean_energy
from pilotlab.simulation.prepared import knows_covariances

MAX_POOL_VALUES = 30_000_000  # J·pool·Q of the codes, and J²·pool of a drop's gains


def network_conflicts(network: Network, users: int) -> Iterator[str]:
    if not (pool := network[POOL]):
        return
    if users > pool:
        yield f"users = {users} are the active devices of a cell, and network.pool is only {pool}."
    size = network.user_cells * pool * max(network.pilot_length, network.cells)
    if size > MAX_POOL_VALUES:
        yield (
            f"cells × pool × the greater of pilot_length and cells is {size:,}. The limit is "
            f"{MAX_POOL_VALUES:,}."
        )


def case_conflicts(case: Case) -> Iterator[str]:
    network, options = case.network, case.options
    if not (pool := network[POOL]):
        if "detection" in case.metrics:
            yield "The metric detection needs network.pool, the number of devices in a cell."
        return
    is_built_in = "detector" not in case.own
    if is_built_in and options[DETECTOR] == "nnls" and network.user_cells * pool > MAX_NNLS_CODES:
        yield (
            f"detector = nnls keeps all overlaps of {network.user_cells * pool:,} codes. "
            f"The limit is {MAX_NNLS_CODES:,} codes: use ml."
        )
    if "assignment" in case.own or options[ASSIGNMENT] != ASSIGNMENT.default:
        yield "With a pool, each device owns its code, so there is no `assignment`. Leave it out."
    keys = [o.name for o in (BOUND, DOWNLINK_POWER) if options[o] != o.default]
    keys += [UPLINK_POWER.name] * fits_data_powers(options) + [
        BEAM_NORM.name
    ] * scales_by_mean_energy(options)
    if keys or case.realisations > 1:
        yield (
            "With a pool, a drop is one fading block, since devices wake for one. So leave "
            f"{(*keys, 'realisations')[0]} out, which takes many blocks of the same users."
        )
    if options[POWER_EXPONENT]:
        yield "With a pool, a station does not know its users' gains, so leave power_exponent out."
    if "gain_error" in case.metrics:
        yield "With a pool, a missed user has no estimate of its gain. Leave gain_error out."
    is_told = "estimator" not in case.own and options[ESTIMATOR] == "perfect"
    is_told |= knows_covariances(case) and is_correlated(network)
    if is_told and not (is_built_in and options[DETECTOR] == "perfect"):
        yield (
            "A false alarm has no true channel and no true covariance, which this curve's "
            "estimator needs. Set detector to perfect, or use another estimator."
        )
