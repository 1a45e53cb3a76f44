"""A case, with all that its settings name."""

from dataclasses import dataclass, field
from pathlib import Path

from pilotlab.config.case_building import NamedCodebook
from pilotlab.config.study import Point
from pilotlab.model.case import Case
from pilotlab.readers.function_files import CustomFunction
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.parts import Parts


@dataclass(frozen=True)
class Row:
    """A case, with what its row of the summary and its jobs need to know."""

    parts: Parts  # with outlines for materials, so that they cannot run
    label: str
    point: Point
    shards: list[range]
    functions: dict[str, CustomFunction]  # the user's own, by kind
    codebook: NamedCodebook
    map_file: Path | None = None  # from which jobs load a user's map
    trainings: dict[str, "Row"] = field(default_factory=dict)  # of its trained parts, by kind

    @property
    def case(self) -> Case:
        return self.parts.case

    @property
    def gain_map(self) -> GainMap | None:
        """Of a scenario, only its outline."""
        return self.parts.materials.gain_map
