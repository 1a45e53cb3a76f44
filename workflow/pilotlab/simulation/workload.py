"""What the parts' costs add up to: a batch's size, a job's memory and time, and the shards."""

import itertools
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from pilotlab.model.case import Case
from pilotlab.model.costs import BYTES_OF_A_VALUE, Cost, total_of
from pilotlab.model.errors import PilotlabError
from pilotlab.numerics.memory import require_memory
from pilotlab.simulation.detection.pools import codes_needed, most_active, most_idle
from pilotlab.simulation.measures.detection import idle_ranks, scored_drops
from pilotlab.simulation.parts import Parts

SMALLER_NETWORK = "Use fewer antennas, cells, users or realisations."
MOST_WORKING_BYTES = 16_000_000_000  # of one drop, on any machine
# The values in a batch. Drops of one block should stay in the cache, yet have enough training
# signals to pay for Python's calls. One drop's blocks should pay for a pass over its covariances.
_FEW_VALUES, _FEWEST_SIGNALS, _MANY_VALUES = 3_000_000, 80, 14_000_000
_LANES, _MOST_VALUES = 8, 40_000_000  # kernels take so many side by side, memory allowing
_MOST_SHARED_BYTES = 600_000_000  # that further curves may add to the work on the same draws
_LIBRARIES = 400_000_000  # bytes that Numba and xarray may still take as they load
_SHARD_SECONDS, _SHARDS_OF_A_SIZE, _MOST_DOUBLINGS = 10, 12, 4
_SLOW_DROP_SECONDS = 0.05


class Pace(NamedTuple):
    """How much a batch takes at once. No result depends on it."""

    drops: int
    blocks: int
    stations: int
    multiple: int  # of the blocks or drops, which fills the kernels' lanes
    bytes: int  # of the work


def pace_of(curves: Sequence[Parts]) -> Pace:
    """Return that of curves with the same draws. What is the same for several counts once."""
    cost = total_of(cost for _, cost in {item for parts in curves for item in parts.costs.items()})
    stations = (
        1 if any(parts.takes_stations_singly for parts in curves) else curves[0].case.network.cells
    )
    is_single = any(parts.takes_drops_singly for parts in curves)
    each = cost.values(not is_single, 1, stations) - cost.fixed
    multiple = _LANES if is_single else -(-_LANES // stations)
    multiple = multiple if multiple * each < _MOST_VALUES else 1
    if is_single:  # Only large covariances pay for the page faults of the largest batches.
        wanted = max(_MANY_VALUES / 2, 3 * stations * cost.per_station)
    else:
        wanted = max(_FEW_VALUES, each * _FEWEST_SIGNALS / stations)
    count = max(int(min(wanted, _MANY_VALUES) / each) // multiple, 1) * multiple
    if is_single:
        count = min(count, max(parts.most_blocks for parts in curves))
    drops = 1 if is_single else count
    needed = BYTES_OF_A_VALUE * cost.values(drops, count, stations)
    return Pace(drops, count, stations, multiple, int(needed))


def result_bytes(case: Case, drops: int) -> int:
    """Count each user's metrics, code, place and powers, and a pool's scores."""
    users = case.network.user_cells * most_active(case.network, case.users)
    each = users * (34 + 8 * len(case.metrics)) + 8 * case.network.user_cells + 80
    if "detection" not in case.metrics:
        return drops * each
    pool = codes_needed(case.network, case.users)
    scores = 8 * drops * len(idle_ranks(most_idle(case))[0]) + 9 * pool * min(
        drops, scored_drops(case)
    )
    return drops * each + case.network.user_cells * scores


def _seconds(parts: Parts, cost: Cost) -> float:
    blocks = parts.case.realisations + parts.fitting_blocks * len(parts.fits)
    return (
        1e-9 * parts.case.network.cells * (blocks * cost.block_ns + cost.drop_ns)
        + 2e-3 * parts.takes_drops_singly
    )


def seconds_of_a_drop(parts: Parts) -> float:
    return _seconds(parts, total_of(parts.costs.values()))


def _largest(curves: Sequence[Parts]) -> str:
    pace = pace_of(curves)
    costs = {name: cost for parts in curves for name, cost in parts.costs.items()}
    return max(costs, key=lambda name: costs[name].values(pace.drops, pace.blocks, pace.stations))


def refuse_the_impossible(parts: Parts) -> None:
    """Refuse a case that no usual machine has room for, wherever it is going to run."""
    if (needed := pace_of([parts]).bytes) > MOST_WORKING_BYTES:
        raise PilotlabError(
            f"One drop takes {needed / 1e9:,.0f} GB, most of it for {_largest([parts])}. "
            f"The limit is {MOST_WORKING_BYTES / 1e9:.0f} GB. {SMALLER_NETWORK}"
        )


def require_room(curves: Sequence[Parts], drops: int) -> None:
    """Refuse curves whose work, or whose results, this process has no room for."""
    working, kept = pace_of(curves).bytes, sum(result_bytes(parts.case, drops) for parts in curves)
    require_memory(
        working, f"The work on one drop, most of it for {_largest(curves)},", SMALLER_NETWORK
    )
    require_memory(
        working + kept + min(kept, _LIBRARIES),
        f"The results of {drops:,} drops",
        "Ask for fewer drops. The workflow keeps only `shard_drops` of them in memory at a time.",
    )


def sharing_draws(curves: Sequence[Parts]) -> list[list[int]]:
    """Return the numbers of the curves, in groups that are best simulated together."""
    by_draws: dict[Hashable, list[list[int]]] = {}
    for number, parts in enumerate(curves):
        groups = by_draws.setdefault(parts.draws, [[]])
        kept = sum(total_of(curves[n].costs.values()).fixed for n in groups[-1])
        if BYTES_OF_A_VALUE * kept > _MOST_SHARED_BYTES:
            groups.append([])
        groups[-1].append(number)
    return [group for groups in by_draws.values() for group in groups]


def is_worth_sharing(parts: Parts) -> bool:
    """Whether a drop's channels take so long that curves should have one job and file for them."""
    return _seconds(parts, parts.shared_cost) > _SLOW_DROP_SECONDS


def shards(parts: Parts, drops: int, most: int, is_fixed: bool) -> Iterator[range]:
    """Cut a case's drops into shards of at most `most` drops.

    Unless the size `is_fixed`, slow drops start in shards of some seconds, to keep all cores busy,
    and go on in longer ones, to keep the jobs few. The cuts depend on neither the total, the cores
    nor the scheme, so an edit to those keeps the earlier shards.
    """
    least = most if is_fixed else max(int(_SHARD_SECONDS / _seconds(parts, parts.shared_cost)), 1)
    start = 0
    for number in itertools.count():
        size = min(least << min(number // _SHARDS_OF_A_SIZE, _MOST_DOUBLINGS), most)
        yield range(start, min(start + size, drops))
        if (start := start + size) >= drops:
            return
