"""`correlation: learned` on a grid: each code's power by angle and by delay, from Y.

A DFT along a row of tiles gives bins of delay, as one along the array gives bins of angle. In the
bin of a delay, every code arrives turned alike from place to place of a tile. Once that is undone,
the tiles are one more axis of an array, and the learner of the angles takes it as it is.
Only users of one code need more than Y: the network's average profiles, which part them.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from pilotlab.model.array_types import Complex, Real, adjoint, outer, power
from pilotlab.model.grid import Grid, Places
from pilotlab.model.network import Network
from pilotlab.simulation.channels.arrays import array_shape
from pilotlab.simulation.channels.arrivals import over_time
from pilotlab.simulation.channels.grid import as_more_blocks, grid_of
from pilotlab.simulation.channels.profiles import at_lags
from pilotlab.simulation.codes import SAME_CODE
from pilotlab.simulation.covariances.angular_bins import AngularBins
from pilotlab.simulation.covariances.residuals import ChannelEstimates, diagonal_residual
from pilotlab.simulation.estimation.band_edges import joined, period_of
from pilotlab.simulation.estimation.calibration import calibrated_bins
from pilotlab.simulation.estimation.learned import learn, white_gains
from pilotlab.simulation.estimation.observation import Observation, Slot
from pilotlab.simulation.estimation.sparse_bayes import ANGLES, ANGLES_AND_DELAYS

# Tuned on UMi and UMa with the seed 101, which no result uses.
_EARLIEST = 0.35  # of the delays that the tiles tell apart, this share is before the timing's zero
_CALIBRATING_TILES = 4
_PARTING_STEPS = 5
_MANY_TILES = 8  # from which on a floor's shape can be learned
_LIKENESS_EXPONENT, _WHITE_DOUBT = 12, 3.0


def _cycles(tiles: int) -> Real:
    """Return how far each bin's delay turns a channel from one tile to the next."""
    cycles = np.arange(tiles) / tiles
    return cycles - (cycles > _EARLIEST)


def _as_an_array(seen: Observation, bins: AngularBins) -> Observation:
    """Return an observation for each block, row of tiles and bin of the array's short axis.

    Its antennas are those along the long axis, each with a row for each tile.
    """
    grid, (blocks, stations, _, antennas) = grid_of(seen.network), seen.received.shape
    (rows, tiles), symbols, long = grid.tiles, grid.pilot_length, antennas // bins.width
    by_angle = bins.to_bins(seen.received).reshape(blocks, stations, rows, tiles, symbols, long, -1)
    by_angle, tiles = joined(by_angle.transpose(0, 2, 6, 1, 5, 4, 3)), period_of(tiles)
    signals = AngularBins(long, 1).from_bins(np.moveaxis(by_angle, 4, -1)).mT
    within = (np.arange(symbols) - (symbols - 1) / 2)[:, None, None] / symbols
    signals = np.fft.ifft(np.fft.fft(signals) * np.exp(-2j * np.pi * within * _cycles(tiles)))
    return replace(
        seen,
        network=seen.network.but(antennas=long * tiles, antenna_rows=tiles, phase_error_deg=0.0),
        received=signals.reshape(-1, stations, symbols, long * tiles),
    )


def _over_symbols(
    grid: Grid, network: Network, places: Places, wrong: Real, is_causal: bool
) -> tuple[Real, Real]:
    """Return the weights (…, P, row) of the rows' estimates, and the share of the power left.

    Each estimate has the share `wrong` (…) of its user's power as its error.
    """
    times = grid.pilot_places.symbols.reshape(grid.tiles[0], -1).mean(axis=1) * grid.symbol_s
    usable = grid.usable_symbols(places.symbols, is_causal).clip(max=len(times))
    is_used = np.arange(len(times)) < usable[:, None]
    crosses = is_used * over_time(network, places.symbols[:, None] * grid.symbol_s - times)
    among = outer(1.0 * is_used) * over_time(network, times[:, None] - times)
    wrong = wrong.clip(1e-9, 1 - 1e-9)[..., None, None, None]
    weights = np.linalg.solve((1 - wrong) * among + wrong * np.eye(len(times)), crosses[..., None])
    return weights[..., 0], 1 - (1 - wrong[..., 0, 0]) * np.vecdot(weights[..., 0], crosses)


class Spectra(NamedTuple):
    """Of each link, as each row of tiles shows it."""

    means: Complex  # (B, J, N, row, angle, delay). A channel is the sum over the delays.
    errors: Real  # (B, J, N, row, angle): the variance of that sum's error


def _learned_spectra(seen: Observation, bins: AngularBins) -> Spectra:
    blocks, stations, _, antennas = seen.received.shape
    rows, tiles = grid_of(seen.network).tiles
    schedule, tiles = ANGLES_AND_DELAYS if tiles >= _MANY_TILES else ANGLES, period_of(tiles)
    learned, long = learn(_as_an_array(seen, bins), schedule), antennas // bins.width
    shape = blocks, rows, bins.width, stations, seen.pilots.shape[-1]
    by_delay = np.fft.fft(learned.estimates.channels.reshape(*shape, long, tiles), norm="forward")
    means = AngularBins(long, 1).to_bins(by_delay.mT).mT
    # The learner's bins have the longer of its two axes first.
    errors = learned.errors.reshape(*shape, max(long, tiles), -1).mean(
        axis=-1 if long >= tiles else -2
    )
    ordered = blocks, stations, shape[-1], rows, antennas
    return Spectra(
        means.transpose(0, 3, 4, 1, 5, 2, 6).reshape(*ordered, tiles),
        errors.transpose(0, 3, 4, 1, 5, 2).reshape(ordered),
    )


