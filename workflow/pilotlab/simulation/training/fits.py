"""Fit one model, for the workflow and the notebook alike."""

import numpy as np

from pilotlab.model.case import Case
from pilotlab.model.training import COMPONENTS, TRAINING_DROPS, Model
from pilotlab.numerics.memory import explaining_lack_of_memory
from pilotlab.numerics.streams import stream
from pilotlab.simulation.assembly import assemble
from pilotlab.simulation.channels.arrays import array_shape
from pilotlab.simulation.choices import follows_plan
from pilotlab.simulation.covariances.angular_bins import AngularBins
from pilotlab.simulation.covariances.mixture import fit_mixture
from pilotlab.simulation.drop import Drop
from pilotlab.simulation.drop_steps import learn_plan
from pilotlab.simulation.own.models import model_from
from pilotlab.simulation.parts import Materials, Parts
from pilotlab.simulation.training.examples import examples, stand_in_for
from pilotlab.simulation.training.sizes import FEWER_DROPS, require_room_to_train
from pilotlab.simulation.training.truth import Arrays, gathered, heard


def _prior(parts: Parts) -> Model:
    def take(drop: Drop) -> Arrays:
        found = heard(parts, drop, None)
        places = drop.streams.drops[:, None] if drop.placed.points is None else drop.placed.points
        return {
            "channels": found["channels"] / np.sqrt(found["gains"].clip(min=1e-300))[..., None],
            "places": np.broadcast_to(places[:, None], drop.gains.shape),
        }

    options = parts.case.options
    found = gathered(parts, range(options[TRAINING_DROPS] or 0), take)
    has_link = found["channels"].any(axis=-1)
    mixture = fit_mixture(
        found["channels"][has_link],
        found["places"][has_link],
        options[COMPONENTS],
        AngularBins(*array_shape(parts.case.network)),
        stream(parts.case.seed, "mixture"),
    )
    return Model({name: np.array(v, order="C") for name, v in mixture._asdict().items()})


@explaining_lack_of_memory(FEWER_DROPS)
def train(kind: str, case: Case, materials: Materials) -> Model:
    """`case` is that of the training, which has the user's `fit` in the place of the part."""
    if fit := materials.functions.get(kind):
        stand_in = stand_in_for(fit, kind, case, materials.codes)
        materials = materials._replace(functions={**materials.functions, kind: stand_in})
    parts = assemble(case, materials)
    require_room_to_train(kind, parts)
    if follows_plan(case):
        parts = assemble(case, materials._replace(plan=learn_plan(parts.drop_source)))
    if not fit:
        return _prior(parts)
    generator = fit.arguments(rng=stream(case.seed, "fit"))
    return model_from(fit, examples(parts, stand_in, fit.asks) | generator)
