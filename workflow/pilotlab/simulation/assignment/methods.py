"""The table of assignment methods. Each is handed only the gains that it may know."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pilotlab.model.array_types import Complex, Integer, Real, adjoint, power
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.network import Network
from pilotlab.model.options import Option, Part, choice
from pilotlab.model.values import number
from pilotlab.simulation.assignment import coordinated as searches
from pilotlab.simulation.assignment.bin_estimates import bin_estimator, shared_pilots
from pilotlab.simulation.assignment.contamination import by_cell
from pilotlab.simulation.assignment.local import LocalPlan
from pilotlab.simulation.assignment.spectral import search

ASSIGNMENT_ERROR = Option(
    "assignment_error_db",
    0.0,
    number(0, 60),
    title="gain error",
    unit=" dB",
    knows=Knowledge.NOTHING,
)

# The drops of a batch whose codes matter, each with its angular spectra (station, bin, N).
Spectra = Iterable[tuple[int, Real]]


@dataclass(frozen=True)
class AssignmentInputs:
    """What every method may use besides gains. It is the same in every drop."""

    codebook: Complex
    users: int
    overlaps: Callable[[], Real]  # worked out only for a method that asks
    plan: LocalPlan | None
    rng: np.random.Generator
    network: Network

    @cached_property
    def shared_pilots(self) -> Integer | None:
        return shared_pilots(self.codebook)

    @cached_property
    def overlaps_in_a_cell(self) -> Real:
        return np.asarray(power(adjoint(self.codebook[0]) @ self.codebook[0]).round(12))

    def shuffled(self, drops: int) -> Integer:
        """More users than codes use the codes evenly."""
        cells, _, codes = self.codebook.shape
        order = self.rng.random((drops, cells, max(codes, self.users))).argsort(axis=-1)
        return np.asarray(order % codes)


def at_random(inputs: AssignmentInputs, drops: int) -> Integer:
    """The paper's rule."""
    return inputs.shuffled(drops)


def in_order(inputs: AssignmentInputs, drops: int) -> Integer:
    cells, _, codes = inputs.codebook.shape
    return np.broadcast_to(np.arange(inputs.users) % codes, (drops, cells, inputs.users))


def independent(inputs: AssignmentInputs, drops: int) -> Integer:
    return inputs.rng.integers(inputs.codebook.shape[2], size=(drops, 1, inputs.users))


def greedy(inputs: AssignmentInputs, gains: Real) -> Integer:
    """Each user in turn takes the code on which the earlier ones are weakest at its master.

    An earlier user counts on every code, by the squared overlap with its own.
    """
    (_, symbols, codes), drops = inputs.codebook.shape, np.arange(len(gains))
    chosen, masters = in_order(inputs, len(gains))[:, 0].copy(), gains.argmax(axis=1)
    for user in range(min(symbols, codes), inputs.users):
        heard = (
            gains[drops, masters[:, user], None, :user]
            @ inputs.overlaps_in_a_cell[chosen[:, :user]]
        )
        chosen[:, user] = heard[:, 0].argmin(axis=-1)
    return chosen[:, None]


def local(inputs: AssignmentInputs, cell: int, own_gains: Real) -> Integer:
    assert inputs.plan is not None
    return inputs.plan.codes(cell, own_gains)


def smart(inputs: AssignmentInputs, gains: Real) -> Integer:
    return searches.smart(
        gains, inputs.overlaps(), inputs.shuffled(len(gains))[..., : inputs.users]
    )


def coordinated(inputs: AssignmentInputs, gains: Real) -> Integer:
    return searches.coordinated(inputs.rng, gains, inputs.overlaps(), inputs.users)


def spectral(inputs: AssignmentInputs, gains: Real, spectra: Spectra) -> Integer:
    network, held = inputs.network, inputs.shuffled(len(gains))[..., : inputs.users]
    noise = network.training_noise / network.uplink_noise
    for drop, at_unit_gain in spectra:
        scaled = at_unit_gain * gains[drop, :, None] / network.uplink_noise
        estimate = bin_estimator(scaled, noise, inputs.codebook, inputs.shared_pilots)
        held[drop] = search(scaled, estimate, network.antennas, held[drop])
    return held


@dataclass(frozen=True)
class Assigner(Part[Callable[..., Integer]]):
    """`run` takes `AssignmentInputs`, and then what the method may know:

    - nothing: the number of drops;
    - its own users' gains: a cell, and those gains (D, K, station). It returns that cell's codes;
    - all gains: (D, station, N);
    - all covariances: those gains, and `Spectra`.
    """

    has_plan: bool = False
    shares_codes: bool = False  # among the users of a cell, so it suits cell-free networks only


def informed(
    run: Callable[..., Any], title: str, knows: Knowledge, has_plan: bool = False
) -> Assigner:
    """A method that sees gains, and so can be given errors in them."""
    return Assigner(run, title, (ASSIGNMENT_ERROR,), has_plan, knows=knows)


ASSIGNMENTS = {
    "random": Assigner(at_random, "random assignment", knows=Knowledge.NOTHING),
    "in_order": Assigner(in_order, "codes in order", knows=Knowledge.NOTHING),
    "local": informed(local, "local assignment", Knowledge.OWN_USERS, has_plan=True),
    "smart": informed(smart, "smart assignment", Knowledge.ALL_GAINS),
    "coordinated": informed(coordinated, "coordinated assignment", Knowledge.ALL_GAINS),
    "spectral": informed(spectral, "spectral assignment", Knowledge.ALL_COVARIANCES),
    "independent": Assigner(
        independent, "independent codes", shares_codes=True, knows=Knowledge.NOTHING
    ),
    "greedy": replace(
        informed(greedy, "greedy assignment", Knowledge.ALL_GAINS), shares_codes=True
    ),
}
ASSIGNMENT = choice("assignment", ASSIGNMENTS)


def assign(
    method: Assigner, inputs: AssignmentInputs, gains: Real, spectra: Spectra = ()
) -> Integer:
    """Each cell's code numbers, (D, J, codes). Its K users take the first K.

    A cell-free network lists no idle codes, and its users may share one.
    """
    (cells, _, codes), users = inputs.codebook.shape, inputs.users
    if method.knows is Knowledge.OWN_USERS:
        chosen = np.stack(
            [method.run(inputs, j, own) for j, own in enumerate(by_cell(gains))], axis=1
        )
    elif method.knows is Knowledge.ALL_COVARIANCES:
        chosen = method.run(inputs, gains, spectra)
    else:
        chosen = method.run(inputs, gains if method.knows else len(gains))
    if chosen.shape[-1] == codes or inputs.network.is_cell_free:
        return chosen
    ranks = np.full((len(gains), cells, codes), users)
    np.put_along_axis(ranks, chosen, np.arange(users), axis=-1)
    return ranks.argsort(axis=-1, kind="stable")


def pilots_sent(codebooks: Complex, numbers: Integer) -> Complex:
    """P (D, Q, J·n), from the codebooks (D or 1, J, Q, codes) and the code numbers (D, J, n)."""
    books, cells, symbols, codes = codebooks.shape
    starts = codes * np.arange(books * cells).reshape(books, cells, 1)
    rows = codebooks.mT.reshape(-1, symbols).take((starts + numbers).reshape(len(numbers), -1), 0)
    return np.ascontiguousarray(rows.mT)
