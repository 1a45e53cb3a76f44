"""A user's own set-up: a function that returns the gains of one drop, and what goes with them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pilotlab.model.array_types import Real, as_array
from pilotlab.model.case import Case
from pilotlab.model.network import Network
from pilotlab.model.options import Part
from pilotlab.numerics.streams import Streams
from pilotlab.simulation.channels.scattering import ELEVATION_SPREAD
from pilotlab.simulation.deployment.interface import Placement, own_gains_in
from pilotlab.simulation.deployment.layouts import LAYOUT
from pilotlab.simulation.drop import CROWD_SEED
from pilotlab.simulation.own.function import Kind, OwnFunction

_GEOMETRY = "bearing", "distance"
_SAMPLED_DROPS = 20
_FAINTEST_HEARD = 1e-3  # of the training noise


@dataclass(frozen=True)
class SetUp:
    """A `Deployment` that places all of a drop's users, or all of its pool, in one call."""

    function: OwnFunction
    network: Network
    users: int  # of a cell, or its devices
    needed: tuple[str, ...]  # the entries of _GEOMETRY that the fading reads

    def _checked(self, name: str, given: Any) -> Real:
        links = self.network.cells, self.network.user_cells * self.users
        try:
            values = np.array(as_array(given))
        except (TypeError, ValueError):  # such as rows of unequal length
            values = np.array(None)
        if values.dtype.kind not in ("biuf" if name in ("gains", *_GEOMETRY) else "biufc"):
            raise self.function.fault(f"returned `{name}`, which is not an array of real numbers.")
        if values.shape[: None if name in ("gains", *_GEOMETRY) else 2] != links:
            raise self.function.fault(
                f"returned `{name}` with the shape {values.shape}. It must be over "
                f"(station, user), which is {links}, with the users cell after cell."
            )
        if not np.isfinite(values).all():
            raise self.function.fault(f"returned NaN or infinity in `{name}`.")
        return values

    def _one_drop(self, rng: np.random.Generator) -> dict[str, Real]:
        function, network = self.function, self.network
        returned = function.unchecked(
            function.arguments(
                cells=network.cells, users=self.users, antennas=network.antennas, rng=rng
            )
        )
        if not isinstance(returned, Mapping):
            raise function.fault(
                f"returned {type(returned).__name__}. It must return {function.kind.returns}."
            )
        if lacking := [name for name in ("gains", *self.needed) if name not in returned]:
            raise function.fault(f"returned no `{lacking[0]}`, which this network needs.")
        return {str(name): self._checked(name, values) for name, values in returned.items()}

    def draw(self, streams: Streams, users: int) -> Placement:
        """Neither K nor the network keys its streams, so all networks can have the same people."""
        drops = [*map(self._one_drop, replace(streams, users=0).of("set-up").generators())]
        if len({tuple((name, v.shape) for name, v in drop.items()) for drop in drops}) > 1:
            raise self.function.fault(
                "returned other entries or shapes in one drop than in another."
            )
        states = {name: np.array([drop[name] for drop in drops]) for name in drops[0]}
        gains = states.pop("gains").astype(float)
        if (gains < 0).any() or not own_gains_in(gains, self.network.user_cells).all():
            raise self.function.fault(
                "returned a negative gain, or a gain of zero between a user and its own station. "
                "Gains are linear: write 10 ** (decibels / 10)."
            )
        bearings, distances = states.pop("bearing", 0 * gains), states.pop("distance", 1.0)
        if np.min(distances) <= 0 or np.abs(bearings).max() > 4 * np.pi:
            raise self.function.fault(
                "returned a distance that is not positive, or a bearing that is not in radians."
            )
        return Placement(gains, distances * np.exp(1j * bearings), states=states)

    def idle_gains(self, streams: Streams, placed: Placement, devices: int) -> Real:
        return placed.gains[..., :0]  # `draw` has placed them too

    @cached_property
    def usual_gain(self) -> float:
        gains = self.draw(Streams(CROWD_SEED, 0, np.arange(_SAMPLED_DROPS)), self.users).gains
        return float(np.median(own_gains_in(gains, self.network.user_cells)))

    @property
    def faintest_gain(self) -> float:
        return _FAINTEST_HEARD * min(self.network.training_noise, self.usual_gain)

    def coupling(self) -> Real:
        return 1 - np.eye(self.network.cells)

    def reuse_pattern(self, factor: int) -> None:
        return None


def _has_no_heights(case: Case) -> str | None:
    if case.network[ELEVATION_SPREAD] is None:
        return None
    return "network.elevation_spread_deg needs heights, and a set-up function gives none."


LAYOUT_KIND = Kind(
    "layout",
    LAYOUT,
    each=(),
    shared=("cells", "users", "antennas", "rng"),
    unit="drop",
    returns="a mapping with `gains` over (station, user)",
    part=lambda function: Part(None, function.name, conflict=_has_no_heights),
)
