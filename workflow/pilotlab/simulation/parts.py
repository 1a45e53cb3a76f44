"""A case as the parts that the engine runs."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import NamedTuple

from pilotlab.model.case import Case
from pilotlab.model.costs import Cost
from pilotlab.model.options import Step
from pilotlab.model.training import PRIOR, Model
from pilotlab.simulation.assignment.local import LocalPlan
from pilotlab.simulation.channels.blocks import Blocks
from pilotlab.simulation.channels.model import ChannelModel
from pilotlab.simulation.codes import CodeSource
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.detection.belief import Belief
from pilotlab.simulation.drop import DropSource
from pilotlab.simulation.estimation.estimate import Estimating
from pilotlab.simulation.estimation.observation import Observer
from pilotlab.simulation.estimation.timing import Retime
from pilotlab.simulation.measures.outcome import Measure
from pilotlab.simulation.own.function import OwnFunction
from pilotlab.simulation.own.models import with_model
from pilotlab.simulation.power.beam_statistics import Fitted
from pilotlab.simulation.precoding.schemes import Precoder


class Materials(NamedTuple):
    """What a case's settings name. Checking a case needs only outlines of them, and no plan."""

    codes: CodeSource
    gain_map: GainMap | None = None
    functions: Mapping[str, OwnFunction] = MappingProxyType({})  # the user's, by kind
    plan: LocalPlan | None = None
    prior: Model | None = None  # of `correlation: sample` or `mixture`

    def with_models(self, models: Mapping[str, Model]) -> "Materials":
        """Give each trained part its own, by their kinds."""
        functions = {
            kind: with_model(function, models[kind]) if kind in models else function
            for kind, function in self.functions.items()
        }
        return self._replace(functions=functions, prior=models.get(PRIOR))


@dataclass(frozen=True, eq=False)
class Parts:
    """The steps are frozen, and curves whose steps are equal share their work."""

    case: Case
    materials: Materials
    drop_source: DropSource
    channel_model: ChannelModel
    receiver: Callable[[Blocks], Blocks]
    basis: Callable[[Blocks], Blocks]
    detector: Callable[[Blocks], Belief]
    observer: Observer
    timing: Retime
    estimator: Estimating
    scheme: Precoder
    noise: float  # σ² of the link
    downlink_policy: Step  # as far as the drop alone decides it
    fitted_policy: Fitted | None
    fits: tuple[Measure, ...]  # each takes a pass over the fitting blocks
    metrics: tuple[Measure, ...]
    # What `workload` goes by.
    takes_drops_singly: bool
    takes_stations_singly: bool
    costs: Mapping[str, Cost]  # by what each is for
    shared_cost: Cost  # of the work that does not depend on the scheme
    notices: tuple[str, ...] = ()

    @property
    def fitting_blocks(self) -> int:
        return max(self.case.realisations, FEWEST_FITTING_BLOCKS)

    @property
    def most_blocks(self) -> int:
        return self.fitting_blocks if self.fits else self.case.realisations

    @property
    def draws(self) -> Hashable:
        """What is equal for curves that have the same users, codes, powers and channels."""
        return self.drop_source, self.channel_model, self.case.seed, self.case.realisations


FEWEST_FITTING_BLOCKS = 100
