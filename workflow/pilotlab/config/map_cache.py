"""Read a config's gain map once and keep it, and warn if the noise does not suit it."""

import hashlib
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np

from pilotlab.model.errors import PilotlabError
from pilotlab.model.locations import STATE
from pilotlab.readers.maps import reading as map_reader
from pilotlab.readers.maps.hints import MapHints
from pilotlab.readers.source_digests import library_digest
from pilotlab.results import prepared_maps
from pilotlab.results.netcdf import fingerprint
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.interface import Deployment
from pilotlab.simulation.deployment.mapped import Mapped

_PLAUSIBLE_SNR_DB = (-20, 80)


def _content_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def prepare(paths: tuple[str, ...], hints: MapHints) -> tuple[GainMap, Path]:
    """The map, and the file that jobs load it from. Unchanged bytes are not parsed again."""
    content = [(file.name, _content_digest(file)) for file in map_reader.sources_of(paths)]
    source = fingerprint({"path": paths, **asdict(hints)})
    version = fingerprint({"content": content, "code": library_digest(map_reader.__name__)})
    prepared = STATE / "maps" / f"{source}-{version}.npz"
    with suppress(PilotlabError):
        return prepared_maps.load(prepared), prepared
    gain_map = map_reader.read(paths, hints)
    for earlier in set(prepared.parent.glob(f"{source}-*")) - {prepared}:  # another run may need it
        earlier.unlink(missing_ok=True)
    prepared_maps.save(prepared, gain_map)
    return gain_map, prepared


def noise_warnings(deployment: Deployment) -> list[str]:
    """The paper's noise suits gains near 10⁻², and a real network's are near 10⁻¹⁰."""
    if not isinstance(deployment, Mapped):
        return []
    network, gain_db = deployment.network, 10 * np.log10(np.median(deployment.serving_gains))
    snrs = gain_db - 10 * np.log10([network.uplink_noise, network.downlink_noise])
    low, high = _PLAUSIBLE_SNR_DB
    if low < snrs.min() and snrs.max() < high:
        return []
    return [
        f"The gain map's median serving gain is {gain_db:.0f} dB, which gives an absurd SNR: "
        f"{snrs[0]:.0f} dB on the uplink and {snrs[1]:.0f} dB on the downlink. Set uplink_snr_db "
        f"and downlink_snr_db to your transmit power over the noise; {10 - gain_db:.0f} would "
        "give 10 dB."
    ]
