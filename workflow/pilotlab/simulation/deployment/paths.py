"""The ray-traced paths of a map's links."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pilotlab.model.array_types import Integer, Real


@dataclass(frozen=True, eq=False)
class Paths:
    """The paths of many links in one list: link after link, and the strongest first.

    A map's links are in the order (point, station). Phases are not kept, since every fading block
    draws new ones.
    """

    starts: Integer  # (links + 1,): where each link's paths begin
    amplitudes: Real  # |a|
    directions: Real  # (paths, 3): unit vectors away from the station, in the scene's axes
    delays: Real | None = None  # in seconds, if the trace has them

    @property
    def counts(self) -> Integer:
        """Of each link's paths."""
        return np.diff(self.starts)

    @cached_property
    def most(self) -> int:
        """The most paths of any link."""
        return int(self.counts.max())

    @property
    def links(self) -> Integer:
        """The link of each path."""
        return np.arange(len(self.starts) - 1).repeat(self.counts)

    @property
    def strongest_directions(self) -> Real:
        """Of each link that has a path; (links, 3)."""
        return np.asarray(self.directions[self.starts[:-1][self.counts > 0]], dtype=float)

    @property
    def bytes(self) -> int:
        arrays = self.starts, self.amplitudes, self.directions, self.delays
        return sum(values.nbytes for values in arrays if values is not None)

    def of_links(self, links: Integer) -> "Paths":
        """Those of the given links, in that order."""
        counts = self.starts[links + 1] - self.starts[links]
        starts = np.append(0, counts.cumsum())
        taken = np.arange(starts[-1]) + (self.starts[links] - starts[:-1]).repeat(counts)
        delays = None if self.delays is None else self.delays[taken]
        return Paths(starts, self.amplitudes[taken].astype(float), self.directions[taken], delays)
