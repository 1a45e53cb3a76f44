"""A job, and whether its output on disk was made from the job's present settings."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from pilotlab.model.case import Case
from pilotlab.model.errors import PilotlabError
from pilotlab.paths import STATE
from pilotlab.storage import drops, netcdf, records
from pilotlab.storage.atomic import write_text
from pilotlab.storage.tables import file_digest

READY = STATE / "ready"  # outputs that were made on the side, until their own jobs take them


@dataclass
class Job:
    kind: str  # its rule, and the module of pilotlab.jobs that runs it
    output: str
    settings: dict[str, Any]  # all that decides the output, which stores them or their hash
    inputs: list[str] = field(default_factory=list)
    context: dict[str, Any] = field(default_factory=dict)  # needed, but deciding nothing
    minutes: int = 10
    memory_mb: int = 1000
    threads: int = 1
    case: Case | None = None  # of a simulation
    seconds: float = 0  # of a simulation's work, generously
    is_last_shard: bool = False  # so one with more drops, left by an earlier run, will serve

    @property
    def outputs(self) -> list[str]:
        has_table = self.kind in ("summary", "claims")
        return [self.output, *[f"{self.output.rpartition('.')[0]}.csv"] * has_table]

    @cached_property
    def fingerprint(self) -> str:
        return netcdf.fingerprint(self.settings)

    @property
    def reference(self) -> dict[str, str]:
        """How a later job names this one's output."""
        return {"path": self.output, "fingerprint": self.fingerprint}

    def order_file(self) -> str:
        """A file that tells the job's process what to do; users' text never meets a shell."""
        order = {key: getattr(self, key) for key in ("kind", "output", "settings", "context")}
        order["ready"] = str(READY / netcdf.fingerprint(self.reference))
        path = STATE / "orders" / f"{netcdf.fingerprint(order)}.json"
        text = netcdf.canonical(order)
        if not path.exists() or path.stat().st_size != len(text):
            write_text(path, text)
        return str(path)

    def is_current(self) -> bool:
        """Raises PilotlabError for a NetCDF file that is damaged."""
        path, *tables = map(Path, self.outputs)
        if not all(output.exists() for output in (path, *tables)):
            return False
        if path.suffix == ".html":
            return records.page_fingerprint(path) == self.fingerprint
        if path.suffix != ".nc":
            return self._record_is_current(path, tables)
        with netcdf.opened(path) as file:
            stored, table_digest = file.settings, getattr(file, "table_digest", None)
        if self.kind == "simulate":
            last_stop = math.inf if self.is_last_shard else self.settings["drops"][1]
            return drops.holds(stored, self.settings, last_stop)
        is_vouched = all(file_digest(table) == table_digest for table in tables)
        return bool(stored == netcdf.canonical(self.settings) and is_vouched)

    def _record_is_current(self, path: Path, tables: list[Path]) -> bool:
        try:
            if tables:
                record = records.read_record(path, self.fingerprint)
                return bool(record["table_digest"] == file_digest(tables[0]))
            record = records.read_record(path / records.FIGURE_INDEX, self.fingerprint)
            return bool(record["digests"] == [file_digest(path / name) for name in record["files"]])
        except (PilotlabError, OSError, KeyError):
            return False
