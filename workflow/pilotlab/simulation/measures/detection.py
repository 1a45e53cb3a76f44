"""The metric `detection`. A drop keeps a few of its scores, from which any threshold is judged."""

from functools import lru_cache

import numpy as np

from pilotlab.model.array_types import Integer
from pilotlab.model.case import Case
from pilotlab.simulation.deployment.pools import codes_needed
from pilotlab.simulation.measures.outcome import Outcome, Results
from pilotlab.simulation.records import Drop

MOST_STORED_SCORES = 10_000_000  # of a case. Later drops do without `score` and `active`.
OF_ALL_DEVICES = ("score", "active")
_EXACT_RANKS, _RANK_GROWTH = 32, 1.05


def scored_drops(case: Case) -> int:
    """Return how many of a case's first drops keep the scores of all devices."""
    devices = case.network.user_cells * codes_needed(case.network, case.users)
    return max(MOST_STORED_SCORES // devices, 1)


@lru_cache(maxsize=8)
def idle_ranks(idle: int) -> tuple[Integer, Integer]:
    """Return the ranks of the idle devices' scores that are kept, and how many each stands for.

    The highest are all kept, so that rare false alarms are counted exactly.
    """
    edges = [0]
    while edges[-1] < idle:
        width = 1 if edges[-1] < _EXACT_RANKS else int(edges[-1] * (_RANK_GROWTH - 1)) | 1
        edges.append(min(edges[-1] + width, idle))
    counts = np.diff(edges)
    return np.array(edges[:-1], int) + counts // 2, counts


def detection(outcome: Outcome) -> Results:
    found, users = outcome.detection, outcome.case.users
    assert found is not None
    scores = found.own_scores
    listed = np.take_along_axis(scores, outcome.drop.order[:, found.stations], axis=-1)
    ranks, _ = idle_ranks(scores.shape[-1] - users)
    idle = {"idle_score": -np.sort(-listed[..., users:])[..., ranks]} if len(ranks) else {}
    return idle | {
        "missed": found.missed.astype(np.int8),
        "active_score": listed[..., :users],
        "score": scores,
        "active": outcome.drop.is_active[:, found.stations].astype(np.int8),
    }


def of_the_one_block(measured: Results, case: Case, drop: Drop) -> Results:
    names = ("missed", "active_score", "idle_score", *OF_ALL_DEVICES)
    return {name: measured[name][:, 0] for name in names if name in measured}


def convergence(outcome: Outcome) -> Results:
    """Record whether each station's detector has stopped short."""
    assert outcome.detection is not None
    return {"detector_unconverged": outcome.detection.unconverged}


def at_any_station(measured: Results, case: Case, drop: Drop) -> Results:
    has_stopped = measured["detector_unconverged"].any(axis=(1, 2))
    return {"detector_unconverged": np.asarray(has_stopped, np.int8)}
