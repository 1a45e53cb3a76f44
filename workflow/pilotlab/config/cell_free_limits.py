"""What goes only with a cell-free network, and what does not go with one."""

from collections.abc import Iterator

from pilotlab.model.case import Case
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.network import MAX_CELLS, Network
from pilotlab.simulation.assignment.methods import ASSIGNMENT
from pilotlab.simulation.channels.fading import has_angular_spread, is_correlated
from pilotlab.simulation.channels.scattering import ELEVATION_SPREAD, MAX_SERIES_TERMS, series_terms
from pilotlab.simulation.deployment.mapped import GAIN_MAP
from pilotlab.simulation.deployment.pathloss import (
    EXPONENT,
    INTERCEPT,
    PATHLOSS,
    SHADOWING_DISTANCE,
)
from pilotlab.simulation.deployment.torus import ASSOCIATION
from pilotlab.simulation.estimation.estimators import ESTIMATOR
from pilotlab.simulation.estimation.observation import KNOWN_CODES
from pilotlab.simulation.estimation.timing import TIMING
from pilotlab.simulation.measures.bounds import BOUND, needs_true_estimates
from pilotlab.simulation.measures.links import LINK
from pilotlab.simulation.measures.metrics import forms_beams
from pilotlab.simulation.power.downlink import DOWNLINK_POWER, POWER_EXPONENT, fits_powers
from pilotlab.simulation.power.uplink import fits_data_powers
from pilotlab.simulation.precoding.cell_free import is_distributed
from pilotlab.simulation.precoding.schemes import SCHEMES
from pilotlab.simulation.prepared import knows_covariances

MAX_VALUES = 30_000_000  # of any one array that a drop keeps
_NEEDS_CELL_FREE = "is for network.service = cell_free"


def network_conflicts(network: Network) -> Iterator[str]:
    is_redrawn = network[ASSOCIATION] == "redraw"
    if not network.is_cell_free:
        if network.cells > MAX_CELLS:
            yield f"network.cells = {network.cells} is above {MAX_CELLS}. More {_NEEDS_CELL_FREE}."
        if network[SHADOWING_DISTANCE]:
            yield (
                f"network.shadowing_distance_m {_NEEDS_CELL_FREE}. A cell keeps its K users by "
                "moving or redrawing each alone, which would undo the correlation."
            )
    elif is_redrawn:
        yield "network.association = redraw keeps a user in its cell, and here there are no cells."
    if network[PATHLOSS] == "three_slope":
        if keys := [o.name for o in (EXPONENT, INTERCEPT) if network[o] != o.default]:
            yield f"network.pathloss = three_slope has its own constants, so leave {keys[0]} out."
        if is_redrawn:
            yield "network.pathloss = three_slope does not shadow every link, as `redraw` needs."
    if network[ELEVATION_SPREAD] is not None:
        if network[GAIN_MAP]:
            yield "network.elevation_spread_deg needs heights, and a gain map has none."
        elif series_terms(network) > MAX_SERIES_TERMS:
            yield "network.elevation_spread_deg takes too long a series here. Widen the spreads."


def _of_rates(case: Case) -> Iterator[str]:
    options, bound = case.options, case.options[BOUND]
    if "scheme" in case.own or not SCHEMES[case.scheme].cell_free:
        yield (
            f"The scheme {case.scheme} forms the beams of one cell. A cell-free network takes mr, "
            "multicell_mmse or partial_mmse."
        )
    if is_distributed(options) and options[LINK] == "uplink" and bound != "hardening":
        yield "On a distributed uplink the centre knows only means, so set bound: hardening."
    if options[LINK] == "downlink" and BOUND.chosen(options).estimates:
        yield f"bound = {bound} on the downlink learns the beams of a cell. Use hardening, or none."
    if fits_powers(options) or options[POWER_EXPONENT]:
        yield (
            "downlink_power = max_min or max_product, and power_exponent, share the budget of a "
            "cell. A cell-free network has the book's rules, or by_estimate."
        )
    if options[DOWNLINK_POWER] == "by_estimate" and not is_distributed(options):
        yield "downlink_power = by_estimate is a local rule, so set processing: distributed."
    if fits_data_powers(options) and bound != "hardening":
        yield "uplink_power = max_min evens out the hardening bound here, so set bound: hardening."
    if "pool" in case.network.stored and options[LINK] == "downlink":
        yield "With a pool, a cell-free network has only the uplink's rate. Set link: uplink."


def largest_array(case: Case) -> tuple[int, str]:
    """Return the values of the largest array that a cell-free drop keeps, and what it holds."""
    network, users, options = case.network, case.users, case.options
    stations, size = network.cells, network.antennas if is_correlated(network) else 1
    is_told = knows_covariances(case) or needs_true_estimates(options)
    is_told |= options[ESTIMATOR] == "element_wise"
    is_kept = is_told or has_angular_spread(network) or "fading" in case.own
    has_rate, symbols = forms_beams(case.metrics), network.pilot_length
    return max(
        (stations * users * size**2 * is_kept, "covariances"),
        (stations * symbols * max(users, symbols) * size**2 * is_told, "estimators"),
        (stations * users**2 * (has_rate and is_distributed(options)), "moments"),
    )


def case_conflicts(case: Case) -> Iterator[str]:
    options, has_rate = case.options, forms_beams(case.metrics)
    if fits_data_powers(options) and not (has_rate and options[LINK] == "uplink"):
        yield "uplink_power = max_min sets the data's powers, so it needs a rate with link: uplink."
    method = None if "assignment" in case.own else ASSIGNMENT.chosen(options)
    if not case.network.is_cell_free:
        if method and method.shares_codes:
            yield f"assignment = {options[ASSIGNMENT]} shares codes, and {_NEEDS_CELL_FREE}."
        if case.curve.has_scheme("partial_mmse") and has_rate:
            yield f"The scheme partial_mmse {_NEEDS_CELL_FREE}. In cells, use single_cell_mmse."
        if options[DOWNLINK_POWER] == "by_estimate":
            yield f"downlink_power = by_estimate {_NEEDS_CELL_FREE}."
        return
    if method and method.knows != Knowledge.NOTHING and not method.shares_codes:
        yield f"assignment = {options[ASSIGNMENT]} works cell by cell. Without cells, use greedy."
    if options[KNOWN_CODES] != KNOWN_CODES.default:
        yield "A cell-free network hands out all codes itself, so leave known_codes out."
    if options[TIMING] != TIMING.default:
        yield "A user has another delay at each access point, so leave `timing` out."
    if case.curve.has_scheme("nulling_zf") and not has_rate:
        yield "nulling_zf estimates the channels of one cell. Leave the scheme out."
    yield from _of_rates(case) if has_rate else ()
    if (largest := largest_array(case))[0] > MAX_VALUES:
        yield (
            "The {1} of this cell-free drop have {0:,} values. ".format(*largest)
            + f"The limit is {MAX_VALUES:,}: use fewer access points, antennas or users."
        )
