"""Where the library and the workflow's own files are, in a checkout or an installed wheel."""

from pathlib import Path

LIBRARY = Path(__file__).resolve().parent
ROOT = LIBRARY / "bundle" if (LIBRARY / "bundle").is_dir() else LIBRARY.parents[1]
CONFIG = Path("config/config.yaml")  # below ROOT, and below the folder of a run
