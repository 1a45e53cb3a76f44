"""Design and compare uplink pilot codebooks for massive MIMO cellular networks."""

from typing import TYPE_CHECKING, Any

from pilotlab.model.errors import PilotlabError

__version__ = "0.5.0"
__all__ = [
    "PilotlabError",
    "batched",
    "codebook",
    "compare",
    "detect",
    "estimate",
    "load",
    "plot",
    "read_codebook",
    "simulate",
    "table",
    "to_matlab",
    "trained",
    "training_set",
    "write_codebook",
]

if TYPE_CHECKING:
    from pilotlab.api import (
        batched,
        codebook,
        compare,
        detect,
        estimate,
        load,
        plot,
        read_codebook,
        simulate,
        table,
        to_matlab,
        trained,
        training_set,
        write_codebook,
    )
else:

    def __getattr__(name: str) -> Any:
        # Every job imports this package, and most need none of the interface.
        if name not in __all__:
            raise AttributeError(f"module 'pilotlab' has no attribute {name!r}")
        if name in ("batched", "trained"):  # a user's file asks for these inside a job
            from pilotlab.simulation.own import callables

            return getattr(callables, name)
        from pilotlab import api

        return getattr(api, name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
