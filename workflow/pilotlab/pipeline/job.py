"""A job: one output, and all that Snakemake and the job's process must know to make it."""

import json
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

from pilotlab.model.errors import PilotlabError
from pilotlab.model.locations import STATE
from pilotlab.results import netcdf
from pilotlab.results.atomic import write_text
from pilotlab.results.records import combined_digest, origin_of


@dataclass
class Job:
    """Paths of results start at `root`, and the user's own at the working folder."""

    rule: str
    output: str
    settings: dict[str, Any]  # all that decides the output, which stores them
    inputs: dict[str, list[str]] = field(default_factory=dict)  # other results, by name
    context: dict[str, Any] = field(default_factory=dict)  # needed, but deciding nothing
    own_files: list[str] = field(default_factory=list)  # the user's, which the job reads
    gain_map: str | None = None  # the file of the map as it was understood, in the working folder
    minutes: int = 10
    memory_mb: int = 1000
    threads: int = 1
    root: str = ""  # the `prefix` of a Snakemake module, with its final slash

    @property
    def input_paths(self) -> list[str]:
        return [path for name in sorted(self.inputs) for path in self.inputs[name]]

    @cached_property
    def fingerprint(self) -> str:
        return netcdf.fingerprint(self.settings)

    @property
    def reference(self) -> dict[str, str]:
        """How a later job's settings name this one's output."""
        return {"path": self.output, "fingerprint": self.fingerprint}

    def path(self, result: str) -> Path:
        return Path(self.root, result)

    def locate(self, reference: dict[str, Any]) -> tuple[Path, str]:
        """The path of an earlier job's output, and the fingerprint that it must have."""
        return self.path(reference["path"]), reference["fingerprint"]

    @cached_property
    def inputs_digest(self) -> str:
        """Of the inputs as they are on disk now."""
        origins = {path: origin_of(self.path(path)) for path in self.input_paths}
        if lost := [path for path, origin in origins.items() if origin is None]:
            raise PilotlabError(f"{lost[0]} is missing. Run the workflow again.")
        return combined_digest(filter(None, origins.values()))

    def written(self) -> Path:
        """Return a file that tells the job's process all this. It is named after its content."""
        text = json.dumps({key.name: getattr(self, key.name) for key in fields(self)})
        if not (path := STATE / f"jobs/{netcdf.fingerprint({'job': text})}.json").exists():
            write_text(path, text)
        return path

    @staticmethod
    def read(path: Path) -> "Job":
        return Job(**json.loads(path.read_bytes()))
