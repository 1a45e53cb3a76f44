"""Every result records how it was made: its settings, and a digest of its inputs' content.

NetCDF files hold that in attributes, JSON files in keys, and the page in a closing comment. CSV
files and figures cannot hold it, so the NetCDF or JSON file beside them holds their checksums.
"""

import base64
import hashlib
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pilotlab.model.errors import PilotlabError
from pilotlab.results import netcdf
from pilotlab.results.atomic import write_text
from pilotlab.results.netcdf import Settings, canonical, fingerprint, mismatch

FIGURE_INDEX = "index.json"
NARROW_FIGURES = "narrow.json"  # each figure's SVG as it is drawn for a phone, by its name


@dataclass(frozen=True)
class Origin:
    """How a result was made."""

    settings: Settings
    inputs_digest: str
    content_digest: str  # of the result itself, for those that are made from it
    is_intact: bool = True  # the tables or figures beside it still have their checksums


def file_digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()[:16]


def combined_digest(inputs: Iterable[Origin]) -> str:
    return fingerprint({"inputs": [origin.content_digest for origin in inputs]})


def write_record(path: Path, settings: Settings, inputs_digest: str, content: Settings) -> None:
    origin = {"fingerprint": fingerprint(settings), "inputs_digest": inputs_digest}
    text = json.dumps({**origin, **content, "settings": settings}, indent=1, allow_nan=False)
    write_text(path, f"{text}\n")


def read_record(path: Path, expected: str) -> dict[str, Any]:
    """A JSON result, if its settings have the expected fingerprint."""
    try:
        record: dict[str, Any] = json.loads(path.read_bytes())
        if record["fingerprint"] == expected:
            return record
    except (OSError, ValueError, KeyError, TypeError):
        pass
    raise mismatch(path)


def write_page(path: Path, settings: Settings, inputs_digest: str, page: str) -> None:
    """The record comes last, so a page that was cut short has none."""
    record = canonical({"settings": settings, "inputs_digest": inputs_digest})
    write_text(path, f"{page}\n<!-- record {base64.b64encode(record.encode()).decode()} -->\n")


def _stored_record(path: Path) -> dict[str, Any]:
    if path.suffix == ".nc":
        with netcdf.opened(path) as file:
            return {**vars(file), "settings": json.loads(file.settings)}
    data = (path if path.suffix else path / FIGURE_INDEX).read_bytes()
    text = data
    if path.suffix == ".html":
        found = re.fullmatch(rb"(\S+) -->\s*", data.rpartition(b"<!-- record ")[2])
        text = base64.b64decode(found[1]) if found else b"{}"
    return {**json.loads(text), "content_digest": hashlib.sha256(data).hexdigest()}


def origin_of(path: Path) -> Origin | None:
    """None for a result that is missing or has no record. A damaged NetCDF file is an error."""
    if not path.exists():
        return None
    try:
        record = _stored_record(path)
        files = (path / name for name in record.get("files", ()))
        checksums = dict(zip(files, record.get("digests", ()), strict=True))
        if "table_digest" in record:
            checksums[path.with_suffix(".csv")] = record["table_digest"]
        is_intact = all(f.is_file() and file_digest(f) == known for f, known in checksums.items())
        digests = (record.get(key, "") for key in ("inputs_digest", "content_digest"))
        return Origin(record["settings"], next(digests), next(digests), is_intact)
    except PilotlabError:
        raise
    except (OSError, ValueError, KeyError, TypeError):
        return None
