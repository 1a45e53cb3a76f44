"""Rebuild the catalogue of designs with equal overlaps, or search for more.

python workflow/scripts/equiangular/search.py rebuild [--output FILE]
python workflow/scripts/equiangular/search.py explore optimal 1 1000
python workflow/scripts/equiangular/search.py explore equal 1 1000

A seed names a random group, and for each size a way in which it permutes the codes. To add what
`explore` prints, enter its size and seed below and rebuild.
"""

import argparse
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

import numpy as np
from groups import random_group
from solving import MOST_UNKNOWNS, equal_design, optimal_design
from symmetries import Symmetry, random_symmetry
from threadpoolctl import threadpool_limits

from pilotlab.analysis.atlas import LONGEST, open_problem_sizes
from pilotlab.codebooks.equiangular.catalogue import FILE, Size
from pilotlab.codebooks.equiangular.constructions import optimal, with_most_cells
from pilotlab.codebooks.equiangular.impossibility import most_cells, why_impossible
from pilotlab.codebooks.quality import coherence
from pilotlab.model.array_types import Complex

SEEDS: dict[str, dict[Size, int]] = {
    "optimal": {
        (5, 4, 2): 11,
        (6, 4, 2): 2,
        (7, 6, 2): 40,
        (9, 6, 2): 2328,
        (7, 7, 4): 2090,
        (9, 3, 1): 6,
        (16, 4, 1): 128,
        (25, 5, 1): 37,
        (49, 7, 1): 1134,
    },
    "equal": {(8, 5, 2): 71, (12, 7, 2): 139, (36, 6, 1): 2538},
}
_SOLVERS: dict[str, Callable[..., Complex | None]] = {
    "optimal": optimal_design,
    "equal": equal_design,
}
_STARTS_AT_ONCE = 2  # on one representation of the group
_REBUILD_STARTS = 50_000  # at most, since rounding on another CPU may lead a start elsewhere
_BEYOND_RECORD = 5  # cells


@lru_cache(maxsize=1)
def _symmetry(seed: int, cells: int, codes: int) -> Symmetry | None:
    group = random_group(seed)
    if (cells * codes) ** 2 / len(group.table) > 2 * MOST_UNKNOWNS:
        return None
    return random_symmetry(np.random.default_rng([seed, cells, codes]), group, cells, codes)


def attempt(kind: str, size: Size, seed: int, starts: int) -> Complex | None:
    cells, symbols, codes = size
    if symmetry := _symmetry(seed, cells, codes):
        rng = np.random.default_rng([seed, *size])
        for _ in range(0, starts, _STARTS_AT_ONCE):
            if (flat := _SOLVERS[kind](rng, symmetry, symbols, _STARTS_AT_ONCE)) is not None:
                return flat.reshape(symbols, cells, codes).swapaxes(0, 1)
    return None


def rebuild(output: Path) -> None:
    designs = []
    for kind, seeds in SEEDS.items():
        for size, seed in seeds.items():
            if (design := attempt(kind, size, seed, _REBUILD_STARTS)) is None:
                raise SystemExit(f"The seed {seed} did not give {size}. Nothing was written.")
            designs.append(np.ascontiguousarray(design))
    np.savez_compressed(output, *designs)


def _wanted(kind: str) -> list[Size]:
    if kind == "optimal":
        return [
            size for size in open_problem_sizes() if not (optimal(*size) or why_impossible(*size))
        ]
    pairs = ((q, k) for q in range(3, LONGEST + 1) for k in range(2, q))
    records = ((len(with_most_cells(q, k).build()), q, k) for q, k in pairs)
    return [
        (cells, q, k)
        for record, q, k in records
        for cells in range(record + 1, min(record + _BEYOND_RECORD, most_cells(q, k)) + 1)
    ]


def explore(kind: str, seeds: range, starts: int) -> None:
    """A symmetry that is nearly transitive on the cells gets `starts`, and any other gets two."""
    wanted = sorted(_wanted(kind), key=lambda size: (size[0], size[2]))  # these share a symmetry
    for seed in seeds:
        for size in list(wanted):
            symmetry = _symmetry(seed, size[0], size[2])
            its_starts = starts if symmetry and symmetry.orbits_of_cells <= 2 else _STARTS_AT_ONCE
            if (design := attempt(kind, size, seed, its_starts)) is not None:
                print(f"{size}: {seed},  # c = {coherence(design):.6f}", flush=True)
                wanted.remove(size)
    print(f"{len(wanted)} sizes were not found, which proves nothing.")


def main() -> None:
    parser = argparse.ArgumentParser(description="The catalogue of designs with equal overlaps.")
    commands = parser.add_subparsers(dest="command", required=True)
    commands.add_parser("rebuild").add_argument("--output", type=Path, default=FILE)
    exploring = commands.add_parser("explore")
    exploring.add_argument("kind", choices=SEEDS)
    exploring.add_argument("first_seed", type=int)
    exploring.add_argument("last_seed", type=int)
    exploring.add_argument("--starts", type=int, default=_STARTS_AT_ONCE)
    given = parser.parse_args()
    with threadpool_limits(1):
        if given.command == "rebuild":
            rebuild(given.output)
        else:
            explore(given.kind, range(given.first_seed, given.last_seed + 1), given.starts)


if __name__ == "__main__":
    main()
