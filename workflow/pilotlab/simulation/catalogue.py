"""Every option that the parts declare, and which of them a case reads."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

from pilotlab.model.case import Case
from pilotlab.model.grid import SUBCARRIERS
from pilotlab.model.network import SHARED_OPTIONS
from pilotlab.model.options import Option, Options, declared, in_play
from pilotlab.model.values import one_of
from pilotlab.simulation.assignment.methods import ASSIGNMENT
from pilotlab.simulation.channels.fading import FADING
from pilotlab.simulation.channels.radio import RADIO_OPTIONS
from pilotlab.simulation.deployment.layouts import LAYOUT
from pilotlab.simulation.deployment.mapped import GAIN_MAP
from pilotlab.simulation.detection.detectors import DETECTOR
from pilotlab.simulation.detection.pools import POOL
from pilotlab.simulation.estimation.estimators import ESTIMATOR
from pilotlab.simulation.fitting.weights import PROCESSING
from pilotlab.simulation.hardware.front_end import HARDWARE_OPTIONS
from pilotlab.simulation.measures.metrics import METRICS, OF_OWN_METRICS
from pilotlab.simulation.own.assignment import ASSIGNMENT_KIND
from pilotlab.simulation.own.clusters import CLUSTER_KIND
from pilotlab.simulation.own.detector import DETECTOR_KIND
from pilotlab.simulation.own.estimator import ESTIMATOR_KIND
from pilotlab.simulation.own.fading import FADING_KIND
from pilotlab.simulation.own.function import Kind, OwnFunction
from pilotlab.simulation.own.layout import LAYOUT_KIND
from pilotlab.simulation.own.metric import METRIC_KIND
from pilotlab.simulation.own.power import DOWNLINK_POWER_KIND, POWER_KIND
from pilotlab.simulation.own.scheme import SCHEME_KIND
from pilotlab.simulation.own.weights import WEIGHT_KIND
from pilotlab.simulation.power.uplink import UPLINK_POWER
from pilotlab.simulation.precoding.schemes import SCHEME, usual_estimator
from pilotlab.simulation.scenarios.geometry import SCENARIO

# Every network reads these, and their values bring further options into play.
NETWORK_ROOTS = (
    *SHARED_OPTIONS,
    SCENARIO,
    GAIN_MAP,
    LAYOUT,
    FADING,
    SUBCARRIERS,
    *RADIO_OPTIONS,
    *HARDWARE_OPTIONS,
    POOL,
)
NETWORK_OPTIONS = declared(NETWORK_ROOTS)
_OF_EVERY_CURVE = (ASSIGNMENT, UPLINK_POWER, DETECTOR)
SAMPLER = Option("sampler", "shortcut", one_of(("shortcut", "antennas")))


def _curve_roots(metrics: Iterable[str]) -> list[Option[Any]]:
    of_rates = [PROCESSING] if "rate" in metrics else []
    return [
        *chain(*(METRICS[name].options if name in METRICS else OF_OWN_METRICS for name in metrics)),
        *of_rates,
        *_OF_EVERY_CURVE,
    ]


CURVE_OPTIONS = declared(_curve_roots(METRICS))
del CURVE_OPTIONS[SCHEME.name]  # which an entry and a case have beside their options

# The kinds of function that a user may bring for a step.
KINDS = {
    kind.name: kind
    for kind in (
        SCHEME_KIND,
        ASSIGNMENT_KIND,
        ESTIMATOR_KIND,
        POWER_KIND,
        FADING_KIND,
        DETECTOR_KIND,
        CLUSTER_KIND,
        LAYOUT_KIND,
        WEIGHT_KIND,
        DOWNLINK_POWER_KIND,
        METRIC_KIND,
    )
}
OF_THE_NETWORK = ("layout", "fading")  # the kinds that a key of `network` names


def metric_key(name: str) -> str:
    """A case lists its functions by kind. It may have several metrics, so those add a name."""
    return f"metric: {name}"


def kind_of(key: str) -> Kind:
    return KINDS[key.partition(": ")[0]]


def with_own_parts(settings: Options, functions: Iterable[OwnFunction]) -> Options:
    """Put each of the user's functions in place of its name."""
    return settings.but(**{function.kind.option.name: function.part for function in functions})


def read_by(settings: Options, metrics: Iterable[str]) -> list[Option[Any]]:
    """Return the options that a case with these settings reads: its network's, and its curve's."""
    return in_play([*NETWORK_ROOTS, *_curve_roots(metrics)], settings)


def with_usual_estimator(settings: Options) -> Options:
    if settings[ESTIMATOR] != ESTIMATOR.default:
        return settings
    return settings.but(estimator=usual_estimator(SCHEME.chosen(settings), settings))


def name_in(case: Case, kind: str) -> str:
    """Return the name under which a case has its scheme, its assignment, and so on."""
    if metric := kind.partition(": ")[2]:
        return metric
    return Options(**case.network.stored, **case.options.stored, scheme=case.scheme)[
        KINDS[kind].option
    ]


def unloaded_functions(case: Case) -> dict[str, OwnFunction]:
    """Return the user's functions as far as the case describes them. They cannot run."""
    return {
        kind: OwnFunction(kind_of(kind), name_in(case, kind), frozenset(code.asks))
        for kind, code in case.functions
    }
