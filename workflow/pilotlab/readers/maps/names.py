"""What the name of a column or a variable says about it."""

import re
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

from pilotlab.model.errors import PilotlabError
from pilotlab.readers.maps.hints import BEARINGS, COLUMN_KEYS, MapHints

_OF_A_POINT = "rx|ue|user|receiver|mobile|point|grid|sample"
_OF_A_STATION = "station|bs|tx|transmitter|site|ap|gnb|enb|antenna|tower|base|gateway|beacon|cell"
_FILLER = "pos(?:ition)?|loc(?:ation)?|coord(?:inate)?s?|gps|utm|local|wgs84"
_COORDINATES = {
    "x": "x|easting",
    "y": "y|northing",
    "z": "z|height|alt(?:itude)?|elevation",
    "lat": "lat(?:itude)?",
    "lon": "lng|lon(?:g|gitude)?",
}
_LENGTH_UNIT = "(?:k?m|meters?|metres?|deg(?:rees)?)?"
_STATION_ID = (
    f"(?:{_OF_A_STATION}|sector|physicalcell|basestation)(?:id|name|index|no|number)?"
    "|(?:nr|lte)?pci|[en]?ci|cid|[en]?cgi|bssid|mac(?:address)?"
)
_POINT_ID = f"(?:{_OF_A_POINT}|location|position|scan)(?:id|name|index|no|number)?"
_GAIN = (
    "(?P<loss>(?:path)?loss|pl|attenuation)|(?:path|channel)?gain|pg|rsrp|rssi?|rxlev"
    "|(?:rx|received)?power|signal(?:strength)?"
)
# Columns that surveys have, and that are never a station's gains.
_ASIDE = (
    "id|index|no|nr|number|row|unnamed|(?:date)?time(?:stamp)?|date|floor|building|space|room"
    "|speed|heading|course|dist(?:ance)?|freq(?:uency)?|e?arfcn|band|channel|si?nr|rsrq|cqi|delay"
    "|n?los|phase|accuracy|hdop|phone|device|relativeposition"
)


def plain(name: str) -> str:
    """The heading "Station X (m)" is station_x."""
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    return "_".join(words).removesuffix("_m")


def _joined(name: str) -> str:
    return plain(name).replace("_", "")


def stem(name: str) -> str:
    """What bs1 and bs2 have in common."""
    return re.sub(r"\d+", "#", plain(name))


def natural_order(name: str) -> list[tuple[int, str]]:
    """A key that sorts 2 before 10."""
    return [(int(digits or -1), text) for digits, text in re.findall(r"(\d+)|(\D+)", name.lower())]


def coordinate_of(name: str) -> str | None:
    """The heading "Tx height (m)" is station_z."""
    for prefix, owner in (("", _OF_A_POINT), ("station_", _OF_A_STATION)):
        around = f"(?:{owner}|{_FILLER})*"
        for coordinate, words in _COORDINATES.items():
            if re.fullmatch(f"{around}(?:{words}){around}{_LENGTH_UNIT}", _joined(name)):
                return prefix + coordinate
    return None


def role_of(name: str) -> str | None:
    """One of COLUMN_KEYS but "gain", or "aside" for what a map does not use, or None."""
    if plain(name) in COLUMN_KEYS:
        return None if plain(name) == "gain" else plain(name)
    if coordinate := coordinate_of(name):
        return "aside" if coordinate.endswith("z") else coordinate
    joined = _joined(name)
    if joined.startswith("bearing"):
        return "bearing_rad" if re.search(r"rad(ians?)?(_|$)", plain(name)) else "bearing_deg"
    roles = {
        "station": _STATION_ID,
        "point": _POINT_ID,
        "aside": f"(?:{_ASIDE})(?:id|0|k?m|m?s|[mg]?hz|db)?|(?:serving|best).*",
    }
    return next((role for role, form in roles.items() if re.fullmatch(form, joined)), None)


def metres_per_unit(name: str) -> int:
    return 1000 if plain(name).endswith("_km") else 1


def is_gain(name: str) -> bool:
    """Whether the whole name is a word for a link's strength, as "RSRP (dBm)" is."""
    return bool(re.fullmatch(f"(?:ss|nr|lte)*(?:{_GAIN})(?:dbm?|lin(?:ear)?)?", _joined(name)))


def _word_in(name: str, words: str) -> re.Match[str] | None:
    matches = (re.fullmatch(words, word) for word in re.split(r"[\d_]+", plain(name)))
    return next(filter(None, matches), None)


def gain_word(name: str) -> str | None:
    """The "rsrp" of RSRP_north."""
    return found[0] if (found := _word_in(name, _GAIN)) else None


def says_loss(name: str) -> bool:
    return bool((found := _word_in(name, _GAIN)) and found["loss"])


def mentions_another_quantity(name: str) -> bool:
    return bool(_word_in(name, _ASIDE))


def mentions_a_cell_id(name: str) -> bool:
    return bool(_word_in(name, "pci|eci|nci|bssid"))


def listed(names: Sequence[str]) -> str:
    return ", ".join(names if len(names) < 9 else [*names[:4], "…", *names[-2:]])


def matching(patterns: Iterable[str], names: Sequence[str]) -> list[int] | None:
    """The places of the names, pattern after pattern; None if some pattern matches none."""
    found: list[int] = []
    for pattern in patterns:
        places = [n for n, name in enumerate(names) if name == pattern]
        if not places and re.search(r"[*?\[]", pattern):
            places = [
                n for n, name in enumerate(names) if fnmatchcase(name.lower(), pattern.lower())
            ]
        if not places and "*" not in pattern:
            places = [n for n, name in enumerate(names) if plain(name) == plain(pattern)]
        if not places:
            return None
        found += places
    return list(dict.fromkeys(found))


def roles_told(names: Sequence[str], hints: MapHints) -> dict[int, str]:
    """By their places among the names, what `columns` gives a role to."""
    roles: dict[int, str] = {}
    for role, name in hints.columns:
        places = matching([name], names) or []
        if not places or (len(places) > 1 and role not in ("point", *BEARINGS)):
            raise PilotlabError(
                f"has {len(places) or 'no'} columns or variables named {name}, which `columns` "
                f"gives for {role}. It has {listed([name for name in names if name])}."
            )
        roles |= dict.fromkeys(places, role)
    return roles
