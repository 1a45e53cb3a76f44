"""Test whether the shortcut is exact for a user's scheme, and use all antennas if it is not.

The shortcut hands a scheme L in place of Y = L·U, where U has orthonormal rows. That is exact only
if the scheme's beams for Y are Uᴴ times its beams for L.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from pilotlab.model.array_types import Complex, adjoint
from pilotlab.model.errors import PilotlabError
from pilotlab.model.streams import DropSet, complex_normal, stream
from pilotlab.simulation.execution.batches import train
from pilotlab.simulation.execution.memory_needs import check_memory
from pilotlab.simulation.execution.samplers import SAMPLERS
from pilotlab.simulation.execution.sharing import SharedSteps
from pilotlab.simulation.measures.bounds import BOUND
from pilotlab.simulation.own.function import OwnFunction
from pilotlab.simulation.own.scheme import checked_beams
from pilotlab.simulation.own.stations import station_arguments
from pilotlab.simulation.prepared import PreparedCase, needs_fitting
from pilotlab.simulation.steps import draw_drops

_STATIONS = 50  # that the test takes, in whole drops
_MOST_VALUES = 4_000_000  # in one argument of the scheme
# Between beams of unit norm. It lets single precision pass, and is a leak of −60 dB.
_TOLERANCE = 1e-3


def _in_basis(arguments: dict[str, Any], basis: Complex) -> dict[str, Any]:
    """Return the arguments that go with Y = L·U, from those that go with L."""
    turned = {key: arguments[key] @ basis for key in arguments.keys() & {"received", "estimates"}}
    if "error_covariance" in arguments:  # a multiple of I, under Rayleigh fading
        variances = arguments["error_covariance"][..., :1, :1]
        turned["error_covariance"] = variances * np.eye(basis.shape[-1])
    return arguments | turned


def _distance(first: Complex, second: Complex, phase_matters: bool) -> float:
    """Return the largest distance between two sets of beams, each scaled to unit norm."""
    first, second = (v / np.linalg.norm(v, axis=-2, keepdims=True) for v in (first, second))
    if not phase_matters:
        first = first * np.exp(1j * np.angle(np.sum(first.conj() * second, -2, keepdims=True)))
    return float(np.linalg.norm(first - second, axis=-2).max())


class _Trial:
    """The scheme's arguments at the stations of a few drops, as the shortcut gives them."""

    def __init__(self, prepared: PreparedCase, scheme: OwnFunction) -> None:
        case, network = prepared.case, prepared.case.network
        cells, symbols = network.cells, network.pilot_length
        rows = network.antennas if prepared.takes_error_covariance else cells * symbols
        most_columns = max(_MOST_VALUES // (cells * rows), 2 * symbols)
        self.columns = min(network.antennas, most_columns)  # all antennas, unless they are many
        drops = max(min(_STATIONS // cells, most_columns // self.columns), 1)

        self._rng = stream(case.seed, "shortcut check", case.users)
        # Codes at random, since a search for them may be slow.
        at_random = replace(case, options=case.options.but(assignment="random"))
        others = {kind: f for kind, f in prepared.functions.items() if kind != "assignment"}
        drop_set = DropSet(case.seed, case.users, 0, drops)
        drop = next(draw_drops(replace(prepared, case=at_random, functions=others), drop_set))
        steps = SharedSteps(prepared, train(prepared, drop, self._rng))
        seen = steps.observe()  # with a pool too, the trial takes the codes that are sent
        assert seen is not None
        estimate = steps.estimate(seen)
        self._arguments = station_arguments(scheme, estimate)
        self.failure = ""  # the first error of `turned_beams`
        self._scheme, self._shape = scheme, (drops, cells, symbols, case.users)

    def beams(self) -> Complex:
        return checked_beams(self._scheme, self._arguments, *self._shape).vectors

    def turned_beams(self, columns: int) -> tuple[Complex, Complex] | None:
        """Return a random U and the beams for L·U, or None if the scheme fails on that."""
        drops, cells, symbols, users = self._shape
        basis = adjoint(np.linalg.qr(complex_normal(self._rng, columns, symbols))[0])
        arguments = _in_basis(self._arguments, basis)
        try:
            return basis, checked_beams(
                self._scheme, arguments, drops, cells, columns, users
            ).vectors
        except PilotlabError as error:
            self.failure = self.failure or str(error)
            return None


def _on_all_antennas(prepared: PreparedCase, reason: str) -> PreparedCase:
    case = replace(prepared.case, sampler="antennas")
    try:
        check_memory(case, prepared.takes_error_covariance, prepared.gain_map, 0, 0)
    except PilotlabError as error:
        raise PilotlabError(
            f"The scheme {case.scheme} {reason}, so it needs all antennas. {error}"
        ) from None
    notice = (
        f"The scheme {reason}. So it was simulated on all antennas, which is exact but slower. "
        "Set sampler to antennas to say that this is meant."
    )
    return replace(prepared, case=case, notices=(*prepared.notices, notice))


def with_exact_sampler(prepared: PreparedCase) -> PreparedCase:
    """Return the case as it is, or on all antennas with a notice if its scheme needs them."""
    case, scheme = prepared.case, prepared.functions.get("scheme")
    if not (scheme and prepared.forms_beams and SAMPLERS[case.sampler].reduces):
        return prepared
    trial = _Trial(prepared, scheme)
    wide = trial.turned_beams(trial.columns)
    try:
        beams = trial.beams()
    except PilotlabError:
        if not wide and trial.columns == case.network.antennas:
            raise
        return _on_all_antennas(prepared, "fails on the Q columns that the shortcut gives it")
    # A scheme that inverts L, say, takes Q columns only. It is tested in another basis of those.
    if turned := wide or trial.turned_beams(case.network.pilot_length):
        # The moments of a drop's fading blocks add up the beams' amplitudes, with their phases.
        phase_matters = BOUND.chosen(case.options).needs_moments or needs_fitting(case)
        if _distance(adjoint(turned[0]) @ beams, turned[1], phase_matters) < _TOLERANCE:
            return prepared
    reason = "depends on the basis or the number of the columns of `received`, or is random"
    if wide or trial.columns < case.network.antennas:
        return _on_all_antennas(prepared, reason)
    raise scheme.fault(
        f"{reason}, so it needs all {trial.columns} antennas. On those it fails: {trial.failure}"
    )
