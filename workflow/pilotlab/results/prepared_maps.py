"""A map as it was understood, kept so that its file is parsed once and not by every job."""

import json
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from pilotlab.model.errors import PilotlabError
from pilotlab.results.atomic import replacing
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.paths import Paths

_WORDS = ("unit", "digest", "notices", "grid", "bearing_doubt", "frequency_hz")
_OF_PATHS = "paths."


def save(path: Path, gain_map: GainMap) -> None:
    given = {name: getattr(gain_map, name) for name in gain_map.__dataclass_fields__}
    words = json.dumps({name: given.pop(name) for name in _WORDS})
    if paths := given.pop("paths"):
        given |= {f"{_OF_PATHS}{name}": values for name, values in vars(paths).items()}
    with replacing(path) as partial, partial.open("wb") as file:
        np.savez(file, words=words, **{name: v for name, v in given.items() if v is not None})


def load(path: Path) -> GainMap:
    try:
        with np.load(path) as file:
            arrays = dict(file)
    except (OSError, ValueError, EOFError, BadZipFile):
        raise PilotlabError("The gain map changed while the workflow ran. Run it again.") from None
    words = json.loads(str(arrays.pop("words")))
    if names := [name for name in arrays if name.startswith(_OF_PATHS)]:
        arrays["paths"] = Paths(**{n.removeprefix(_OF_PATHS): arrays.pop(n) for n in names})
    return GainMap(**arrays, **words | {name: tuple(words[name]) for name in ("notices", "grid")})


def load_if_any(root: str, path: str | None) -> GainMap | None:
    return load(Path(root, path)) if path else None
