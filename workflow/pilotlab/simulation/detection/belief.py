"""Whom the stations take to be sending. They are told, or else they detect it."""

from dataclasses import dataclass, replace

import numpy as np

from pilotlab.model.array_types import Boolean, Integer, Real
from pilotlab.model.knowledge import Knowledge
from pilotlab.simulation.assignment.clusters import FormClusters
from pilotlab.simulation.channels.blocks import Blocks
from pilotlab.simulation.detection.detectors import Detector, PoolObservation
from pilotlab.simulation.detection.pools import of_devices
from pilotlab.simulation.detection.scores import Scores
from pilotlab.simulation.drop import Drop
from pilotlab.simulation.service import Clusters, Service


@dataclass(frozen=True, eq=False)
class Belief:
    """The second axis has one view for all stations, or one for each."""

    order: Integer  # as a drop's, (B, view, cell, code)
    gains: Real  # that those users would be heard with, (B, J, N)
    powers: Real  # of their pilots, (B, view, N)
    service: Service
    missed: Boolean  # whether a false alarm has taken an own user's place; (B, view, K)
    scores: Real | None = None  # of the devices of the view's own cell, (B, view, pool)
    unconverged: Boolean | bool = False  # (B, view): its detector stopped at its limit of steps
    ranks: Integer | None = None  # of the own users among those scores, from 0; (B, view, K)


def told(blocks: Blocks) -> Belief:
    drop, powers = blocks.links.drop, blocks.links.drop.powers[:, None]
    return Belief(
        drop.order[:, None],
        blocks.links.gains * powers,
        powers,
        drop.service,
        np.zeros((1, 1, 1), bool),
    )


def is_active(drop: Drop) -> Boolean:
    """Return whether each code is sent; (D, cell, code)."""
    is_sent = np.zeros(drop.order.shape, bool)
    by_cell = drop.is_sending.reshape(len(drop), drop.cells, -1)
    np.put_along_axis(is_sent, drop.order[..., : drop.users], by_cell, axis=-1)
    return is_sent


@dataclass(frozen=True)
class Detect:
    """Take each cell's K highest scores for its users.

    A user that is found keeps its place, and a false alarm takes that of a missed one.
    """

    detector: Detector
    knows: Knowledge
    users: int  # that are active in a cell, on average
    clusters: FormClusters | None  # if access points detect together, and then choose whom to serve

    def _scores(self, blocks: Blocks, gains: Real) -> Scores:
        links, found = blocks.links, []
        drop, network = links.drop, links.network
        for at, codebook in drop.by_codebook():
            seen = PoolObservation(
                codebook,
                blocks.signal[at],
                network.antennas,
                network.training_noise,
                self.users,
                self.users / drop.codes.count,
                gains[at] if self.knows >= Knowledge.ALL_GAINS else None,
                is_active(drop).reshape(len(drop), 1, -1)[at]
                if self.knows >= Knowledge.CHANNELS
                else None,
                bool(self.clusters),
                links.stations,
                replace(drop.streams, drops=drop.streams.drops[at]),
            )
            values, unconverged = self.detector.run(seen)
            found.append((values, np.broadcast_to(unconverged, values.shape[:2])))
        return Scores(*map(np.concatenate, zip(*found, strict=True)))

    def __call__(self, blocks: Blocks) -> Belief:
        links, drop = blocks.links, blocks.links.drop
        assert drop.device_gains is not None
        gains, users = drop.device_gains[:, links.stations], drop.users
        powers = (
            np.ones(gains[:, :1].shape)
            if drop.device_powers is None
            else drop.device_powers[:, None]
        )
        scores, unconverged = self._scores(blocks, gains * powers)
        scores = scores.reshape(*scores.shape[:2], drop.cells, -1)
        # Of equal scores, a random one comes first.
        ties = drop.streams.of("ties").uniform(1, *scores.shape[2:])
        ranked = np.lexsort((np.broadcast_to(ties, scores.shape), -scores))
        order, sent = ranked.copy(), drop.order[:, None, :, :users]
        ranks = np.take_along_axis(ranked.argsort(), sent, axis=-1)
        is_missed = ranks >= users
        is_false = (
            np.take_along_axis(drop.order.argsort()[:, None], ranked[..., :users], -1) >= users
        )
        order[..., :users] = sent
        order[..., :users][is_missed] = ranked[..., :users][is_false]
        gains, powers = (of_devices(values, order[..., :users]) for values in (gains, powers))
        service = drop.service
        if self.clusters:
            service = Clusters(self.clusters.rule.run(gains[0], order[0, 0, 0, :users], drop))
        views = np.arange(scores.shape[1])
        own = slice(None), views, links.stations[views] % drop.cells
        return Belief(
            order,
            gains * powers,
            powers,
            service,
            is_missed[own],
            scores[own],
            unconverged,
            ranks[own],
        )
