"""What the name of a variable or a column says about a path, and what each tool leaves unsaid."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache

from pilotlab.model.errors import PilotlabError
from pilotlab.readers.maps import names
from pilotlab.readers.maps.hints import MapHints

LEVELS = ("amplitude", "real", "gain", "loss", "power", "magnitude")  # the most telling first
ANGLES = ("azimuth", "zenith", "elevation")
SCALES = {"ms": 1e-3, "us": 1e-6, "ns": 1e-9, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}

HOW_TO_SAVE = (
    "Save a table with a row for each path and the columns station, point, gain_db, aod_deg (the "
    "azimuth at the station), zod_deg (the angle from the zenith there) and delay_s."
)


@dataclass(frozen=True)
class Meaning:
    quantity: str
    end: str | None = None  # of an angle: tx, rx, or station where the user has said so
    unit: str | None = None


@dataclass(frozen=True)
class Layout:
    """The conventions of a tool's arrays. Where one is None, the names or the numbers must tell."""

    marks: tuple[str, ...] = ()  # the tool is known by having a name that fits each of these
    axes: dict[int, str] = field(default_factory=dict)  # by their number
    level_unit: str | None = None
    angle_unit: str | None = None
    from_horizon: bool | None = None  # how it measures what it calls an elevation
    positions_in_columns: bool = False
    delays_from_direct_path: bool = False


SIONNA = Layout(
    marks=("(theta|phi)[tr]",),
    axes={
        3: "rx,tx,path",
        4: "batch,rx,tx,path",
        5: "rx,antenna,tx,antenna,path",
        6: "batch,rx,antenna,tx,antenna,path",
    },
    angle_unit="rad",
)
DEEPMIMO = Layout(
    marks=("ao[ad]az", "ao[ad]el", "power"),
    axes={3: "tx,rx,path"},
    level_unit="gain_db",
    angle_unit="deg",
    from_horizon=False,
)
QUADRIGA = Layout(
    marks=("ao[ad]", "eo[ad]", "taus|pow|txposition"),
    axes={3: "rx,path,tx"},
    level_unit="linear",
    angle_unit="rad",
    from_horizon=True,
    positions_in_columns=True,
    delays_from_direct_path=True,
)
UNKNOWN = Layout()

_ENDS = {
    "tx": ("d", "t|tx|d|dep|depart(?:ure)?|[ad]od"),
    "rx": ("a", "r|rx|a|arr|arriv(?:al|e)|[ad]oa"),
}
_ANGLE_WORDS = {
    "azimuth": ("a", "azi?|azim(?:uth)?s?|phi"),
    "zenith": ("z", "zen?|zeniths?|theta"),
    "elevation": ("e", "ele?|elev(?:ation)?s?"),
}
_ID = "(?:id|idx|ind|index|name|no|nr|num|number)?"
_OF_A = "(?:a|h|alpha|amp(?:litude)?|gain|coeff?(?:icient)?)?"
_FORMS = {
    "amplitude": "a",
    "real": f"{_OF_A}re(?:al)?(?:part)?{_OF_A}",
    "imag": f"{_OF_A}im(?:ag(?:inary)?)?(?:part)?{_OF_A}",
    "gain": "(?:path|ray|channel)?gains?|pg",
    "loss": "(?:path|ray)?loss|pl|attenuation",
    "power": "(?:path|ray|rx|received?)?(?:powers?|pwr)|prx",
    "magnitude": "(?:path|ray)?(?:amp(?:litude)?s?|mag(?:nitude)?)|absa|aabs",
    "transmit_power": "(?:tx|transmit(?:ted|ter)?)(?:power|pwr)|ptx",
    "delay": "taus?|(?:path|ray|propagation)?delays?|toa|timeofarrival|arrivaltime",
    "frequency": "(?:carrier|cent(?:er|re))?freq(?:uency)?|fc|carrier",
    "valid": "(?:is)?valid|mask",
    "path": f"(?:path|ray|mpc){_ID}",
    "tx": f"(?:tx|transmitter|source){_ID}",
    "rx": f"(?:rx|receiver|target){_ID}",
    "station": f"(?:station|bs|basestation|site|sector|ap|gnb|enb|trp|pci){_ID}",
    "point": f"(?:point|ue|user|ut|location){_ID}",
    "repeat": f"(?:(?:tx|rx|bs|ue)?(?:ant(?:enna)?|element)|time(?:step)?|snapshot|scene){_ID}",
    "tx_positions": "(?:tx|bs|station)(?:pos(?:ition)?|loc(?:ation)?)s?|sources",
    "rx_positions": "(?:rx|ue|user)(?:pos(?:ition)?|loc(?:ation)?)s?|targets",
}
_UNITS = {
    **dict.fromkeys(ANGLES, "deg|rad"),
    **dict.fromkeys((*LEVELS, "transmit_power"), "db[mw]?|m?w|lin"),
    "delay": "[mun]?s",
    "frequency": "[kmg]?hz",
}
_OF_PATHS = "[adze]o[ad]|departure|arrival|toa|taus?|delays?|cir"


