"""Find the keys that a user has set and that can have no effect, and say what each takes."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from pilotlab.config.curve_names import knowledge
from pilotlab.config.curves import curve_of
from pilotlab.config.network_keys import GivenNetwork
from pilotlab.model.case import Case
from pilotlab.model.network import Network
from pilotlab.model.options import Option, Options
from pilotlab.simulation.catalogue import CURVE_OPTIONS, NETWORK_OPTIONS
from pilotlab.simulation.estimation.gains import GAINS, usual_gains
from pilotlab.simulation.estimation.timing import TIMING
from pilotlab.simulation.notices import measures_downlink

# One network may serve studies of several links and metrics, so only a sweep of these is judged.
_OF_SOME_MEASURES: dict[str, Callable[[Case], bool]] = {
    **dict.fromkeys(
        ("downlink_noise", "downlink_noise_grows"),
        lambda case: measures_downlink(case) or "scheme" in case.own,
    ),
    **dict.fromkeys(("coherence_block", "time_share"), lambda case: "rate" in case.metrics),
}


def _reason(place: str, option: Option[Any]) -> str:
    return f"{place} can have no effect. It needs {option.takes}. Add that, or leave the key out."


def idle_network_key(
    place: str, key: str, uses: Iterable[tuple[GivenNetwork, Network]]
) -> str | None:
    """Say why a key is idle in all these networks, each given with the keys that made it."""
    option = NETWORK_OPTIONS[key]
    changed = [network for keys, network in uses if getattr(keys, key) != option.default]
    is_idle = changed and not any(
        key in network.stored and option.acts(network) for network in changed
    )
    return _reason(place, option) if is_idle else None


def idle_for_measures(place: str, key: str, cases: Sequence[Case]) -> str | None:
    """Say why a swept key changes nothing that these cases measure."""
    is_idle = key in _OF_SOME_MEASURES and not any(map(_OF_SOME_MEASURES[key], cases))
    return _reason(place, NETWORK_OPTIONS[key]) if is_idle else None


def _is_honoured(case: Case, option: Option[Any], value: Any) -> bool:
    """Whether the case reads the value, or does what the value asks for anyway."""
    if option.name in case.options.stored and option.acts(case.network):
        return True
    is_told = (
        value == "known"
        and knowledge(curve_of(case)) >= option.chosen(Options(**{option.name: value})).knows
    )
    usual = usual_gains(False, case.network.is_cell_free) if option is GAINS else option.default
    return value == usual or (is_told and option is not TIMING)


def idle_option(place: str, key: str, values: Iterable[Any], cases: Sequence[Case]) -> str | None:
    """Say why an entry's key is idle in all the cases that the entry gives."""
    option = CURVE_OPTIONS[key]
    is_idle = cases and any(
        not any(_is_honoured(case, option, value) for case in cases) for value in values
    )
    return _reason(place, option) if is_idle else None
