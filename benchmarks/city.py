"""Why the paper's proposal leads at K = 3 in the city, and trails on hexagons.

python benchmarks/city.py

Each network is a gain map, run at the SNRs of either: the same median serving gain over the noise.
"""

import numpy as np

import pilotlab
from pilotlab.model.locations import ROOT
from pilotlab.model.network import Network
from pilotlab.numerics.streams import Streams
from pilotlab.simulation.deployment.layouts import deploy

CELLS, USERS, NULLED, DROPS = 7, 3, 4, 5000


def hexagons(**settings: float) -> np.ndarray:
    return np.hstack(deploy(Network(**settings)).draw(Streams(5, 7, np.arange(500)), 7).gains)


def evened(gains: np.ndarray) -> np.ndarray:
    """Each point keeps its serving gain and the sum of its others, which are made equal."""
    best = gains.max(axis=0)
    return np.where(gains == best, gains, (gains.sum(axis=0) - best) / (CELLS - 1))


def trial(gains: np.ndarray, noises: np.ndarray) -> tuple[str, float]:
    """The lead in mean rate, and the median share of other cells' users that can be nulled."""
    uplink, downlink = noises * np.median(gains.max(axis=0))
    source = {"path": gains, "unit": "linear", "axes": "station,point"}
    network = {"gain_map": source, "uplink_noise": uplink, "downlink_noise": downlink}
    proposal, baseline = (
        pilotlab.simulate(codebook, scheme, USERS, drops=DROPS, network=network)
        for codebook, scheme in (("mub_phase", "nulling_zf"), ("orthogonal", "local_zf"))
    )
    leads = 100 * (proposal.rate - baseline.rate).mean(("cell", "user")) / baseline.rate.mean()
    heard = gains[:, proposal.point.values.reshape(DROPS, -1)].swapaxes(0, 1)
    others = np.sort(heard * (1 - np.eye(CELLS)).repeat(USERS, axis=1), axis=-1)
    share = np.median(others[..., -NULLED:].sum(axis=-1) / others.sum(axis=-1).clip(min=1e-30))
    return f"{leads.mean():+.1f} ± {1.96 * leads.std() / DROPS**0.5:.1f}%", float(share)


if __name__ == "__main__":
    city = np.load(ROOT / "config/examples/munich_path_gain.npy").reshape(CELLS, -1).astype(float)
    city = city[:, city.max(axis=0) >= 10**-12.5]
    paper = np.array([1e-3, 1e-4]) / np.median(hexagons().max(axis=0))
    munich = np.full(2, 10**-11.8) / np.median(city.max(axis=0))
    noises = {"the paper's": paper, "the city's uplink": np.array([munich[0], paper[1]])}
    noises["the city's"] = munich
    for name, levels in noises.items():
        print(f"Median SNRs, {name}:", np.round(-10 * np.log10(levels)), "dB")
    for name, gains in {
        "hexagons": hexagons(),
        "hexagons, 8 dB of shadowing": hexagons(shadowing_db=8),
        "the city": city,
        "the city, evened out": evened(city),
    }.items():
        leads, shares = zip(*(trial(gains, levels) for levels in noises.values()), strict=True)
        print(f"{name:<30}{shares[0]:.0%}", *leads, sep="   ")
