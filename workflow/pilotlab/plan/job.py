"""A job, and whether its output on disk was made from the job's present settings."""

import hashlib
import json
import re
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from pilotlab.paths import LIBRARY, ROOT
from pilotlab.storage import netcdf
from pilotlab.storage.atomic import write_text

STATE = Path(".snakemake/pilotlab")
FIGURE_INDEX = "index.json"

# The source that each kind of job depends on, below the library.
_SOURCES = {
    "codebook": ("codebooks", "arrays.py", "engine/streams.py", "engine/layout.py"),
    "simulate": ("engine", "arrays.py", "config/network.py", "storage/drops.py"),
    "summary": ("analysis/aggregate.py", "analysis/estimates.py", "storage/tables.py"),
    "theory": ("analysis/theory.py", "analysis/estimates.py", "engine", "codebooks"),
    "claims": ("analysis", "storage/tables.py"),
    "figures": ("figures", "config/curves.py", "analysis/summary.py", "analysis/estimates.py"),
    "report": ("report", "config/curves.py", "analysis", ROOT / "report"),
}


@cache
def code_digest(kind: str) -> str:
    """Snakemake does not see an edit to an imported module, so its hash is a setting."""
    digest = hashlib.sha256()
    for source in (LIBRARY / part for part in (*_SOURCES[kind], f"jobs/{kind}.py")):
        for path in sorted(source.rglob("[!.]*")) if source.is_dir() else [source]:
            if path.suffix in (".py", ".html", ".css", ".toml"):
                digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


@dataclass
class Job:
    kind: str  # the module of pilotlab.jobs that runs it
    output: str
    settings: dict[str, Any]  # all that decides the output, which stores them or their hash
    inputs: list[str] = field(default_factory=list)
    context: dict[str, Any] = field(default_factory=dict)  # needed, but deciding nothing
    minutes: int = 10
    memory_mb: int = 1000

    @cached_property
    def fingerprint(self) -> str:
        return netcdf.fingerprint(self.settings)

    @property
    def reference(self) -> dict[str, str]:
        """How a later job names this one's output."""
        return {"path": self.output, "fingerprint": self.fingerprint}

    def order_file(self) -> str:
        """A file that tells the job's process what to do; users' text never meets a shell.

        It is named after its content, so as a rule's parameter it changes only when that does.
        """
        order = {key: getattr(self, key) for key in ("kind", "output", "settings", "context")}
        path = STATE / "orders" / f"{netcdf.fingerprint(order)}.json"
        if not path.exists():
            write_text(path, netcdf.canonical(order))
        return str(path)

    def is_current(self) -> bool:
        """Raises PilotlabError for a NetCDF file that is damaged."""
        path = Path(self.output)
        if not path.exists():
            return False
        if path.suffix == ".nc":
            with netcdf.opened(path) as file:
                return bool(file.settings == netcdf.canonical(self.settings))
        try:
            if path.suffix == ".html":
                page = path.read_text(encoding="utf-8")
                mark = re.search(r"<!-- fingerprint (\w+) -->\s*$", page[-100:])
                return bool(mark and mark[1] == self.fingerprint)
            record = json.loads((path / FIGURE_INDEX if path.is_dir() else path).read_bytes())
            drawn = all((path / name).exists() for name in record.get("files", ()))
            return bool(drawn and record["fingerprint"] == self.fingerprint)
        except (OSError, ValueError, KeyError):
            return False
