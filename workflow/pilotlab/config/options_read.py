"""Which options a case reads. The rest are left out of it, so changing them reruns nothing."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from pilotlab.config.keys import OPTIONS_OF_CELL_FREE
from pilotlab.model.case import NO_SCHEME
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import Network
from pilotlab.model.options import Option, Options, in_play, to_store
from pilotlab.readers.function_files import CustomFunction
from pilotlab.simulation.assignment.clusters import CLUSTERS
from pilotlab.simulation.deployment.pools import POOL
from pilotlab.simulation.detection.detectors import DETECTOR, DEVICE_GAINS
from pilotlab.simulation.estimation.estimate import CORRELATION, Estimator
from pilotlab.simulation.estimation.estimators import ESTIMATOR, ESTIMATORS
from pilotlab.simulation.estimation.gains import GAINS, usual_gains
from pilotlab.simulation.estimation.observation import KNOWN_CODES
from pilotlab.simulation.estimation.timing import TIMING
from pilotlab.simulation.measures.links import LINK
from pilotlab.simulation.measures.metrics import METRICS, forms_beams, needs_estimates
from pilotlab.simulation.precoding.cell_free import PROCESSING
from pilotlab.simulation.precoding.group_a import BETA
from pilotlab.simulation.precoding.schemes import (
    BEAM_NORM,
    SCHEMES,
    WITHOUT_SCHEME,
    Scheme,
    options_of,
    usual_estimator,
)
from pilotlab.simulation.prepared import OPTION_OF_KIND

Own = Mapping[str, CustomFunction]  # the user's functions, by kind
NEEDS_SCHEME = "A rate needs a scheme: name one, or leave rate out of `metrics`."


def scheme_of(name: str, own: Own, metrics: Sequence[str]) -> Scheme:
    """Return what a case's scheme declares."""
    if "scheme" in own:
        part: Scheme = own["scheme"].part
        return replace(part, estimator="mmse") if "nmse" in metrics else part
    if name == NO_SCHEME and forms_beams(metrics):
        raise PilotlabError(f"scheme = {NO_SCHEME}. {NEEDS_SCHEME}")
    return SCHEMES.get(name, WITHOUT_SCHEME)


def _refuse_what_has_no_meaning(scheme: Scheme, given: Options, has_estimator: bool) -> None:
    if has_estimator and scheme.own_estimator:
        raise PilotlabError(
            f"{scheme.title} has its own way from the training signal to its beams, so it takes "
            "no `estimator`. Use a scheme that works from estimates, such as multicell_mmse."
        )
    if has_estimator and not scheme.estimator:
        raise PilotlabError(
            f"The scheme {scheme.title} does not ask for `estimates`, so an `estimator` would "
            "change nothing. Give it that parameter, or leave the key out."
        )
    if scheme is SCHEMES["nulling_zf"] and (correlation := given[CORRELATION]) != "unknown":
        instead = "gains = known, or " if correlation == "known" else ""
        raise PilotlabError(
            f"nulling_zf is defined by gains alone, so correlation = {correlation} has no meaning "
            f"for it. Use {instead}the scheme multicell_mmse."
        )


def _of_detector(given: Options, own: Own, has_pool: bool) -> Options:
    """A case with a pool stores its detector, even the default one."""
    name = own["detector"].name if "detector" in own else given[DETECTOR]
    if not has_pool:
        if "detector" in own or to_store([DETECTOR, DEVICE_GAINS], given):
            raise PilotlabError(
                "`detector` and `device_gains` need network.pool, the number of devices in a cell."
            )
        return Options()
    read = () if "detector" in own else DETECTOR.needs(name)
    return Options(detector=name, **to_store(read, given))


def _of_cell_free(
    given: Options, own: Own, metrics: Sequence[str], network: Network
) -> dict[str, Any]:
    if not network.is_cell_free:
        if keys := [
            *to_store(OPTIONS_OF_CELL_FREE.values(), given),
            *["clusters"] * ("cluster" in own),
        ]:
            raise PilotlabError(f"`{keys[0]}` is for network.service = cell_free.")
        return {}
    read: list[Option[Any]] = [CLUSTERS] * needs_estimates(metrics)
    if forms_beams(metrics):
        read += in_play([PROCESSING], given) if given[LINK] == "uplink" else [PROCESSING]
    return {option.name: given[option] for option in read}


def options_read(
    scheme: Scheme, given: Options, own: Own, metrics: Sequence[str], network: Network
) -> Options:
    """Return the options that these parts and metrics read, as a case stores them.

    `given` has only those that the user has set.
    """
    gains = usual_gains(scheme is SCHEMES["nulling_zf"], network.is_cell_free)
    given = Options(gains=gains).but(**given.stored)
    estimator: Estimator | None = ESTIMATORS.get(given[ESTIMATOR])
    estimator = own["estimator"].part if "estimator" in own else estimator
    _refuse_what_has_no_meaning(scheme, given, estimator is not None)
    roots: list[Option[Any]] = (
        [*scheme.options, *estimator.options] if estimator else [*options_of(scheme)]
    )
    if scheme.reads_other_cells and forms_beams(metrics):
        roots += [GAINS, KNOWN_CODES]
    roots += [option for name in metrics for option in METRICS[name].options]
    roots = [*roots, TIMING] if needs_estimates(metrics) else []
    for kind in ("assignment", "power"):
        roots += own[kind].part.options if kind in own else [OPTION_OF_KIND[kind]]
    if estimator:
        roots = [root for root in roots if root.name not in estimator.displaces]
    if "scheme" in own and BETA.name not in {*own["scheme"].required, *given.stored}:
        roots = [root for root in roots if root is not BETA]  # so the function's default stands
    if network.is_cell_free:  # whose beams always keep their scale
        roots = [root for root in roots if root is not BEAM_NORM]
    options = _of_detector(given, own, bool(network[POOL]))
    options = options.but(**to_store(in_play(roots, given), given))
    options = options.but(**_of_cell_free(given, own, metrics, network))
    if (
        estimator
        and needs_estimates(metrics)
        and given[ESTIMATOR] != usual_estimator(scheme, options)
    ):
        options = options.but(**{ESTIMATOR.name: given[ESTIMATOR]})
    return options.but(
        **{o.name: own[kind].name for kind, o in OPTION_OF_KIND.items() if kind in own}
    )
