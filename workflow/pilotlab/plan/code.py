"""The digest of the code behind each kind of job: Snakemake sees no edit to a module."""

from functools import cache

from pilotlab.paths import LIBRARY, ROOT
from pilotlab.storage.imports import digest_of, reachable


@cache
def code_digest(kind: str) -> str:
    """Of the job's module and all of the library that it imports, directly or not."""
    # The package's own __init__ names the whole interface, which no job loads.
    files = reachable(
        f"import pilotlab.jobs.{kind}".encode(),
        [LIBRARY.parent],
        lambda module: module.startswith("pilotlab."),
    )
    if "pilotlab.page" in files:
        templates = (ROOT / "report").glob("[!.]*")
        files |= {path.name: path for path in templates if path.suffix in (".html", ".css", ".js")}
    return digest_of({name: path.read_bytes() for name, path in files.items()})
