"""A user's own detector: a plain NumPy function of one station."""

from functools import partial

import numpy as np

from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Part
from pilotlab.simulation.detection.detectors import (
    DETECTOR,
    MAY_ERR,
    Detector,
    PoolObservation,
    cost_of_detecting,
)
from pilotlab.simulation.detection.scores import Scores
from pilotlab.simulation.own.function import Kind, OwnFunction


def _scores(function: OwnFunction, seen: PoolObservation) -> Scores:
    batch, pilots = seen.received.shape[: 1 if seen.is_joint else 2], seen.codes.rows.T
    assert seen.stations is not None and seen.streams is not None
    streams = seen.streams.of("detector")
    arguments = function.arguments(
        station=np.broadcast_to(seen.stations, seen.received.shape[:2]),
        rng=(streams if seen.is_joint else streams.at(seen.stations)).generators,
        received=seen.received,
        pilots=np.broadcast_to(pilots, (*batch, *pilots.shape)),
        device_gains=seen.gains,
        training_noise=seen.noise,
        users=seen.users,
    )
    (scores,) = function(batch, arguments, ((pilots.shape[1],),))
    if np.iscomplexobj(scores) and np.abs(scores.imag).max() > 1e-6 * np.abs(scores).max():
        raise function.fault("returned complex scores, which have no order. Return real ones.")
    return Scores(np.asarray(scores.real, float).reshape(len(scores), -1, pilots.shape[1]))


def _detector(function: OwnFunction) -> Detector:
    knows = function.knows_if("device_gains", Knowledge.ALL_GAINS)
    return Part(
        partial(_scores, function),
        function.name,
        knows=knows,
        rules_out=MAY_ERR,
        cost=cost_of_detecting,
    )


DETECTOR_KIND = Kind(
    "detector",
    DETECTOR,
    each=("received", "pilots", "device_gains", "station", "rng"),
    shared=("training_noise", "users"),
    unit="station",
    returns="a score for each code",
    part=_detector,
    truths=("active", "channels", "true_gains"),
)
