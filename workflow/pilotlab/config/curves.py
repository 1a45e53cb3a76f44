"""A curve: what the cases of one line in a figure have in common."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

from pilotlab.config.keys import KIND_OF_KEY
from pilotlab.model.case import NO_SCHEME, Case
from pilotlab.model.knowledge import Knowledge
from pilotlab.model.options import Options
from pilotlab.simulation.assignment.clusters import CLUSTERS
from pilotlab.simulation.catalogue import CURVE_OPTIONS, unloaded_functions
from pilotlab.simulation.detection.detectors import DETECTOR
from pilotlab.simulation.estimation.estimators import ESTIMATOR
from pilotlab.simulation.estimation.gains import GAINS
from pilotlab.simulation.fitting.weights import PROCESSING, WEIGHTS
from pilotlab.simulation.precoding.group_a import BETA
from pilotlab.simulation.precoding.schemes import SCHEMES, usual_estimator

# A curve names these wherever they are read. Their defaults are choices that a reader should see.
_ALWAYS_NAMED = (BETA, GAINS, DETECTOR, PROCESSING, WEIGHTS, CLUSTERS)


@dataclass(frozen=True)
class Curve:
    """A scheme, a codebook and the options that set them apart from the usual.

    A user's own part may have a built-in name, and is then another curve.
    """

    scheme: str
    codebook: str
    options: Options = field(default_factory=Options)
    own: frozenset[str] = frozenset()  # the kinds of part that are the user's, such as "scheme"
    # To give the user's functions what they ask for. It follows from their names.
    knows: Knowledge = field(default=Knowledge.NOTHING, compare=False)
    variant: str = ""  # tells apart the same curve of two studies that a notebook has joined

    @property
    def beta(self) -> float | None:
        """None for a scheme that does not read it."""
        return self.options.stored.get("beta")

    def with_options(self, **changes: Any) -> "Curve":
        return replace(self, options=self.options.but(**changes))

    @property
    def settings(self) -> dict[str, Any]:
        stored = {key: value for key, value in vars(self).items() if key != "variant"}
        return stored | {"options": self.options.stored, "own": sorted(self.own)}

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> "Curve":
        typed = {"options": Options(**settings["options"]), "own": frozenset(settings["own"])}
        return cls(**{**settings, **typed, "knows": Knowledge(settings["knows"])})

    def without(self, *names: str) -> "Curve":
        kept = {name: value for name, value in self.options.stored.items() if name not in names}
        return replace(self, options=Options(**kept))

    def has_scheme(self, *built_in: str) -> bool:
        return "scheme" not in self.own and self.scheme in built_in

    def has_codebook(self, *built_in: str) -> bool:
        return "codebook" not in self.own and self.codebook in built_in


def usual_estimator_of(scheme: str, is_own: bool, options: Options) -> str | None:
    """Return None for a scheme that has its own way from the training signal to its beams."""
    return "mmse" if is_own else usual_estimator(SCHEMES.get(scheme, SCHEMES[NO_SCHEME]), options)


@lru_cache(maxsize=4096)
def curve_of(case: Case) -> Curve:
    usual = {
        name: option.default
        for name, option in CURVE_OPTIONS.items()
        if option not in _ALWAYS_NAMED
    }
    usual[ESTIMATOR.name] = usual_estimator_of(case.scheme, "scheme" in case.own, case.options)
    named = {
        name: value
        for name, value in case.options.stored.items()
        if name not in usual or value != usual[name] or KIND_OF_KEY.get(name) in case.own
    }
    # Other functions belong to the study, or to the network along which a curve may be swept.
    kinds = case.own.keys() & {"scheme", *KIND_OF_KEY.values()}
    own = frozenset(kinds | ({"codebook"} if case.codebook.digest else set()))
    knows = max(
        (function.part.knows for function in unloaded_functions(case).values()),
        default=Knowledge.NOTHING,
    )
    return Curve(case.scheme, case.codebook.name, Options(**named), own, knows)
