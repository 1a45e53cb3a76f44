"""What the names of an array's axes say about its channels, and how such arrays are often saved."""

import re
from collections import defaultdict
from collections.abc import Sequence

from pilotlab.readers.maps import names
from pilotlab.readers.maps.axes import roles_named

Roles = tuple[str, ...]  # one for each axis

DOCUMENTED = ("point", "station", "antenna", "sample")
_WORDS = {
    "antenna": "(bs|ap|station)?(antenna|ant|element)",
    "user_antenna": "(user|ue|ut)(antenna|ant|element)",
    "rx": "rx|receiver",
    "tx": "tx|transmitter",
    "rx_ant": "(rx|receiver?)(antenna|ant|element)",
    "tx_ant": "(tx|transmit(ter)?)(antenna|ant|element)",
    "row": "(ant(enna)?)?row",
    "column": "(ant(enna)?)?col(umn)?",
    "batch": "batch(size)?",
    "sample": "sample|reali[sz]ation|snapshot|draw|block|time(step)?",
    "symbol": "(ofdm)?symbol",
    "subcarrier": "subcarrier|sc|tone|freq(uency)?|frequencie|fftsize",
    "path": "path|ray|cluster|tap",
    "part": "part|complex|ri|reim|realimag|iq",
}
# No map of gains or file of paths has these.
OF_CHANNELS_ALONE = {"antenna", "user_antenna", "rx_ant", "tx_ant", "subcarrier", "part"}

# Each is a line for `axes`, with the layout that it describes.
USUAL_LAYOUTS = {
    "point,antenna": "one array",
    "point,station,antenna": "one sample of each link",
    "point,antenna,subcarrier": "one array",
    "point,antenna,path": "one array's impulse responses",
    "antenna,subcarrier,point": "one array, as MATLAB's users save it",
    "antenna,station,point": "the documented order, reversed",
    "point,station,antenna,sample": "the documented order",
    "point,user_antenna,antenna,subcarrier": "DeepMIMO",
    "point,station,antenna,path": "impulse responses",
    "point,row,column,subcarrier": "one planar array",
    "user_antenna,antenna,path,point": "QuaDRiGa's coeff",
    "user_antenna,antenna,subcarrier,point": "QuaDRiGa's frequency response",
    "sample,antenna,station,point": "the documented order, reversed",
    "point,station,row,column,subcarrier": "planar arrays",
    "point,station,antenna,symbol,subcarrier": "a resource grid",
    "station,point,user_antenna,antenna,subcarrier": "DeepMIMO, with several stations",
    "rx,rx_ant,tx,tx_ant,symbol,subcarrier": "Sionna RT's frequency responses",
    "rx,rx_ant,tx,tx_ant,path,sample": "Sionna RT's impulse responses",
    "batch,rx,rx_ant,tx,tx_ant,symbol,subcarrier": "Sionna's OFDM channel",
    "batch,rx,rx_ant,tx,tx_ant,path,sample": "Sionna's impulse responses",
}

_DOWNLINK = {"rx": "point", "rx_ant": "user_antenna", "tx": "station", "tx_ant": "antenna"}
_UPLINK = {"tx": "point", "tx_ant": "user_antenna", "rx": "station", "rx_ant": "antenna"}


def roles_of(axes: str | Sequence[str]) -> Roles:
    """Return pilotlab's word for each axis, or "" for a name that it does not know."""
    words = re.findall(r"\w+", axes) if isinstance(axes, str) else axes
    bare = tuple(names.plain(word).removeprefix("num_").replace("_", "") for word in words)
    ours = (
        next((role for role, form in _WORDS.items() if re.fullmatch(f"({form})s?", word)), None)
        for word in bare
    )
    return tuple(role or other or "" for role, other in zip(ours, roles_named(bare), strict=True))


def _directions(roles: Roles, shape: tuple[int, ...]) -> list[dict[str, str]]:
    """Tell whether the stations are the transmitters or the receivers, or return both."""
    lengths, present = defaultdict(lambda: 1, zip(roles, shape, strict=True)), {*roles}
    if present.isdisjoint(("rx_ant", "tx_ant")):
        return [
            _UPLINK if {"rx", "point"} <= present or {"tx", "station"} <= present else _DOWNLINK
        ]
    both = [_DOWNLINK, _UPLINK]
    # An end whose part is played by an axis of another name must be the other end.
    for ends in (("rx_ant", "tx_ant"), ("rx", "tx")):
        free = [way for way in both if present.isdisjoint(way[end] for end in present & {*ends})]
        if len(free) == 1:
            return free
    # Stations have the arrays, and are the fewer.
    plain = [
        way
        for way, station, user in ((_DOWNLINK, "tx", "rx"), (_UPLINK, "rx", "tx"))
        if lengths[f"{station}_ant"] > 1 == lengths[f"{user}_ant"]
        and lengths[station] <= lengths[user] * lengths["batch"]
    ]
    return plain or both


def meanings(roles: Roles, shape: tuple[int, ...]) -> list[Roles]:
    """Return every reading of these names, without the words that can mean two things.

    Those are the two ends of a link, a batch, and rows and columns beside an axis of antennas.
    """
    found: list[Roles] = []
    for words in _directions(roles, shape):
        if "antenna" in (words.get(role, role) for role in roles):
            words = words | {"row": "y", "column": "x"}
        plain = [words.get(role, role) for role in roles]
        long = {role for role, length in zip(plain, shape, strict=True) if length > 1}
        is_open = "batch" in long and not long.isdisjoint(("point", "y", "x"))
        for batch in ("point", "sample") if is_open else ("point",):
            found.append(tuple(batch if role == "batch" else role for role in plain))
    return list(dict.fromkeys(found))
