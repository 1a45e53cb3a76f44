"""Write files under a temporary name, so that each appears whole or not at all."""

import glob
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pilotlab.model.errors import PilotlabError


def _is_being_written(partial: Path) -> bool:
    """Two runs that start together may both write a file of the cache."""
    import psutil

    try:
        return psutil.Process(int(partial.suffixes[-2][1:])).status() != psutil.STATUS_ZOMBIE
    except (psutil.Error, ValueError, OverflowError):
        return False


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` once the block has ended well."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for leftover in path.parent.glob(f".{glob.escape(path.name)}.*.partial"):
            if not _is_being_written(leftover):  # so its job was killed
                leftover.unlink(missing_ok=True)
        try:
            yield partial
            with partial.open("r+b") as written:
                os.fsync(written.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise PilotlabError(
            f"{path} cannot be written: {error.strerror or error}. "
            "Check the free space and the permissions, then run again."
        ) from None


def write_text(path: Path, text: str) -> None:
    with replacing(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="")
