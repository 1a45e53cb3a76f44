"""The metric `detection`. A drop keeps a few of its scores, from which any threshold is judged."""

from functools import lru_cache

import numpy as np

from pilotlab.model.array_types import Integer
from pilotlab.model.case import Case
from pilotlab.simulation.detection.belief import is_active
from pilotlab.simulation.detection.pools import codes_needed, most_idle
from pilotlab.simulation.measures.outcome import Control, Measure, Outcome, Results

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
    """A user who sends nothing is one more idle device. Its `active_score` is NaN."""
    drop, scores, users = outcome.control.drop, outcome.belief.scores, outcome.control.drop.users
    assert scores is not None and outcome.belief.ranks is not None
    cells = outcome.blocks.links.stations[: scores.shape[1]]
    active = is_active(drop)[:, cells]
    is_sending = drop.is_sending.reshape(len(drop), -1, users)[:, cells]
    of_users = np.take_along_axis(scores, drop.order[:, cells, :users], axis=-1)
    is_missed = is_sending & (outcome.belief.ranks >= is_sending.sum(axis=-1, keepdims=True))
    found = {
        "missed": is_missed.astype(np.int8),
        "active_score": np.where(is_sending, of_users, np.nan),
        "score": scores,
        "active": active.astype(np.int8),
    }
    if len(ranks := idle_ranks(most_idle(outcome.control.case))[0]):
        found["idle_score"] = -np.sort(np.where(active, np.inf, -scores))[..., ranks]
    return found


def of_the_one_block(measured: Results, control: Control) -> Results:
    return {name: values[:, 0] for name, values in measured.items()}


# Whatever a case with a pool measures, it records whether any station's detector has stopped short.
CONVERGENCE = Measure(
    lambda outcome: {"stopped": outcome.belief.unconverged},
    finish=lambda measured, control: {
        "detector_unconverged": np.int8(measured["stopped"].any(axis=(1, 2)))
    },
)
