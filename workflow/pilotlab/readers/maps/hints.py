"""What the user says about a map: the keys of `gain_map`, and what the network adds."""

from dataclasses import dataclass

POINT_COORDINATES = ("x", "y", "lat", "lon")
STATION_COORDINATES = tuple(f"station_{name}" for name in POINT_COORDINATES)
OF_POINTS = (*POINT_COORDINATES, "weight", "cell")
BEARINGS = ("bearing_deg", "bearing_rad")
COLUMN_KEYS = ("station", "point", "gain", *OF_POINTS, *STATION_COORDINATES, *BEARINGS)
# What `columns` may name for paths only. The angles are those at the stations.
PATH_KEYS = (
    *(f"{angle}_{unit}" for angle in ("azimuth", "zenith", "elevation") for unit in ("deg", "rad")),
    "delay_s",
    "delay_ns",
)


@dataclass(frozen=True)
class MapHints:
    unit: str | None = None
    variable: str | None = None
    axes: str | None = None
    cells: int | None = None
    no_link: tuple[float | str, ...] | None = None  # empty: every number is a real link's
    stations: tuple[str, ...] = ()  # names or patterns
    columns: tuple[tuple[str, str], ...] = ()  # a key of either list, and the file's name for it
    is_cell_free: bool = False  # so there may be more stations than points

    def name_for(self, key: str) -> str | None:
        return dict(self.columns).get(key, self.variable if key == "gain" else None)
