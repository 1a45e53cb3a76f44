"""A user's own decoding weights: a plain NumPy function of one user of a distributed uplink."""

from functools import partial
from typing import cast

import numpy as np

from pilotlab.model.array_types import Complex, power
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Part
from pilotlab.simulation.covariances.priors import Moments
from pilotlab.simulation.fitting.weights import WEIGHTS, by_moments
from pilotlab.simulation.measures.outcome import Control, Results
from pilotlab.simulation.own.function import Kind, OwnFunction
from pilotlab.simulation.service import Clusters


def _weights(function: OwnFunction, measured: Results, control: Control) -> Results:
    drop, clusters = control.drop, cast(Clusters, control.drop.service)
    means, seconds, energies = (measured[name][0, 0] for name in Moments._fields)
    stations, users = clusters.serving.shape

    def by_user(values: Complex) -> Complex:
        """(J, S, …) → (N, J, …), with zeros at the access points that do not serve a user."""
        picked = values[np.arange(stations), clusters.slots.T]
        picked[~clusters.serving.T] = 0
        return picked

    arguments = function.arguments(
        user=np.arange(users),
        serving=clusters.serving.T,
        means=lambda: by_user(means),
        variances=lambda: by_user((seconds - power(means)).clip(min=0)),
        noises=lambda: by_user(control.noise * energies),
        rng=drop.streams.of("weights").at(np.arange(users)).generators()[0],
        gains=drop.gains[0],
        codes=drop.order[0, 0, :users],
        powers=control.user_powers[0],
        antennas=control.case.network.antennas,
        uplink_noise=control.noise,
    )
    (weights,) = function((users,), arguments, ((stations,),))
    in_slots = np.take_along_axis(weights.T, clusters.users, axis=1) * clusters.is_filled
    return {"weights": in_slots[None] + 0j}


WEIGHT_KIND = Kind(
    "weight",
    WEIGHTS,
    each=("user", "serving", "means", "variances", "noises", "rng"),
    shared=("gains", "codes", "powers", "antennas", "uplink_noise"),
    unit="user",
    returns="a weight for each access point",
    part=lambda function: Part(
        by_moments(partial(_weights, function)), function.name, knows=Knowledge.ALL_STATISTICS
    ),
)
