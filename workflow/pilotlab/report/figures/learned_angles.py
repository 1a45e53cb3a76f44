"""What `correlation: learned` makes of one training signal."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from pilotlab.analysis.result import Result
from pilotlab.analysis.summary import nearest_to_paper
from pilotlab.codebooks.sources import code_source
from pilotlab.config.curve_names import codebook_title
from pilotlab.model.array_types import Real, adjoint, power
from pilotlab.model.case import NO_SCHEME
from pilotlab.report.figures import style
from pilotlab.report.figures.drawing import drawing
from pilotlab.report.figures.style import Study
from pilotlab.simulation.assembly import assemble
from pilotlab.simulation.catalogue import metric_key
from pilotlab.simulation.detection.pools import POOL
from pilotlab.simulation.engine import first_outcome
from pilotlab.simulation.estimation import learned
from pilotlab.simulation.estimation.estimate import CORRELATION
from pilotlab.simulation.estimation.observation import KNOWN_CODES
from pilotlab.simulation.estimation.timing import TIMING
from pilotlab.simulation.parts import Materials

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_RANGE_DB = 60
_MOST_USERS, _MOST_ANGLES = 64, 256


def _powers_at_first_station(study: Study, result: Result) -> dict[str, Real]:
    """In the first drop, over the training noise; each (user, long axis, short axis)."""
    in_use = result.case.options.but(
        known_codes=KNOWN_CODES.default, timing=TIMING.default, estimator="mmse"
    )
    case = replace(
        result.case,
        scheme=NO_SCHEME,
        functions=(),
        options=in_use,
        metrics=("nmse",),
        realisations=1,
    )
    plan = study.summary.plan(result) if "plan" in result.record else None
    codes = code_source(replace(case, redraws_codebook=False), study.summary.codebook(result))
    outcome = first_outcome(assemble(case, Materials(codes, study.gain_map, plan=plan)), range(1))
    seen, heard = outcome.estimate.observation, np.sqrt(outcome.control.drop.powers)[0, :, None]
    found = learned.learn(seen)
    bins = found.bins
    noise = case.network.training_noise
    powers = {
        "True": power(heard * bins.to_bins(outcome.blocks.channels)[0, 0]),
        "Despread": power(bins.to_bins(adjoint(seen.pilots) @ seen.received)[0, 0]),
        "Learned": found.powers[0, 0],
    }
    return {name: p.reshape(len(p), -1, bins.width) / noise for name, p in powers.items()}


@drawing(
    "Power by user and angle",
    "The first station in the first drop, along its array's longer axis. Its own users are above "
    "the line. Despreading with a user's code leaves all users whose codes overlap it. Where few "
    "users share an angle, the station tells them apart.",
    for_sweeps=True,
    metrics=(),
    needs="a curve with correlation = learned, in cells without a pool or a grid",
)
def angles(study: Study) -> Figure | None:
    results = [r for r in study.summary.results if r.curve.options[CORRELATION] == "learned"]
    # This redraws a drop, and runs no function of the user's.
    results = [
        r for r in results if r.case.own.keys() <= {"scheme", *map(metric_key, r.case.metrics)}
    ]
    results = [r for r in results if study.has_map_of(r) and not r.case.network[POOL]]
    results = [r for r in results if not (r.case.network.is_cell_free or r.case.network.grid)]
    if not results:
        return None
    users = nearest_to_paper(result.users for result in results)
    result = next(result for result in results if result.users == users)
    levels = {}
    for name, powers in _powers_at_first_station(study, result).items():
        along = np.fft.fftshift(powers[:_MOST_USERS].sum(axis=-1), axes=-1)
        starts = np.arange(0, along.shape[1], -(-along.shape[1] // _MOST_ANGLES))
        levels[name] = 10 * np.log10(np.add.reduceat(along, starts, axis=1).clip(min=1e-9))
    (count, bins), top = levels["True"].shape, max(levels["True"].max(), 10)
    sines = np.fft.fftshift(np.fft.fftfreq(bins, 0.5))
    extent = sines[0] - 1 / bins, sines[-1] + 1 / bins, count + 0.5, 0.5
    scale = {"vmin": max(top - _RANGE_DB, 0), "vmax": top}
    figure, panels = style.panels(3, 3, height=3.3, sharey=True)
    for axes, (name, decibels) in zip(panels, levels.items(), strict=True):
        image = axes.imshow(decibels, "magma_r", aspect="auto", interpolation="none", extent=extent)
        image.set_clim(**scale)
        across, down = np.meshgrid(sines, 1 + np.arange(count))
        style.record(axes, "power over the noise (dB)", x=across, y=down, value=decibels.round(1))
        axes.axhline(users + 0.5, color=style.BLUE, linewidth=1)
        axes.set(title=name, xlabel="Sine of the angle")
        axes.grid(False)
    panels[0].set_ylabel("User")
    panels[0].locator_params(axis="y", integer=True)
    style.colour_bar(panels[0].images[0], panels, label="Power over the noise (dB)")
    figure.suptitle(f"{style.plain(codebook_title(result.curve))}, K = {users}", fontsize="medium")
    return figure
