"""What it costs when two users of different cells send overlapping codes.

Let u be served by station i, and v by station j. With ρ = |⟨p_u, p_v⟩|², the beam for u reaches v
with a power near ρ·M·g_iv²/g_iu, where v's own beam brings M·g_jv. So v loses about

    ρ·log(1 + c·g_iv²/(g_jv·g_iu)),

and u likewise. log(c·g_iv²/g_jv) is v's exposure at i, and log g_iu is u's standing.
"""

import numpy as np

from pilotlab.model.array_types import Real
from pilotlab.simulation.deployment.interface import own_gains_in

_SCALE = 10.0  # c, tuned on seed 100; from 1 to 50 the rates differ by under 1%
_TINY = 1e-300


def by_cell(gains: Real) -> Real:
    """(D, station, N) → (cell, D, K, station): what each cell's own users report."""
    drops, cells, _ = gains.shape
    return gains.reshape(drops, cells, cells, -1).transpose(2, 0, 3, 1)


def exposures(gains: Real, own_gains: Real) -> Real:
    levels: Real = np.log(_SCALE * gains * (gains / own_gains) + _TINY)
    return levels


def charge(excess: Real) -> Real:
    """For an exposure this far above a standing."""
    costs: Real = np.log1p(np.exp(excess.clip(-60, 600)))
    return costs


def pair_costs(gains: Real) -> Real:
    """(D, N, N), symmetric, for codes that are equal."""
    cells, total = gains.shape[1:]
    cell = np.arange(cells).repeat(total // cells)
    own = own_gains_in(gains, cells).reshape(len(gains), total)
    # [u, v]: what v loses to u's beam
    one_way = np.log1p((_SCALE * gains * (gains / own[:, None]))[:, cell] / own[..., None])
    costs: Real = one_way + one_way.swapaxes(1, 2)
    return costs
