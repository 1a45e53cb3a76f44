"""Digests of source code, which Snakemake does not watch."""

import hashlib
import os
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from pilotlab.model.locations import LIBRARY


def digest_of(sources: Mapping[str, bytes]) -> str:
    """The same wherever the files lie, and whatever their dates and line ends."""
    digest = hashlib.sha256()
    for name, source in sorted(sources.items()):
        digest.update(os.fsencode(name) + source.replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


@cache
def library_digest(*patterns: str, folder: Path = LIBRARY) -> str:
    """Return that of pilotlab's own files that match. Editors' hidden files do not count."""
    files = (f for pattern in patterns for f in folder.glob(pattern) if not f.name.startswith("."))
    return digest_of({file.relative_to(folder).as_posix(): file.read_bytes() for file in files})