def joined(name: str) -> str:
    """A name's letters and digits without its struct or index: "b.AoD (°){2}" is aoddeg."""
    spelled = name.translate({ord("°"): " deg", ord("θ"): "theta", ord("φ"): "phi"})
    own = re.sub(r"\{\d+\}|^.*\.(?=\w)", "", re.sub("[µμ]", "u", spelled))
    return names.plain(own).replace("_", "")


def _forms() -> Iterable[tuple[str, str, str | None]]:
    filler = "(?:angles?|ang|of)*"
    for quantity, (initial, words) in _ANGLE_WORDS.items():
        yield f"{filler}(?:{words}){filler}", quantity, None
        for end, (last, marks) in _ENDS.items():
            either_order = f"(?:{marks}){filler}(?:{words})|(?:{words}){filler}(?:{marks})"
            yield f"{filler}(?:{initial}o{last}s?|{either_order}){filler}", quantity, end
    yield from ((form, quantity, None) for quantity, form in _FORMS.items())


@cache
def _meaning(letters: str) -> Meaning | None:
    for form, quantity, end in _forms():
        unit = f"(?:in)?(?P<unit>{_UNITS.get(quantity, '')})(?:rees?|ians?|ear|ec(?:onds?)?)?"
        if found := re.fullmatch(f"(?:{form})(?:{unit})?", letters):
            return Meaning(quantity, end, found["unit"] or None)
    return None


def meanings(given: Iterable[str], hints: MapHints) -> dict[str, Meaning]:
    """Return the meaning of each name that has one. Those that the user gives come first."""
    given = list(given)
    told = names.roles_told([name.rpartition(".")[2] for name in given], hints)
    if hints.variable:
        told |= {
            n: "gain" for n, name in enumerate(given) if joined(name) == joined(hints.variable)
        }
    found = {}
    for place, key in told.items():
        quantity, _, unit = key.partition("_")
        own = _meaning(joined(given[place]))
        if key == "gain":
            unknown = Meaning("amplitude" if layout_of(given) is SIONNA else "gain")
            found[given[place]] = own if own and own.quantity in LEVELS else unknown
        elif quantity in (*ANGLES, "delay"):
            found[given[place]] = Meaning(quantity, "station", unit)
        elif key in ("station", "point"):
            found[given[place]] = Meaning(key)
    others = {name: _meaning(joined(name)) for name in given if name not in found}
    passed_over = LEVELS if "gain" in told.values() else ()
    return found | {n: m for n, m in others.items() if m and m.quantity not in passed_over}


def named(found: dict[str, Meaning], *quantities: str) -> list[str]:
    """Return the names of these quantities, in their order."""
    return [name for quantity in quantities for name in found if found[name].quantity == quantity]


def angles_at(end: str, found: dict[str, Meaning]) -> tuple[str | None, str | None]:
    """Return the names of the azimuth and of the zenith angle or the elevation, at one end."""
    # A name such as tx_azimuth or tx_elevation may be the mast's own, so it comes last.
    ordered = sorted(found, key=lambda name: (found[name].end != "station", end in joined(name)))
    at_end = [name for name in ordered if found[name].end in ("station", end)]
    azimuth, vertical = (
        next((name for name in at_end if found[name].quantity in kinds), None)
        for kinds in (ANGLES[:1], ANGLES[1:])
    )
    return azimuth, vertical


def stations_end(hints: MapHints) -> str:
    if len(hints.stations) > 1 or (end := (*hints.stations, "tx")[0].lower()) not in _ENDS:
        raise PilotlabError("holds paths, so `stations` says which end they are: tx or rx.")
    return end


def station_angles(found: dict[str, Meaning], hints: MapHints) -> tuple[str, str]:
    """Return the names of the two angles at the stations, or say how to give them."""
    azimuth, vertical = angles_at(stations_end(hints), found)
    if azimuth and vertical:
        return azimuth, vertical
    has_arrivals = not hints.stations and all(angles_at("rx", found))
    raise PilotlabError(
        "seems to hold paths, but not both of their angles at the stations, which Sionna calls "
        "theta_t and phi_t. "
        + "If the stations are the receivers, set `stations` to rx. "
        * has_arrivals
        + "If they have other names, give those with `columns`, as in {azimuth_deg: Az, "
        f"elevation_deg: El}}. Or: {HOW_TO_SAVE} Without angles, add up the linear powers of "
        "each link's paths, and save only that gain map. If the amplitudes are those of an "
        "array, name their axes, as in `axes: rx,rx_ant,tx,tx_ant,path,sample`."
    )


def layout_of(given: Iterable[str]) -> Layout:
    letters = {joined(name) for name in given}
    for layout in (SIONNA, DEEPMIMO, QUADRIGA):
        if all(any(re.fullmatch(mark, name) for name in letters) for mark in layout.marks):
            return layout
    return UNKNOWN


def mentions_paths(name: str) -> bool:
    """Whether a name speaks of a path's angle or delay, as aod_az_bs1 does and delay_spread not."""
    words = {*re.findall("[a-z]+", name.rpartition(".")[2].lower()), *names.plain(name).split("_")}
    meaning = _meaning(joined(name))
    is_of_a_path = (meaning and meaning.end) or any(re.fullmatch(_OF_PATHS, w) for w in words)
    return bool(is_of_a_path) and words.isdisjoint({"spread", "rms", "mean", "std"})
