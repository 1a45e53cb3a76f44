"""A curve in words and in a table's columns."""

from dataclasses import replace
from typing import Any

from pilotlab.codebooks.families import FAMILIES
from pilotlab.config.curves import Curve, usual_estimator_of
from pilotlab.config.keys import KIND_OF_KEY
from pilotlab.model.case import NO_SCHEME, Case
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import declared
from pilotlab.model.training import COMPONENTS, TRAINING_OPTIONS
from pilotlab.simulation.assignment.clusters import CLUSTERS
from pilotlab.simulation.catalogue import CURVE_OPTIONS
from pilotlab.simulation.detection.detectors import DETECTOR, DEVICE_GAINS
from pilotlab.simulation.estimation.estimate import CORRELATION, MMSE
from pilotlab.simulation.estimation.estimators import ESTIMATOR, ESTIMATORS
from pilotlab.simulation.estimation.gains import GAINS, true_gains, usual_gains
from pilotlab.simulation.estimation.observation import KNOWN_CODES
from pilotlab.simulation.estimation.on_grid import CAUSAL, INTERPOLATION
from pilotlab.simulation.fitting.weights import PROCESSING, WEIGHTS
from pilotlab.simulation.hardware.front_end import HARDWARE
from pilotlab.simulation.measures.bounds import BOUND, measure_title
from pilotlab.simulation.measures.links import LINK
from pilotlab.simulation.measures.metrics import METRICS
from pilotlab.simulation.power.downlink import DOWNLINK_POWER, POWER_EXPONENT
from pilotlab.simulation.power.policy import policy_of
from pilotlab.simulation.power.uplink import COMPENSATION, FULL_POWER_GAIN, POWER_GAP, UPLINK_POWER
from pilotlab.simulation.precoding.group_a import BETA, GROUP_A
from pilotlab.simulation.precoding.schemes import BEAM_NORM, SCHEMES

MEASURE_KEYS = {LINK.name, BOUND.name}


_GAINS_ALONE = "gains alone"  # in place of the scheme, for a curve of the gains' errors
# The defaults of these would mislead on a curve without the part that reads them.
_OF_SOME_PARTS = (
    *(
        BETA,
        GAINS,
        GROUP_A,
        KNOWN_CODES,
        ESTIMATOR,
        DETECTOR,
        DEVICE_GAINS,
        PROCESSING,
        WEIGHTS,
        CLUSTERS,
    ),
    COMPONENTS,
    *(INTERPOLATION, CAUSAL, HARDWARE, BEAM_NORM, POWER_GAP, COMPENSATION, FULL_POWER_GAIN),
)
_OWN_WORDS = {
    "detector": "detection by",
    "assignment": "assignment by",
    "estimator": "estimates by",
    "power": "powers by",
    "downlink power": "downlink powers by",
    "cluster": "clusters by",
    "weight": "weights by",
}


def _own_keys(curve: Curve) -> dict[str, str]:
    """Return the options that name a function of the user's, each with its kind."""
    return {key: kind for key, kind in KIND_OF_KEY.items() if kind in curve.own}


def _only_detects(curve: Curve) -> bool:
    """Whether nothing but a detector works on its training signal."""
    of_estimators = {ESTIMATOR.name, GAINS.name, CORRELATION.name} & curve.options.stored.keys()
    is_bare = curve.has_scheme(NO_SCHEME) and not of_estimators
    return is_bare and DETECTOR.name in curve.options.stored


def estimator_name(curve: Curve) -> str | None:
    usual = usual_estimator_of(curve.scheme, "scheme" in curve.own, curve.options)
    return curve.options.stored.get(ESTIMATOR.name, usual)


def columns(case: Case) -> dict[str, Any]:
    """Return a case's cells in a table. An option that it does not read is the default or None."""
    unread = {
        name: None if option in _OF_SOME_PARTS else option.default
        for name, option in CURVE_OPTIONS.items()
    }
    return {"scheme": case.scheme, "codebook": case.codebook.name} | unread | case.options.stored


def variations(curve: Curve) -> dict[str, Any]:
    """Return the options, β aside, that differ from those of an entry that sets none."""
    own, stored = _own_keys(curve), curve.options.stored
    usual = {GAINS.name: usual_gains(curve.has_scheme("nulling_zf"), CLUSTERS.name in stored)}
    return {
        name: stored[name]
        for name, option in CURVE_OPTIONS.items()
        if name in stored
        and option is not BETA
        and (stored[name] != usual.get(name, option.default) or name in own)
    }


