"""Text files as people's editors and spreadsheets save them."""

import json
from pathlib import Path

from pilotlab.model.errors import PilotlabError

UNDECODED = "\ufffd"


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise PilotlabError(f"{path} cannot be read: {error.strerror}.") from None


def read_text(path: Path) -> str:
    """The text, with plain line ends and spaces.

    A legacy code page cannot be told from its bytes, so what is not Unicode becomes UNDECODED.
    That does no harm in a comment; callers refuse it in a value.
    """
    data = read_bytes(path)
    text = data.decode(json.detect_encoding(data), errors="replace").rstrip("\x1a")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.translate({0xFEFF: None, 0x200B: None, 0xA0: " ", 0x202F: " "})
