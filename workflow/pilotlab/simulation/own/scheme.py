"""A user's own scheme: a plain NumPy function of one station."""

from functools import partial

import numpy as np

from pilotlab.model.array_types import Complex
from pilotlab.model.costs import Cost, Sizes
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.needs import Need
from pilotlab.model.options import Options
from pilotlab.simulation.estimation.estimate import CORRELATION, Estimate
from pilotlab.simulation.estimation.estimators import ESTIMATOR
from pilotlab.simulation.estimation.observation import KNOWN_CODES
from pilotlab.simulation.own.function import Kind, OwnFunction
from pilotlab.simulation.own.stations import options_for, station_arguments
from pilotlab.simulation.precoding.group_a import BETA
from pilotlab.simulation.precoding.regularised import LOADING
from pilotlab.simulation.precoding.schemes import BEAM_NORM, SCHEME, Scheme


def _beams(function: OwnFunction, estimate: Estimate, options: Options) -> Complex:
    seen = estimate.observation
    # A case stores no β if the function has a default for it, and the entry sets none.
    beta = {BETA.name: options[BETA]} if BETA.name in options.stored else {}
    arguments = station_arguments(function, estimate) | function.arguments(
        **beta, link_noise=options[LOADING]
    )
    (vectors,) = function(
        seen.received.shape[:2], arguments, ((seen.received.shape[-1], seen.users),)
    )
    if not (peaks := np.abs(vectors).max(axis=-2, keepdims=True)).all():
        raise function.fault("returned a beam of zeros, with no direction.")
    # A norm can overflow where the largest entry does not.
    return vectors.astype(complex, copy=False) / (peaks if options[BEAM_NORM] == "unit" else 1)


def _scheme(function: OwnFunction) -> Scheme:
    def cost(sizes: Sizes) -> Cost:
        """Beside the matrix that it is given, a function is likely to make three of its own."""
        matrix = sizes.columns**2 * ("error_covariance" in function.asks)
        return Cost(
            4 * matrix + 4 * sizes.known_codes * sizes.columns,
            block_ns=3e4 + sizes.columns * matrix,
        )

    options = options_for(
        function,
        estimates=[ESTIMATOR],
        error_covariance=[ESTIMATOR],
        beta=[BETA],
        gains=[CORRELATION],
        pilots=[KNOWN_CODES],
        uplink_powers=[KNOWN_CODES],
    )
    return Scheme(
        partial(_beams, function),
        function.name,
        options,
        estimator="mmse",
        knows=function.knows_if(
            "uplink_powers", Knowledge.ALL_GAINS
        ),  # they show other cells' gains
        requires=(Need.CELLS,),
        cost=cost,
        allows_shortcut=True,
        is_on_trial=True,
    )


SCHEME_KIND = Kind(
    "scheme",
    SCHEME,
    each=(
        "received",
        "pilots",
        "own",
        "own_pilots",
        "gains",
        "estimates",
        "error_covariance",
        "own_powers",
        "uplink_powers",
    ),
    shared=("beta", "antennas", "uplink_noise", "downlink_noise", "training_noise", "link_noise"),
    unit="station",
    returns="a row for each column of `received`, and a column for each own user",
    part=_scheme,
)
