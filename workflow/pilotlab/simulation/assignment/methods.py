"""The table of assignment methods. Each is handed only the gains that it may know."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pilotlab.model.array_types import Integer, Real
from pilotlab.model.costs import Cost, Sizes
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.needs import Need
from pilotlab.model.network import Network
from pilotlab.model.options import Option, Part, choice
from pilotlab.model.values import number
from pilotlab.numerics.streams import Streams
from pilotlab.simulation.assignment.bin_estimates import bin_estimator
from pilotlab.simulation.assignment.contamination import by_cell, pair_costs
from pilotlab.simulation.assignment.local import LocalPlan
from pilotlab.simulation.assignment.spectral import SWEEPS, search
from pilotlab.simulation.codes import Codebook
from pilotlab.simulation.drop import Drop, Filled

_SMART_SWEEPS = 4
_SWEEPS = 8  # turns of each cell in `coordinated`, at least
_WORK = 14_000  # in users × codes, so a small network gets more turns

ASSIGNMENT_ERROR = Option(
    "assignment_error_db",
    0.0,
    number(0, 60),
    title="gain error",
    unit=" dB",
    takes="an `assignment` that sees gains, such as local",
)


class Givens(NamedTuple):
    """What every method may use besides gains."""

    codebook: Codebook
    at_random: Integer  # the codes that the paper's rule gives; (D, cell, K)
    streams: Streams
    network: Network
    plan: LocalPlan | None
    spectra: Callable[[], Real]  # of a single drop at unit gain, for a method that requires them


def in_order(givens: Givens) -> Integer:
    shape = givens.at_random.shape
    return np.broadcast_to(np.arange(shape[-1]) % givens.codebook.codes.shape[2], shape)


def independent(givens: Givens) -> Integer:
    return givens.streams.integers(givens.codebook.codes.shape[2], *givens.at_random.shape[1:])


def greedy(givens: Givens, gains: Real) -> Integer:
    """Each user in turn takes the code on which the earlier ones are weakest at its master.

    An earlier user counts on every code, by the squared overlap with its own.
    """
    overlaps, drops = givens.codebook.overlaps.round(12), np.arange(len(gains))
    chosen, masters = in_order(givens)[:, 0].copy(), gains.argmax(axis=1)
    for user in range(min(givens.codebook.rows.shape), chosen.shape[1]):
        heard = gains[drops, masters[:, user], None, :user] @ overlaps[chosen[:, :user]]
        chosen[:, user] = heard[:, 0].argmin(axis=-1)
    return chosen[:, None]


def local(givens: Givens, cell: int, own_gains: Real) -> Integer:
    assert givens.plan is not None
    return givens.plan.codes(cell, own_gains)


def smart(givens: Givens, gains: Real) -> Integer:
    """Zhu, Wang, Dai and Qian, *Smart Pilot Assignment for Massive MIMO* (2015).

    Cell after cell, the weakest user takes the code with the least Σ ρ·g² from other cells, the
    next weakest the next, and so on. Their pilots are equal or orthogonal, so ρ is 1 or 0 there.
    """
    held, overlaps = givens.at_random.copy(), givens.codebook.overlaps_between_cells
    drops, cells, users = held.shape
    for cell in list(range(cells)) * _SMART_SWEEPS:
        heard = overlaps[np.arange(cells)[:, None], held, cell].reshape(drops, cells * users, -1)
        interference = (gains[:, cell, None] ** 2 @ heard)[:, 0]
        weakest_first = gains[:, cell, cell * users : (cell + 1) * users].argsort(kind="stable")
        cleanest_first = interference.argsort(kind="stable")[:, :users]
        np.put_along_axis(held[:, cell], weakest_first, cleanest_first, axis=-1)
    return held


def coordinated(givens: Givens, gains: Real) -> Integer:
    """Search for the codes with the least contamination."""
    from pilotlab.simulation.assignment import matching

    overlaps, (_, cells, users) = givens.codebook.overlaps_between_cells, givens.at_random.shape
    turns = max(_SWEEPS * cells, _WORK // (cells * users * overlaps.shape[1] + 30))
    uniforms = givens.streams.uniform(turns, users + 1)
    return matching.coordinate(uniforms, givens.at_random, pair_costs(gains), overlaps)


def spectral(givens: Givens, gains: Real) -> Integer:
    network = givens.network
    spectra = givens.spectra() * gains[0, :, None] / network.uplink_noise
    estimate = bin_estimator(
        spectra, network.training_noise / network.uplink_noise, givens.codebook
    )
    return search(spectra, estimate, network.antennas, givens.at_random[0])[None]


def _cost_of_pairs(sizes: Sizes) -> Cost:
    """The overlaps of all codes, a plan's tables, and a cost for each pair of users."""
    fixed = 3 * sizes.codes**2 + 400 * sizes.stations * sizes.codes
    return Cost(
        per_block=2 * sizes.users**2,
        fixed=fixed,
        drop_ns=5 * sizes.users * sizes.own_users * sizes.codes / sizes.stations,
    )


