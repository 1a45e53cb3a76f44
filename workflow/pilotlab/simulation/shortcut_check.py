"""Test whether the shortcut is exact for a user's scheme, and use all antennas if it is not.

The shortcut hands a scheme L in place of Y = L·U, where U has orthonormal rows. That is exact only
if its beams from L deliver what its beams from Y do.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from pilotlab.model.array_types import adjoint
from pilotlab.model.errors import PilotlabError
from pilotlab.numerics import kernels
from pilotlab.simulation.assembly import assemble
from pilotlab.simulation.assignment.methods import Assign
from pilotlab.simulation.channels.blocks import in_row_space
from pilotlab.simulation.engine import first_outcome
from pilotlab.simulation.parts import Parts
from pilotlab.simulation.workload import require_room

_STATIONS = 50  # that the test takes, in whole drops
_MOST_VALUES = 4_000_000  # in one argument of the scheme
# Between beams of unit norm. It lets single precision pass, and is a leak of −60 dB.
_TOLERANCE = 1e-3


def _agrees(parts: Parts, antennas: int, drops: int) -> bool:
    """Whether the beams from L are those from Y at so many antennas. The scheme may fail on Y."""
    case = replace(
        parts.case,
        network=parts.case.network.but(antennas=antennas, antenna_rows=1),
        sampler="antennas",
    )
    whole = assemble(case, parts.materials)
    # The codes stay random, since a search for them may be slow.
    steps = (
        step
        for step in whole.drop_source.steps
        if not isinstance(getattr(step, "step", step), Assign)
    )
    whole = replace(whole, drop_source=replace(whole.drop_source, steps=tuple(steps)))
    plain = first_outcome(whole, range(drops))
    try:
        reduced = first_outcome(replace(whole, basis=in_row_space), range(drops))
    except PilotlabError:
        return False
    _, bases = kernels.gram_schmidt.row_space(plain.blocks.signal)
    first, second = adjoint(bases) @ reduced.beams.vectors, plain.beams.vectors
    if not (
        plain.control.bound.requires or parts.fits
    ):  # moments add up amplitudes with their phases
        first = first * np.exp(1j * np.angle(np.sum(first.conj() * second, -2, keepdims=True)))
    return np.linalg.norm(first - second, axis=-2).max() < _TOLERANCE


def with_exact_sampler(parts: Parts) -> Parts:
    """Return the parts as they are, or on all antennas with a notice if their scheme needs that."""
    case, network, scheme = parts.case, parts.case.network, parts.materials.functions.get("scheme")
    if not (scheme and parts.scheme.form and parts.channel_model.uses_shortcut):
        return parts
    rows = (
        network.antennas
        if "error_covariance" in scheme.asks
        else case.all_users + network.pilot_length
    )
    most = max(_MOST_VALUES // (network.cells * rows), 2 * network.pilot_length)
    antennas = min(network.antennas, most)
    drops = max(min(_STATIONS // network.cells, most // antennas), 1)
    reason = "depends on the basis or the number of the columns of `received`, or is random"
    try:
        if _agrees(parts, antennas, drops):
            return parts
    except PilotlabError as failure:
        # A scheme that inverts L, say, takes Q columns only. Test it in another basis of those.
        with suppress(PilotlabError):
            if _agrees(parts, network.pilot_length, drops):
                return parts
            if antennas == network.antennas:
                failure = scheme.fault(
                    f"{reason}, so it needs all {antennas} antennas. On those it fails: {failure}"
                )
        if antennas == network.antennas:
            raise failure from None
    on_antennas = assemble(replace(case, sampler="antennas"), parts.materials)
    try:
        require_room([on_antennas], 0)
    except PilotlabError as error:
        raise scheme.fault(f"{reason}, so it needs all antennas. {error}") from None
    notice = (
        f"The scheme {reason}. So it was simulated on all antennas, which is exact but slower. "
        "Set sampler to antennas to say that this is meant."
    )
    return replace(on_antennas, notices=(notice,))
