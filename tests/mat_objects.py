"""Append MATLAB objects to a .mat file, laid out as MATLAB saves a string or a table."""

import struct

_INT8, _INT32, _UINT32, _MATRIX = 1, 5, 6, 14
_UINT32_CLASS, _OPAQUE_CLASS = 13, 17


def _element(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def append_object(path, name, kind):
    """The object itself is only a reference into a part of the file that MATLAB alone reads."""
    reference = [
        _element(_UINT32, struct.pack("<II", _UINT32_CLASS, 0)),
        _element(_INT32, struct.pack("<ii", 6, 1)),
        _element(_INT8, b""),
        _element(_UINT32, struct.pack("<6I", 0xDD000000, 2, 1, 1, 1, 1)),
    ]
    parts = [
        _element(_UINT32, struct.pack("<II", _OPAQUE_CLASS, 0)),
        *(_element(_INT8, text.encode()) for text in (name, "MCOS", kind)),
        _element(_MATRIX, b"".join(reference)),
    ]
    with path.open("ab") as file:
        file.write(_element(_MATRIX, b"".join(parts)))
