"""Ask the parts of a case what stands against running them together."""

from collections.abc import Iterator

from pilotlab.model.needs import Need
from pilotlab.simulation.choices import Choices, follows_plan
from pilotlab.simulation.detection.pools import (
    POOL,
    codes_needed,
)
from pilotlab.simulation.estimation.estimate import MMSE, has_trained_prior
from pilotlab.simulation.estimation.joint_factors import MOST_TERMS
from pilotlab.simulation.estimation.observation import MAX_KNOWN_CODES
from pilotlab.simulation.estimation.on_grid import JOINT_IS_MMSE
from pilotlab.simulation.estimation.timing import TIMING
from pilotlab.simulation.precoding.schemes import SCHEME


def conflicts(choices: Choices) -> Iterator[str]:
    case, network, codes = choices.case, choices.network, choices.materials.codes
    active = [
        part for name, part in choices.chosen.items() if name != TIMING.name or choices.finds_timing
    ]
    ruled_out = choices.fading.rules_out() | {
        k: v for part in active for k, v in part.rules_out.items()
    }
    unmet = [need for need in Need if need in choices.needs and need in ruled_out]
    yield from (
        f"{choices.needs[need]} needs {need.value}. {ruled_out[need]}" for need in unmet[:1]
    )
    yield from filter(None, (part.conflict(case) for part in choices.labelled.values()))
    yield from choices.fading.conflicts()
    if network.coherence_block and network.coherence_block <= network.pilot_length:
        yield (
            f"network.coherence_block = {network.coherence_block} leaves no symbol for data. "
            f"It must be above pilot_length = {network.pilot_length}."
        )
    if choices.estimates_jointly and choices.estimator is not MMSE:
        yield JOINT_IS_MMSE
    if choices.estimates_jointly and has_trained_prior(choices.settings):
        yield (
            "A trained prior is over the antennas alone, so it works tile by tile. Use "
            "interpolation = linear or nearest."
        )
    if (terms := choices.joint_terms) > MOST_TERMS:
        yield (
            f"correlation = known with interpolation = joint has {terms:,} unknowns at a station "
            f"here, and the limit is {MOST_TERMS:,}. Use interpolation = linear, or fewer antennas."
        )
    needed = codes_needed(network, case.users)
    if needed > codes.count and (network[POOL] or not network.is_cell_free):
        yield (
            f"With the codebook {codes.spec.name}: {'pool' if network[POOL] else 'users'} = "
            f"{needed} is above the {codes.count} codes per cell that the codebook has."
        )
    if (
        SCHEME.name in choices.chosen
        and (known := codes.cells * choices.known_codes) > MAX_KNOWN_CODES
    ):
        yield (
            f"network.cells = {network.cells} with users = {case.users} gives a station "
            f"{known:,} codes to tell apart. The limit is {MAX_KNOWN_CODES:,}."
        )
    if follows_plan(case) and codes.is_redrawn and not codes.keeps_overlaps:
        yield (
            f"assignment = local learns a plan for one codebook, and {codes.spec.name} is "
            "drawn anew in every drop. Give one draw of it as an array or a file, or use "
            "assignment = coordinated."
        )
