"""An OFDM resource grid, and where its pilots lie. A place is a pair (symbol, subcarrier)."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple, cast

import numpy as np

from pilotlab.model.array_types import Complex, Integer
from pilotlab.model.needs import Need
from pilotlab.model.options import Option, Options, Part
from pilotlab.model.values import ascending, expand_ranges, number, optional, whole

if TYPE_CHECKING:
    from pilotlab.model.case import Case

_LEAST_SCORED = 24  # places in a drop


def _symbols(value: object) -> tuple[int, ...]:
    """A list, or the text "[2, 11]" that stands for one in a sweep."""
    listed = value.strip("[] ") if isinstance(value, str) else np.ravel(cast(Any, value)).tolist()
    return ascending(map(whole(0, 999), expand_ranges(listed)))


_ON_A_GRID: dict[str, Any] = {"takes": "network.subcarriers"}
SYMBOLS = Option("symbols", 14, whole(1, 1000), title="Symbols, T", **_ON_A_GRID)
SPACING = Option(
    "subcarrier_spacing_hz",
    30e3,
    number(100, 1e9, " 30 kHz is 30e3."),
    title="Subcarrier spacing (Hz)",
    **_ON_A_GRID,
)
SYMBOL_TIME: Option[float | None] = Option(
    "symbol_s", None, optional(number(1e-9, 0.1)), title="Length of a symbol (s)", **_ON_A_GRID
)
PILOT_SYMBOLS: Option[tuple[int, ...]] = Option("pilot_symbols", (0,), _symbols, **_ON_A_GRID)
COMB = Option("comb", 1, whole(1, 1000), title="Comb", **_ON_A_GRID)
_REPLACED = "pilot_spacing_hz", "pilot_spacing_s", "data_delay_s", "coherence_block"


def _conflict(case: "Case") -> str | None:
    if beside := [key for key in _REPLACED if case.network.stored.get(key)]:
        return f"network.subcarriers gives a grid, which replaces {beside[0]}. Leave one out."
    grid = case.network.grid
    assert grid is not None
    if "rate" in case.metrics and not grid.obstacle and not grid.data_share:
        return (
            "network.pilot_symbols leaves no symbol for data. Raise `symbols`, or measure no rate."
        )
    return grid.obstacle


SUBCARRIERS: Option[int | None] = Option(
    "subcarriers",
    None,
    optional(whole(1, 100_000)),
    title="Subcarriers, F",
    when_set=Part(
        None,
        options=(SYMBOLS, SPACING, SYMBOL_TIME, PILOT_SYMBOLS, COMB),
        rules_out={Need.COHERENCE_BLOCK: "A grid has none. Use the bound hardening, or none."},
        conflict=_conflict,
    ),
    when_unset=Part(None, displaces=("interpolation", "causal")),
)


class Places(NamedTuple):
    """Places in a list: each symbol with the subcarrier beside it, or else with all subcarriers."""

    symbols: Integer
    subcarriers: Integer
    is_product: bool = False


@dataclass(frozen=True)
class Grid:
    """Each run of Q pilot places is a tile, in which every user sends its whole code.

    The tiles stand in rows along the band. A row is a pilot symbol, or several if a code is longer
    than a symbol's pilots.
    """

    subcarriers: int
    symbols: int
    spacing_hz: float
    symbol_s: float
    pilot_symbols: tuple[int, ...]
    comb: int
    pilot_length: int

    @classmethod
    def of(cls, settings: Options, pilot_length: int) -> "Grid | None":
        if not (subcarriers := settings[SUBCARRIERS]):
            return None
        sizes, spacing = (subcarriers, settings[SYMBOLS]), settings[SPACING]
        seconds = settings[SYMBOL_TIME] or 15 / 14 / spacing  # with NR's cyclic prefix
        return cls(*sizes, spacing, seconds, settings[PILOT_SYMBOLS], settings[COMB], pilot_length)

    @cached_property
    def pilot_subcarriers(self) -> Integer:
        return np.arange(0, self.subcarriers, self.comb)

    @property
    def obstacle(self) -> str | None:
        """Why the pilots do not fit."""
        each = len(self.pilot_subcarriers)
        count = len(self.pilot_symbols)
        length = self.pilot_length
        if self.pilot_symbols[-1] >= self.symbols:
            return (
                f"pilot_symbols has {self.pilot_symbols[-1]}, and the grid's {self.symbols} "
                "symbols count from 0."
            )
        if each % length == 0 or (length % each == 0 and each * count % length == 0):
            return None
        return (
            f"Codes of {length} symbols do not fit the grid, which has {each} pilot places in each "
            f"of {count} symbols. Their length must divide the places of one symbol, or be a "
            "multiple that divides them all. "
            f"Try subcarriers = {self.comb * length * -(-each // length)}."
        )

    @cached_property
    def pilot_places(self) -> Places:
        """Symbol by symbol."""
        pairs = np.meshgrid(self.pilot_symbols, self.pilot_subcarriers, indexing="ij")
        return Places(pairs[0].ravel(), pairs[1].ravel())

    @property
    def tiles(self) -> tuple[int, int]:
        """Their rows, and the tiles in a row."""
        in_a_row = max(len(self.pilot_subcarriers) // self.pilot_length, 1)
        return len(self.pilot_places.symbols) // self.pilot_length // in_a_row, in_a_row

    @property
    def codes_span_symbols(self) -> bool:
        return self.tiles[0] < len(self.pilot_symbols)

    @property
    def all_places(self) -> Places:
        return Places(np.arange(self.symbols), np.arange(self.subcarriers), is_product=True)

    @property
    def listed_places(self) -> Places:
        """The same in one list, symbol by symbol."""
        return Places(*np.divmod(np.arange(self.symbols * self.subcarriers), self.subcarriers))

    @property
    def tile_middles(self) -> Places:
        middles = slice(self.pilot_length // 2, None, self.pilot_length)
        return Places(self.pilot_places.symbols[middles], self.pilot_places.subcarriers[middles])

    def spread(self, rows: Complex) -> Complex:
        """Put rows (…, pilot place, n) among zeros; (…, symbol, subcarrier, n)."""
        found = np.zeros(
            (*rows.shape[:-2], self.symbols, self.subcarriers, rows.shape[-1]), complex
        )
        found[..., self.pilot_places.symbols, self.pilot_places.subcarriers, :] = rows
        return found

    @property
    def data_share(self) -> float:
        return 1 - len(self.pilot_symbols) / self.symbols

    @property
    def scored_count(self) -> int:
        """Of a drop's places: as many in each symbol, and one in each part of the band."""
        return self.symbols * -(-_LEAST_SCORED // self.symbols)

    def sent(self, codes: Complex) -> Complex:
        """Lay codes (…, Q, N) on the pilot places; (…, N, pilot symbol, pilot subcarrier)."""
        on_places = np.tile(codes.mT, math.prod(self.tiles))
        return on_places.reshape(*on_places.shape[:-1], len(self.pilot_symbols), -1)

    def usable_symbols(self, symbols: Integer, is_causal: bool) -> Integer:
        """Return how many of the pilot symbols each symbol's estimate may use."""
        if not is_causal:
            return np.full(symbols.shape, len(self.pilot_symbols))
        return np.searchsorted(self.pilot_symbols, symbols, side="right").clip(min=1)
