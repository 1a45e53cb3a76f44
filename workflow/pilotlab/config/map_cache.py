"""Read a config's gain map once and keep it."""

import hashlib
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

from pilotlab.model.errors import PilotlabError
from pilotlab.model.locations import STATE
from pilotlab.readers.maps import reading as map_reader
from pilotlab.readers.maps.hints import MapHints
from pilotlab.readers.source_digests import library_digest
from pilotlab.results import prepared_maps
from pilotlab.results.netcdf import fingerprint
from pilotlab.simulation.deployment.gain_map import GainMap


def _content_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def prepare(paths: tuple[str, ...], hints: MapHints) -> tuple[GainMap, Path]:
    """The map, and the file that jobs load it from. Unchanged bytes are not parsed again."""
    content = [(file.name, _content_digest(file)) for file in map_reader.sources_of(paths)]
    source = fingerprint({"path": paths, **asdict(hints)})
    version = fingerprint({"content": content, "code": library_digest("**/*.py")})
    prepared = STATE / "maps" / f"{source}-{version}.npz"
    with suppress(PilotlabError):
        return prepared_maps.load(prepared), prepared
    gain_map = map_reader.read(paths, hints)
    for earlier in set(prepared.parent.glob(f"{source}-*")) - {prepared}:  # another run may need it
        earlier.unlink(missing_ok=True)
    prepared_maps.save(prepared, gain_map)
    return prepared_maps.load(prepared) if gain_map.channels else gain_map, prepared