def _cost_of_spectra(sizes: Sizes) -> Cost:
    """A matrix over the pilots in each angular bin of each station, at each turn of a cell."""
    codes, bins = sizes.codes / sizes.stations, sizes.stations * max(sizes.antennas, 64)
    in_a_bin = (
        10 * sizes.own_users * codes + 2 * sizes.users * sizes.overlap + 20 * sizes.overlap**3
    )
    fixed = bins * (2 * sizes.users + 10 * sizes.symbols * max(sizes.symbols, codes))
    return Cost(fixed=fixed, drop_ns=SWEEPS * (1e5 + bins * in_a_bin / 2))


def informed(run: Callable[..., Integer], title: str, knows: Knowledge, **traits: Any) -> Part[Any]:
    """Declare a method that sees gains, and so can be given errors in them."""
    usual: dict[str, Any] = {"requires": (Need.CELLS,), "cost": _cost_of_pairs}
    return Part(run, title, (ASSIGNMENT_ERROR,), knows=knows, **usual | traits)


# After the `Givens`, a method is handed what it knows. With `OWN_USERS` that is a cell and its
# users' gains (D, K, station), and it returns that cell's codes. With more, it is all gains.
ASSIGNMENTS: dict[str, Part[Any]] = {
    "random": Part(None, "random assignment"),  # as every drop starts
    "in_order": Part(in_order, "codes in order"),
    "local": informed(local, "local assignment", Knowledge.OWN_USERS),
    "smart": informed(smart, "smart assignment", Knowledge.ALL_GAINS),
    "coordinated": informed(coordinated, "coordinated assignment", Knowledge.ALL_GAINS),
    "spectral": informed(
        spectral,
        "spectral assignment",
        Knowledge.ALL_COVARIANCES,
        requires=(Need.CELLS, Need.SPECTRA),
        cost=_cost_of_spectra,
    ),
    # These two may give users of one cell the same code.
    "independent": Part(independent, "independent codes", requires=(Need.ACCESS_POINTS,)),
    "greedy": informed(
        greedy, "greedy assignment", Knowledge.ALL_GAINS, requires=(Need.ACCESS_POINTS,)
    ),
}
ASSIGNMENT = choice(
    "assignment", ASSIGNMENTS, takes="a network without a pool, whose devices own their codes"
)


@dataclass(frozen=True)
class Assign:
    """The step of a `DropSource` that gives the users their codes."""

    method: Part[Any]
    error_db: float
    follows_draws: bool  # of a random codebook. It then takes one drop at a time.
    plan: LocalPlan | None = field(compare=False)
    spectra: Callable[[Drop], Real] = field(compare=False)

    def __call__(self, drop: Drop) -> Filled:
        streams, method, count = drop.streams.of("assignment"), self.method, drop.codes.count
        gains = drop.gains * drop.powers[:, None]
        if self.error_db:
            gains *= 10 ** streams.of("errors").normal(
                *gains.shape[1:], deviation=self.error_db / 10
            )
        codebook = Codebook(drop.codebooks[0]) if self.follows_draws else drop.codes.fixed
        at_random = drop.order[..., : drop.users]
        givens = Givens(
            codebook,
            at_random,
            streams,
            drop.deployment.network,
            self.plan,
            partial(self.spectra, drop),
        )
        if method.knows is Knowledge.OWN_USERS:
            chosen = np.stack(
                [method.run(givens, *own) for own in enumerate(by_cell(gains))], axis=1
            )
        else:
            chosen = method.run(givens, gains) if method.knows else method.run(givens)
        is_sent = np.zeros((*chosen.shape[:2], count), bool)
        np.put_along_axis(is_sent, chosen, True, axis=-1)
        idle = is_sent.argsort(kind="stable")[..., : max(count - drop.users, 0)]
        return {"order": np.concatenate([chosen, idle], axis=-1)}
