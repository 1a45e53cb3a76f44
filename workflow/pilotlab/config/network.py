"""The settings of a network. The defaults are the paper's."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import field_validator, model_validator

from pilotlab.config.values import TRUTH, Model, number, one_of, to_number, whole

MAX_CELLS = 127
MAX_PILOT_LENGTH = 128

# Other spellings of a noise power: key → (the setting it gives, the sign of its decibels).
DECIBEL_KEYS = {
    "uplink_noise_db": ("uplink_noise", 1),
    "downlink_noise_db": ("downlink_noise", 1),
    "uplink_snr_db": ("uplink_noise", -1),
    "downlink_snr_db": ("downlink_noise", -1),
}

# Cell count i² + ij + j² → (i, j), the step to the next wrap-around image.
CLUSTERS = {
    i * i + i * j + j * j: (i, j)
    for i in range(1, 12)
    for j in range(i + 1)
    if i * i + i * j + j * j <= MAX_CELLS
}


def setting_of(key: str) -> str:
    """The setting that a key gives a value to."""
    return DECIBEL_KEYS[key][0] if key in DECIBEL_KEYS else key


class Network(Model):
    """Geometry, propagation and noise; config/README.md explains each key."""

    cells: Annotated[int, whole(1, MAX_CELLS)] = 7
    antennas: Annotated[int, whole(1, 1_000_000)] = 128
    pilot_length: Annotated[int, whole(1, MAX_PILOT_LENGTH)] = 7
    radius_m: Annotated[float, number(1e-3, 1e6)] = 10.0
    radius_to: Annotated[str, one_of(("corner", "edge"))] = "corner"
    min_distance_m: Annotated[float, number(0, 1e6)] = 0.0
    pathloss_exponent: Annotated[float, number(0, 8)] = 2.5
    pathloss_intercept_db: Annotated[float, number(-200, 200)] = 0.0
    shadowing_db: Annotated[float, number(0, 30)] = 0.0
    fading: Annotated[str, one_of(("rayleigh", "local_scattering"))] = "rayleigh"
    angular_spread_deg: Annotated[float, number(1, 90)] = 10.0
    uplink_noise: Annotated[float, number(1e-30, 1e30, " Decibels go in uplink_noise_db.")] = 1e-3
    downlink_noise: Annotated[float, number(1e-30, 1e30, " Decibels go in downlink_noise_db.")] = (
        1e-4
    )
    downlink_noise_grows: Annotated[bool, TRUTH] = False

    @property
    def corner_radius_m(self) -> float:
        return self.radius_m * (1 if self.radius_to == "corner" else 2 / math.sqrt(3))

    def downlink_noise_for(self, users: int) -> float:
        """σ_d², which is K times larger when a station shares a fixed power among K beams."""
        return self.downlink_noise * (users if self.downlink_noise_grows else 1)

    def canonical(self) -> "Network":
        """The same network with idle settings at their defaults, so that they rerun nothing."""
        if self.fading == "local_scattering":
            return self
        return self.model_copy(update={"angular_spread_deg": Network().angular_spread_deg})

    @model_validator(mode="before")
    @classmethod
    def _from_decibels(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        settings = dict(data)
        for key in [key for key in data if key in DECIBEL_KEYS]:
            setting, sign = DECIBEL_KEYS[key]
            if rivals := [other for other in data if other != key and setting_of(other) == setting]:
                raise ValueError(f"{key} and {rivals[0]} set the same noise. Keep one of them.")
            try:
                if abs(level := to_number(settings.pop(key))) > 300:
                    raise ValueError("is out of range. Give a number from -300 to 300.")
            except ValueError as error:
                raise ValueError(f"{key} = {data[key]!r} {error}") from None
            # Rounded, so that −30 dB and 1e-3 are the same number.
            settings[setting] = float(f"{10 ** (sign * level / 10):.14e}")
        return settings

    @field_validator("cells")
    @classmethod
    def _tiles_the_plane(cls, cells: int) -> int:
        if cells not in CLUSTERS:
            below = max(size for size in CLUSTERS if size < cells)
            above = min(size for size in CLUSTERS if size > cells)
            raise ValueError(
                f"does not wrap around. A cluster has i² + ij + j² cells: try {below} or {above}."
            )
        return cells

    def conflicts(self) -> list[str]:
        """What is wrong between settings that are each fine alone."""
        found = []
        if self.antennas < self.pilot_length:
            found.append(
                f"network.antennas = {self.antennas} is below pilot_length = {self.pilot_length}. "
                f"The model needs M ≥ Q: give at least {self.pilot_length} antennas."
            )
        if self.min_distance_m > (edge := self.corner_radius_m * math.sqrt(3) / 2):
            found.append(
                f"network.min_distance_m = {self.min_distance_m:g} reaches past the cell's edge. "
                f"Give at most {math.floor(edge * 1000) / 1000:g}."
            )
        return found
