"""A map as it was understood, kept so that its file is parsed once and not by every job."""

import json
import os
import struct
from pathlib import Path
from typing import Literal
from zipfile import BadZipFile, ZipInfo

import numpy as np

from pilotlab.model.array_types import Complex
from pilotlab.model.errors import PilotlabError
from pilotlab.results.atomic import replacing
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.given import GivenChannels
from pilotlab.simulation.deployment.paths import Paths

_WORDS = ("unit", "digest", "notices", "grid", "bearing_doubt", "frequency_hz")
_OF_PATHS, _SAMPLES, _ROWS, _SLOT = "paths.", "samples", "rows", "slot"
_LENGTHS_IN_ZIP_HEADER = 26  # where those of a member's name and of its extra field begin


def save(path: Path, gain_map: GainMap) -> None:
    given = {name: getattr(gain_map, name) for name in gain_map.__dataclass_fields__}
    words = json.dumps({name: given.pop(name) for name in _WORDS})
    if paths := given.pop("paths"):
        given |= {f"{_OF_PATHS}{name}": values for name, values in vars(paths).items()}
    if channels := given.pop("channels"):
        given |= {_SAMPLES: channels.samples, _ROWS: channels.rows}
        given |= {_SLOT: channels.grid} if gain_map.has_subcarriers else {}
    with replacing(path) as partial, partial.open("wb") as file:
        np.savez(file, words=words, **{name: v for name, v in given.items() if v is not None})


def _mapped(path: Path, member: ZipInfo) -> Complex:
    """Map an array of the archive into memory, so that all jobs share one copy of it."""
    with path.open("rb") as file:
        file.seek(member.header_offset + _LENGTHS_IN_ZIP_HEADER)
        file.seek(sum(struct.unpack("<HH", file.read(4))), os.SEEK_CUR)
        np.lib.format.read_magic(file)
        shape, by_columns, dtype = np.lib.format.read_array_header_1_0(file)
        order: Literal["C", "F"] = "F" if by_columns else "C"
        return np.asarray(np.memmap(file, dtype, "r", file.tell(), shape, order))


def load(path: Path) -> GainMap:
    try:
        with np.load(path) as file:
            arrays = {name: file[name] for name in file if name != _SAMPLES}
            if _SAMPLES in file:
                samples = _mapped(path, file.zip.getinfo(f"{_SAMPLES}.npy"))
                rows = int(arrays.pop(_ROWS, 0)) or None
                slot = tuple(map(int, arrays.pop(_SLOT, (1, 1))))
                arrays["channels"] = GivenChannels(samples, rows, grid=slot)
    except (OSError, ValueError, EOFError, BadZipFile):
        raise PilotlabError("The gain map changed while the workflow ran. Run it again.") from None
    words = json.loads(str(arrays.pop("words")))
    if names := [name for name in arrays if name.startswith(_OF_PATHS)]:
        arrays["paths"] = Paths(**{n.removeprefix(_OF_PATHS): arrays.pop(n) for n in names})
    return GainMap(**arrays, **words | {name: tuple(words[name]) for name in ("notices", "grid")})
