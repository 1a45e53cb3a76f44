"""The outputs that are not NetCDF files, and how each says what it was made from."""

import json
import re
from pathlib import Path
from typing import Any

from pilotlab.storage.atomic import write_text
from pilotlab.storage.netcdf import Settings, fingerprint, mismatch

FIGURE_INDEX = "index.json"


def write_record(path: Path, settings: Settings, content: dict[str, Any]) -> None:
    record = {"fingerprint": fingerprint(settings)} | content
    write_text(path, json.dumps(record, indent=1, allow_nan=False) + "\n")


def read_record(path: Path, expected: str) -> dict[str, Any]:
    try:
        record: dict[str, Any] = json.loads(path.read_bytes())
        if record["fingerprint"] == expected:
            return record
    except (OSError, ValueError, KeyError, TypeError):
        pass
    raise mismatch(path)


def write_page(path: Path, settings: Settings, page: str) -> None:
    """The mark comes last, so a page that was cut short has none."""
    write_text(path, f"{page}\n<!-- fingerprint {fingerprint(settings)} -->\n")


def page_fingerprint(path: Path) -> str | None:
    mark = re.search(rb"<!-- fingerprint (\w+) -->\s*$", path.read_bytes()[-100:])
    return mark[1].decode() if mark else None