def _average_spectra(grid: Grid, slot: Slot) -> Real:
    """Return the share of its power that a serving link, and a stranger's, has in each bin."""
    tiles, stride = period_of(grid.tiles[1]), grid.pilot_length * grid.comb
    lags = np.arange(1 - tiles, tiles)
    window = (1 - abs(lags) / tiles) / tiles * np.exp(-2j * np.pi * np.outer(_cycles(tiles), lags))
    profiles = slot.profiles(stride * tiles)
    of_kinds = np.array([window @ at_lags(each.in_frequency, stride * lags) for each in profiles])
    return np.asarray(of_kinds.real.clip(min=1e-12))


def _shared_out(seen: Observation, found: Spectra, gains: Real) -> Spectra:
    """Part the users of one code, whose sum the learner has found, by when they arrive.

    At each angle that sum's power over the delays is a mixture of the users' average spectra. Its
    weights start from their gains (B, J, N), and take a few steps of expectation-maximisation.

    What stays in doubt is an error at its angle. But the more alike the spectra are, as timing
    errors make them, the more it counts at all angles. Or a beam would shun its user's best path.
    """
    assert seen.slot is not None
    codes, kinds = seen.pilots[0, 0], _average_spectra(grid_of(seen.network), seen.slot)
    products, spectra = adjoint(codes) @ codes, kinds[1 - seen.slot.is_serving]
    likeness = np.sqrt(kinds.prod(axis=0)).sum() ** _LIKENESS_EXPONENT
    likeness *= min(array_shape(seen.network)) == 1  # A planar array's rates were better without.
    for group in np.unique(power(products) > SAME_CODE, axis=0):
        if group.sum() == 1:
            continue
        phases = products[group.argmax(), group, None, None, None]
        total = (phases * found.means[:, :, group]).sum(axis=2, keepdims=True)
        heard, weights = power(total), gains[:, :, group, None, None, None]
        for _ in range(_PARTING_STEPS):
            shares = weights * spectra[:, group, None, None] + 1e-300
            shares /= shares.sum(axis=2, keepdims=True)
            weights = (shares * heard).sum(axis=-1, keepdims=True)
        unexplained = shares.mean(axis=-1) * found.errors[:, :, group].sum(axis=2, keepdims=True)
        found.means[:, :, group] = phases.conj() * shares * total
        doubt = (shares * (1 - shares) * heard).sum(axis=-1)
        white = _WHITE_DOUBT * doubt.mean(axis=-1, keepdims=True)
        found.errors[:, :, group] = unexplained + doubt + likeness * (white - doubt)
    return found


def learn_delays(
    seen: Observation, places: Places, is_causal: bool, pooled: Observation | None
) -> tuple[ChannelEstimates, Real]:
    """Return the estimates at the places, and the users' powers by angle there.

    `pooled` has the tiles side by side, to fit the gains of users who share a code.
    """
    grid, blocks = grid_of(seen.network), len(seen.received)
    tiles = grid.tiles[1]
    first = seen.received[:, :, : min(tiles, _CALIBRATING_TILES) * grid.pilot_length]
    bins = calibrated_bins(replace(seen, received=first))
    found = _learned_spectra(seen, bins)
    if pooled and tiles > 1 and (seen.overlaps > SAME_CODE).sum(axis=-1).max() > 1:
        found = _shared_out(seen, found, white_gains(pooled))

    used = slice(1 if is_causal else None)
    errors = found.errors[:, :, :, used].mean(axis=3)
    powers = errors + power(found.means[:, :, :, used]).sum(axis=-1).mean(axis=3)
    wrong = errors.sum(axis=-1) / powers.sum(axis=-1).clip(min=1e-300)
    weights, left = _over_symbols(grid, seen.network, places, wrong, is_causal)

    centre = grid.pilot_places.subcarriers[: grid.pilot_length].mean()
    along = (places.subcarriers - centre) / (grid.pilot_length * grid.comb)
    by_row = found.means @ np.exp(2j * np.pi * np.outer(_cycles(period_of(tiles)), along))
    in_bins = np.einsum("bjnrmp,bjnpr->bjnpm", by_row, weights)

    # Ageing adds to the error in proportion to the power, and further rows take from it.
    aged = (left - wrong[..., None]).clip(min=0)[..., None] * powers[:, :, :, None]
    lessened = (left / wrong[..., None].clip(min=1e-9)).clip(max=1)[..., None] * errors[
        :, :, :, None
    ]
    at_each = bins.of_blocks(np.arange(blocks).repeat(len(along)))
    variances = powers.repeat(len(along), axis=0)
    residual = diagonal_residual(as_more_blocks(aged + lessened), variances.view, at_each)
    return ChannelEstimates(at_each.from_bins(as_more_blocks(in_bins)), residual), variances
