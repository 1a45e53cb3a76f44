"""A station's gains and channel estimates under a curve's options. Curves share equal ones."""

from pilotlab.model.array_types import Complex, Real
from pilotlab.model.options import Options
from pilotlab.simulation.estimation.channel_estimates import Estimates, Residual, white_posterior
from pilotlab.simulation.estimation.gains import GAINS, floored
from pilotlab.simulation.estimation.learned import Learned, learn
from pilotlab.simulation.estimation.stations import CORRELATION, Stations, learns_angles

_WITHOUT_ANGLES = Options(gains="ml")


def learned(stations: Stations) -> Learned:
    def without_angles() -> tuple[Complex, Real]:
        gains, noise = estimated_gains(stations, _WITHOUT_ANGLES), stations.network.training_noise
        return white_posterior(stations.pilots, stations.received, gains, noise)

    if "learned" not in stations.cache:
        stations.cache["learned"] = learn(stations, without_angles)
    found: Learned = stations.cache["learned"]
    return found


def estimated_gains(stations: Stations, options: Options) -> Real:
    """The floored ĝ, (D, J, N)."""
    if options[CORRELATION] == "known":
        return stations.true_gains
    if learns_angles(options):
        return floored(stations, learned(stations).powers.mean(axis=-1))
    if (key := ("gains", options[GAINS])) not in stations.cache:
        stations.cache[key] = floored(stations, GAINS.chosen(options).run(stations, options))
    gains: Real = stations.cache[key]
    return gains


def estimates(stations: Stations, options: Options) -> Estimates[Residual]:
    """Of the channels: with the true covariances, with learned ones, or with ĝ·I in their place."""
    if options[CORRELATION] == "known":
        return stations.true_estimates
    if learns_angles(options):
        return learned(stations).estimates
    if (key := ("estimates", options[GAINS])) not in stations.cache:
        stations.cache[key] = stations.estimates_with(estimated_gains(stations, options))
    found: Estimates[Residual] = stations.cache[key]
    return found
