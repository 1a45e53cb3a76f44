"""Where the library and the workflow's own files are, in a checkout or an installed wheel."""

import tempfile
from pathlib import Path

from platformdirs import user_cache_path

LIBRARY = Path(__file__).resolve().parents[1]
_IN_A_WHEEL = LIBRARY / "shipped"
ROOT = _IN_A_WHEEL if _IN_A_WHEEL.is_dir() else LIBRARY.parents[1]
CONFIG = Path("config/config.yaml")  # below ROOT, and below the folder of a run
STATE = Path(".snakemake/pilotlab")  # below the folder of a run; no result depends on it

# With this variable set, `pilotlab run` is reading Snakemake's output, and looks for this note.
WATCHED, REPORT_NOTE = "PILOTLAB_WATCHED", "This run ends with "


def has_room(folder: Path) -> bool:
    """Whether a folder can take a cache. It tries a real write, since the disk may be full."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as file:
            file.write(bytes(500_000))
    except OSError:
        return False
    return True


def cache_folder(run: Path = Path()) -> Path:
    """The user's cache, or one in the folder of the run if their home is read-only or full."""
    usual = user_cache_path("pilotlab")
    return (
        usual
        if usual.is_absolute() and has_room(usual)
        else (run / STATE / "cache/pilotlab").absolute()
    )
