"""A curve in words and in a table's columns."""

from typing import Any

from pilotlab.codebooks.families import FAMILIES
from pilotlab.config.keys import CURVE_OPTIONS
from pilotlab.model.case import Curve
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Options
from pilotlab.simulation.assignment.methods import ASSIGNMENT
from pilotlab.simulation.measures.bounds import BOUND, measure_title
from pilotlab.simulation.measures.links import LINK
from pilotlab.simulation.power.uplink import UPLINK_POWER
from pilotlab.simulation.precoding.group_a import BETA
from pilotlab.simulation.precoding.schemes import SCHEMES

MEASURE_KEYS = {LINK.name, BOUND.name}


def columns(curve: Curve) -> dict[str, Any]:
    """None stands for an option of other schemes, or of other uplink policies."""
    options = {
        name: curve.options.stored.get(name, None if option.stored_at_default else option.default)
        for name, option in CURVE_OPTIONS.items()
    }
    unread = {*UPLINK_POWER.may_need()} - {*UPLINK_POWER.needs(curve.options[UPLINK_POWER])}
    options |= dict.fromkeys(option.name for option in unread)
    return {"scheme": curve.scheme, "codebook": curve.codebook, **options}


def variations(curve: Curve) -> dict[str, Any]:
    """The options, β aside, that are not the paper's."""
    return {
        name: curve.options[option]
        for name, option in CURVE_OPTIONS.items()
        if option is not BETA
        and (
            curve.options[option] != option.default
            or (option is ASSIGNMENT and "assignment" in curve.own)
        )
    }


def knowledge(curve: Curve) -> Knowledge:
    """The most that any part of the curve needs a cell to know. A user's assignment is handed
    all gains, and a user's scheme only what its options allow."""
    needs = [curve.knows if "scheme" in curve.own else SCHEMES[curve.scheme].knows]
    for option in CURVE_OPTIONS.values():
        is_own = option is ASSIGNMENT and "assignment" in curve.own
        needs.append(Knowledge.ALL_GAINS if is_own else option.knowledge(curve.options[option]))
    return max(need or Knowledge.NOTHING for need in needs)


def codebook_title(curve: Curve) -> str:
    return curve.codebook if "codebook" in curve.own else FAMILIES[curve.codebook].title


def title(curve: Curve, with_measure: bool = True) -> str:
    scheme = curve.scheme if "scheme" in curve.own else SCHEMES[curve.scheme].title
    beta = [] if curve.beta is None else [BETA.words(curve.beta)]
    varied = variations(curve)
    words = [f"assignment by {varied.pop(ASSIGNMENT.name)}"] if "assignment" in curve.own else []
    words += [
        CURVE_OPTIONS[name].words(v) for name, v in varied.items() if name not in MEASURE_KEYS
    ]
    if with_measure and varied.keys() & MEASURE_KEYS:
        words.append(measure_title(curve.options))
    variant = f" ({curve.variant})" if curve.variant else ""
    return ", ".join([codebook_title(curve), scheme, *beta, *words]) + variant


def policy_title(policy: Options) -> str:
    words = (CURVE_OPTIONS[name].words(value) for name, value in policy.stored.items())
    return ", ".join(words) or "equal powers"


def without_measure(curve: Curve, label: str) -> str:
    """For a place whose heading names the measure."""
    return label.replace(title(curve), title(curve, with_measure=False))
