"""The keys of a part that is trained, and the model that its training gives."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from pilotlab.model.options import Option
from pilotlab.model.values import optional, to_text, whole


class _Overrides(Option[str | None]):
    def words(self, value: str | None) -> str:
        """A label names a map's file without its folder."""
        return "trained on " + re.sub(r'[^"\s]*/|"[^",]*/|"', "", str(value)[1:-1])


_TAKES = "a trained part: correlation = sample or mixture, or one from pilotlab.trained"
TRAINING_DROPS: Option[int | None] = Option(
    "training_drops", None, optional(whole(1, 10**12)), takes=_TAKES
)
# A case keeps these keys as text, for labels. The cases of its `trainings` have the network.
TRAINED_ON = _Overrides("trained_on", None, optional(to_text), takes=_TAKES)
TRAINING_OPTIONS = TRAINING_DROPS, TRAINED_ON
COMPONENTS = Option("components", 32, whole(1, 1024), takes="correlation = mixture")

PRIOR = "correlation"  # the kind of the built-in model. A user's model has its function's kind.
ITS_MODEL = "its model"  # stands among the parameters that a trained function asks for


def training_seed(seed: int) -> int:
    """Return one that no study can have, so that no training drop is a test's."""
    return seed | 2**63


@dataclass(frozen=True, eq=False)
class Model:
    arrays: Mapping[str, NDArray[Any]]
    tensors: frozenset[str] = frozenset()  # the names of those that `fit` gave as PyTorch's
