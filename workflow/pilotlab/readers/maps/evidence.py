"""Gains fall with distance. That shows whether positions and bearings are in the right order."""

from functools import cached_property

import numpy as np

from pilotlab.model.array_types import Real

_SAMPLE = 20_000  # points


def correlation(first: Real, second: Real) -> float:
    """The mean over stations, for two arrays (point, station). A constant one counts as 0."""
    first, second = first - first.mean(axis=0), second - second.mean(axis=0)
    scales = np.sqrt((first**2).sum(axis=0) * (second**2).sum(axis=0))
    return float(((first * second).sum(axis=0) / np.where(scales > 1e-9, scales, np.inf)).mean())


class Evidence:
    def __init__(self, gains: Real) -> None:
        """`gains` is (point, station), and linear."""
        self._gains = gains
        self.sample = np.arange(len(gains))
        if len(gains) > _SAMPLE:  # at random, since even steps could follow a grid's columns
            self.sample = np.sort(np.random.default_rng(0).choice(len(gains), _SAMPLE, False))
        # Correlations that differ by less could do so by chance.
        self.margin = 0.1 + 3 / np.sqrt(len(self.sample) * gains.shape[1])

    def _levels_at(self, points: Real) -> Real:
        """No link counts as a weak one."""
        gains = self._gains[points]
        weak = np.quantile(gains[gains > 0], 0.05) if gains.any() else 1
        return np.asarray(np.log(gains.clip(min=weak)))

    @cached_property
    def levels(self) -> Real:
        return self._levels_at(self.sample)

    def falling(self, positions: Real, stations: Real) -> float:
        """How clearly the gains fall with distance: near 1 if they do, and near 0 if not."""
        distances = np.linalg.norm(positions[self.sample, None] - stations, axis=-1)
        return correlation(self.levels, -np.log(distances + 0.02 * distances.mean() + 1e-30))

    def strongest_places(self, positions: Real) -> Real:
        return np.asarray(positions[self._gains.argmax(axis=0)])

    @cached_property
    def smoothness(self) -> float:
        """How alike the gains of consecutive points are. Made-up random ones give 0."""
        return correlation(self.levels, self._levels_at(self.sample - 1))

    def smoothness_in_space(self, positions: Real) -> float:
        """How alike the gains of nearest neighbours are. In the right order, it is no less."""
        from scipy.spatial import KDTree

        pairs = KDTree(positions, balanced_tree=False).query(positions[self.sample], 2)[1]
        nearest = np.where(pairs[:, 0] == self.sample, pairs[:, 1], pairs[:, 0])
        return correlation(self.levels, self._levels_at(nearest.clip(max=len(positions) - 1)))
