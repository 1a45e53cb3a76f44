"""The mixture's fit beside that of the package cplx-gmm, and its drops. On one thread.

.venv/3gpp/bin/python benchmarks/training.py
"""

import warnings
from functools import partial

import numpy as np
from cplx_gmm import GaussianMixtureCplx
from threadpoolctl import threadpool_limits
from timing import large_product, take_turns

import pilotlab
from pilotlab.model.locations import ROOT
from pilotlab.numerics.expectation_maximisation import expect, full_step
from pilotlab.simulation.covariances import mixture
from pilotlab.simulation.covariances.angular_bins import AngularBins

CHANNELS, ANTENNAS, COMPONENTS = 20_000, 32, 32
MUNICH = {"gain_map": ROOT / "config/examples/munich_paths.npz", "training_share": 0.5}
MUNICH |= {"min_gain_db": -125, "uplink_snr_db": 118, "downlink_snr_db": 118}


def one_cluster(rng: np.random.Generator) -> np.ndarray:
    """Each channel has 40 paths about one angle, with a Laplacian spread of 2°."""
    degrees = rng.uniform(-60, 60, (CHANNELS, 1)) + rng.laplace(0, np.sqrt(2), (CHANNELS, 40))
    waves = np.exp(1j * np.pi * np.sin(np.radians(degrees))[..., None] * np.arange(ANTENNAS))
    return (rng.normal(size=(CHANNELS, 1, 80)).view(complex) @ waves)[:, 0] / np.sqrt(80)


def fitting() -> None:
    rng = np.random.default_rng(1)
    fitted, fresh = one_cluster(rng), one_cluster(rng)
    theirs = GaussianMixtureCplx(COMPONENTS, zero_mean=True, random_state=1)
    found: list[mixture.Mixture] = []
    ours = partial(mixture.fit_mixture, fitted, np.arange(CHANNELS), COMPONENTS, AngularBins(32, 1))
    ((their_fit, our_fit),) = take_turns(
        1, lambda: theirs.fit(fitted), lambda: found.append(ours(rng))
    )
    print(f"the whole fit: {their_fit / our_fit:.0f}× as fast")
    weights, basis, _, covariances, _ = found[0]
    for title, channels in (("its own", fitted), ("fresh", fresh)):
        likelihood = expect(channels @ basis, weights, covariances)[1].mean()
        print(
            f"log-likelihood of {title} channels: {likelihood:.2f} for {theirs.score(channels):.2f}"
        )

    shares, _ = expect(fitted @ basis, weights, covariances)
    seconds = take_turns(
        3,
        lambda: theirs._m_step(fitted, theirs._e_step(fitted)[1]),
        partial(full_step(fitted), shares),
        large_product(),
    ).min(axis=0)
    print(
        f"a step: {seconds[0] / seconds[1]:.1f}× as fast, in {seconds[1] / seconds[2]:.2f} products"
    )


def drops() -> None:
    for antennas in 16, 32, 64, 128:
        ratios = []
        for codebook, users in ("mub", 3), ("mub", 7), ("dft", 3):
            call = partial(pilotlab.simulate, codebook, "multicell_mmse", users)
            call = partial(call, network=MUNICH | {"antennas": antennas})
            ways = [
                partial(call, correlation=name, drops=count)
                for name in ("mixture", "learned")
                for count in (41, 1)
            ]
            long, short = take_turns(3, *ways).min(axis=0).reshape(2, 2).T
            ratios.append(np.divide(*(long - short)))
        print(
            f"a drop with mixture over one with learned, at M = {antennas}: {np.round(ratios, 1)}"
        )


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        fitting()
        drops()
