"""A figure's files, as addresses that work offline."""

import base64
import gzip
import json
import re
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from pilotlab.results.records import FIGURE_INDEX, NARROW_FIGURES, read_record


def address(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _packed(content: bytes) -> str:
    """The page's script unpacks it. Otherwise the default page would be half as large again."""
    return address("application/gzip", gzip.compress(content, mtime=0))


def _compact(svg: str) -> bytes:
    """A path's points to a thousandth of a point, which halves the file."""

    def rounded(path: re.Match[str]) -> str:
        return re.sub(r"\s+", " ", re.sub(r"(\.\d{3})\d+", r"\1", path[0]))

    return re.sub(r">\s+<", "><", re.sub(r' (?:d|x|y)="[^"]*"', rounded, svg)).encode()


@dataclass(frozen=True)
class FigureFiles:
    stem: str  # of a download's name
    svg: str
    narrow: str | None  # packed, unless that is narrow itself
    pdf: str
    csv: str  # packed
    beside: str  # where the SVG lies, seen from the page


def figure_files(folder: Path, fingerprint: str) -> dict[str, FigureFiles]:
    def beside(file: str) -> str:
        return quote(f"{folder.parent.name}/{folder.name}/{file}")

    narrow = json.loads((folder / NARROW_FIGURES).read_bytes())
    return {
        name: FigureFiles(
            f"{folder.parent.name}-{name}",
            address(
                "image/svg+xml", _compact((folder / f"{name}.svg").read_text(encoding="utf-8"))
            ),
            _packed(_compact(narrow[name])) if name in narrow else None,
            address("application/pdf", (folder / f"{name}.pdf").read_bytes()),
            _packed((folder / f"{name}.csv").read_bytes()),
            beside(f"{name}.svg"),
        )
        for name in read_record(folder / FIGURE_INDEX, fingerprint)["figures"]
    }
