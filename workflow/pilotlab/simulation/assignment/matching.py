"""The compiled searches that match a cell's users to its codes."""

import numpy as np

from pilotlab.model.array_types import Integer, Real
from pilotlab.numerics.compiling import helper, kernel


@helper
def _match(costs: Real, chosen: Integer, prices: Real, links: Integer) -> None:
    """Give each row of `costs` its own column, at the least sum: shortest augmenting paths.

    `prices` (3, columns + 1) and `links` (3, columns + 1) are room to work in.
    """
    rows, columns = costs.shape
    row_price, column_price, slack = prices[0], prices[1], prices[2]
    holder, previous, is_reached = links[0], links[1], links[2]
    for c in range(columns + 1):
        row_price[c], column_price[c], holder[c] = 0.0, 0.0, -1
    for row in range(rows):
        column, holder[columns] = columns, row
        for c in range(columns + 1):
            slack[c], is_reached[c] = np.inf, 0
        while holder[column] >= 0:
            is_reached[column], current = 1, holder[column]
            least, nearest = np.inf, -1
            for c in range(columns):
                if not is_reached[c]:
                    reduced = costs[current, c] - row_price[current] - column_price[c]
                    if reduced < slack[c]:
                        slack[c], previous[c] = reduced, column
                    if slack[c] < least:
                        least, nearest = slack[c], c
            if nearest < 0:
                raise ArithmeticError("a cost of assignment is not finite")
            for c in range(columns + 1):
                if is_reached[c]:
                    row_price[holder[c]] += least
                    column_price[c] -= least
                else:
                    slack[c] -= least
            column = nearest
        while column != columns:
            holder[column] = holder[previous[column]]
            column = previous[column]
    for c in range(columns):
        if holder[c] >= 0:
            chosen[holder[c]] = c


@kernel
def match_by_tables(places: Real, tables: Real) -> Integer:
    """One cell's codes (D, K). A code's cost is the sum over stations of `tables` (J, grid, codes),
    each read at the user's place on its grid, from `places` (D, K, J)."""
    drops, users, stations = places.shape
    codes = tables.shape[2]
    chosen, costs = np.empty((drops, users), np.int64), np.empty((users, codes))
    prices, links = np.empty((3, codes + 1)), np.empty((3, codes + 1), np.int64)
    for d in range(drops):
        for k in range(users):
            for c in range(codes):
                costs[k, c] = 0.0
            for j in range(stations):
                low = int(places[d, k, j])
                share = places[d, k, j] - low
                for c in range(codes):
                    costs[k, c] += (1 - share) * tables[j, low, c] + share * tables[j, low + 1, c]
        _match(costs, chosen[d], prices, links)
    return chosen


@helper
def _price(pairs: Real, overlaps: Real, held: Integer, cell: int, costs: Real) -> None:
    """What each code would cost each user of a cell, beside the codes that the others hold."""
    cells, users = held.shape
    codes = costs.shape[1]
    for k in range(users):
        for c in range(codes):
            costs[k, c] = 0.0
    for j in range(cells):
        for v in range(users):
            for c in range(codes):
                overlap = overlaps[j, held[j, v], cell, c]
                if overlap > 0:
                    for k in range(users):
                        costs[k, c] += overlap * pairs[j * users + v, cell * users + k]


@helper
def _copy(source: Integer, target: Integer) -> None:
    for j in range(source.shape[0]):
        for k in range(source.shape[1]):
            target[j, k] = source[j, k]


@helper
def _shuffle(uniforms: Real, codes: Integer, count: int) -> None:
    """Make the first `count` a random choice of distinct codes."""
    for c in range(len(codes)):
        codes[c] = c
    for k in range(count):
        other = k + int(uniforms[k] * (len(codes) - k))
        codes[k], codes[other] = codes[other], codes[k]


@kernel
def coordinate(uniforms: Real, start: Integer, pairs: Real, overlaps: Real) -> Integer:
    """Lower Σ ρ·pairs from the codes (D, J, K). `uniforms` has K + 1 variates for each turn.

    A cell in its turn takes its best codes against the others. When no cell can gain, some cells
    of the best assignment so far are shuffled, and the turns go on from there.
    """
    (drops, cells, users), codes = start.shape, overlaps.shape[1]
    best, costs = start.copy(), np.empty((users, codes))
    prices, links = np.empty((3, codes + 1)), np.empty((3, codes + 1), np.int64)
    now, chosen = np.empty((cells, users), np.int64), np.empty(codes, np.int64)
    for d in range(drops):
        _copy(best[d], now)
        total, least, settled, shuffles = 0.0, 0.0, 0, 0
        for turn in range(uniforms.shape[1]):
            cell = turn % cells
            _price(pairs[d], overlaps, now, cell, costs)
            if shuffles:
                _shuffle(uniforms[d, turn], chosen, users)
            else:
                _match(costs, chosen, prices, links)
            change = 0.0
            for k in range(users):
                change += costs[k, chosen[k]] - costs[k, now[cell, k]]
                now[cell, k] = chosen[k]
            total += change
            settled = 0 if shuffles else 1 if change < -1e-12 else settled + 1
            shuffles = max(shuffles - 1, 0)
            if total < least - 1e-12:
                least = total
                _copy(now, best[d])
            if settled >= cells:
                _copy(best[d], now)
                total, settled, shuffles = (
                    least,
                    0,
                    1 + int(uniforms[d, turn, users] * min(cells, 3)),
                )
    return best