def knowledge(curve: Curve) -> Knowledge:
    """Return the most that any part of the curve needs a cell to know."""
    built_in = curve.options.stored.keys() - _own_keys(curve).keys() & CURVE_OPTIONS.keys()
    return max([curve.knows, *(CURVE_OPTIONS[key].chosen(curve.options).knows for key in built_in)])


def codebook_title(curve: Curve) -> str:
    return curve.codebook if "codebook" in curve.own else FAMILIES[curve.codebook].title


def _words(curve: Curve, name: str, value: Any) -> str:
    kind = _own_keys(curve).get(name)
    return f"{_OWN_WORDS[kind]} {value}" if kind else CURVE_OPTIONS[name].words(value)


def title(curve: Curve, with_measure: bool = True) -> str:
    varied = variations(curve)
    for always in (DETECTOR, PROCESSING):
        if always.name in curve.options.stored:
            varied = {always.name: curve.options[always]} | varied
    if _only_detects(curve):
        scheme = _words(curve, DETECTOR.name, varied.pop(DETECTOR.name))
    elif curve.has_scheme(NO_SCHEME):
        scheme = _words(curve, ESTIMATOR.name, varied.pop(ESTIMATOR.name, "mmse"))
    elif curve.has_scheme(_GAINS_ALONE):
        source = CORRELATION if CORRELATION.name in varied else GAINS
        scheme = source.words(varied.pop(source.name, curve.options[source]))
    else:
        scheme = curve.scheme if "scheme" in curve.own else SCHEMES[curve.scheme].title
    beta = [] if curve.beta is None else [BETA.words(curve.beta)]
    names = sorted(varied.keys() - MEASURE_KEYS, key=[*_own_keys(curve), *varied].index)
    words = [_words(curve, name, varied[name]) for name in names]
    if with_measure and varied.keys() & MEASURE_KEYS:
        words.append(measure_title(curve.options))
    variant = f" ({curve.variant})" if curve.variant else ""
    return ", ".join([codebook_title(curve), scheme, *beta, *words]) + variant


def policy_title(curve: Curve) -> str:
    words = (_words(curve, *chosen) for chosen in policy_of(curve.options).stored.items())
    return ", ".join(words) or "equal powers"


def without_measure(curve: Curve, label: str) -> str:
    """For a place whose heading names the measure."""
    return label.replace(title(curve), title(curve, with_measure=False))


def as_estimate(curve: Curve, metric: str) -> Curve:
    """Return the curve without all that has no say in a metric other than the rate.

    Schemes that work from the same estimates then give the same curve.
    """
    if metric not in METRICS:  # the user's own may depend on anything
        return curve
    curve = replace(curve, own=curve.own - {"downlink power", "weight"})
    if metric == "detection":
        moot_keys = (
            CURVE_OPTIONS.keys() - declared([DETECTOR, UPLINK_POWER, *TRAINING_OPTIONS]).keys()
        )
        kinds = curve.own & {"codebook", "detector", "power"}
        return replace(curve.without(*moot_keys), scheme=NO_SCHEME, own=kinds)
    name, is_own = estimator_name(curve) or "ls", "estimator" in curve.own
    moot = [
        *MEASURE_KEYS,
        DOWNLINK_POWER.name,
        POWER_EXPONENT.name,
        BEAM_NORM.name,
        *declared([PROCESSING]),
    ]
    if metric == "nmse" and curve.has_scheme("nulling_zf"):
        return curve.without(*moot)
    moot += [BETA.name, GROUP_A.name, ESTIMATOR.name]
    if metric == "nmse" and name == "ls" and not is_own:
        moot += [*declared(MMSE.options).keys() - declared(TRAINING_OPTIONS).keys()]
    plain = replace(curve.without(*moot), scheme=NO_SCHEME, own=curve.own - {"scheme"})
    if metric == "nmse":
        return plain.with_options(estimator=name) if is_own or name != "mmse" else plain
    plain = replace(plain, scheme=_GAINS_ALONE, own=plain.own - {"estimator"})
    is_told = not is_own and ESTIMATORS[name].gains is true_gains
    return plain.with_options(gains="known") if is_told else plain
