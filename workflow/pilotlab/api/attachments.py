"""Where a summary's codebooks, plans and gain map are. Some figures need them.

A Dataset keeps them in its encoding, which many of xarray's operations drop. So the latest ones
are also remembered here, and are found again by their fingerprints.
"""

from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any
from weakref import WeakValueDictionary

from pilotlab.analysis.summary import fetch_file
from pilotlab.model.errors import PilotlabError
from pilotlab.model.locations import STATE
from pilotlab.results import prepared_maps
from pilotlab.results.stored_scenarios import load_scenario
from pilotlab.simulation.deployment.gain_map import GainMap

if TYPE_CHECKING:
    import xarray

_ENCODING_KEY = "pilotlab_sources"


@dataclass(frozen=True)
class Sources:
    folder: Path | None = None  # of a study that the workflow has run
    kept: Mapping[str, Any] = field(default_factory=dict)  # in memory, by fingerprint


_latest = deque[Sources](maxlen=64)
_maps = WeakValueDictionary[str, GainMap]()  # by digest; they are too large to hold on to


def attach(
    summary: "xarray.Dataset", sources: Sources, gain_map: GainMap | None = None
) -> "xarray.Dataset":
    summary.encoding[_ENCODING_KEY] = sources, gain_map
    _latest.appendleft(sources)
    if gain_map:
        _maps[gain_map.digest] = gain_map
    return summary


def _not_at_hand(what: str) -> PilotlabError:
    return PilotlabError(
        f"This figure needs the {what}, which a summary names but does not hold. Draw it from what "
        '`compare` returns, or from a whole folder, as in pilotlab.load("results/paper").'
    )


class Finder:
    """Finds a summary's codebooks, plans and map: among its own sources, then the latest."""

    def __init__(self, summary: object) -> None:
        own, self._map = getattr(summary, "encoding", {}).get(_ENCODING_KEY, (Sources(), None))
        self._sources: list[Sources] = [own, *_latest]

    def fetch(self, kind: str, reference: Mapping[str, str]) -> Any:
        """A codebook or a plan."""
        for sources in self._sources:
            if reference["fingerprint"] in sources.kept:
                return sources.kept[reference["fingerprint"]]
            if sources.folder:
                with suppress(PilotlabError):
                    return fetch_file(kind, reference, str(sources.folder))
        raise _not_at_hand(kind)

    def gain_map(self, digest: str) -> GainMap:
        for gain_map in (self._map, _maps.get(digest)):
            if gain_map and gain_map.digest == digest:
                return gain_map
        runs = dict.fromkeys(s.folder.parent.parent for s in self._sources if s.folder)
        folders = (sources.folder for sources in self._sources if sources.folder)
        drawn = (path for folder in folders for path in folder.glob(f"channels/*-{digest[:8]}.nc"))
        prepared = (path for run in runs for path in (run / STATE).glob("maps/*.npz"))
        for path in (*drawn, *prepared):
            with suppress(PilotlabError):
                load = load_scenario if path.suffix == ".nc" else prepared_maps.load
                if (gain_map := load(path)).digest == digest:
                    return gain_map
        raise _not_at_hand("gain map")
