"""A network's settings. The defaults are the paper's."""

from pilotlab.model.options import Option, Options
from pilotlab.model.values import number, one_of, optional, to_truth, whole

MAX_CELLS = 127  # and the stations of a map
MAX_ACCESS_POINTS = 4096
MAX_PILOT_LENGTH = 1024


def _size(name: str, default: int, most: int, title: str) -> Option[int]:
    return Option(name, default, whole(1, most), title=title, stored_at_default=True)


def _noise(link: str, default: float) -> Option[float]:
    return Option(
        f"{link}_noise",
        default,
        number(1e-30, 1e30, f" Decibels go in {link}_noise_db."),
        title=f"{link.capitalize()} noise / transmit power",
        stored_at_default=True,
    )


class Network(Options):
    """What every step shares is declared here. A deployment or a fading model declares its own
    keys, and reads them as `network[RADIUS]`."""

    cells = _size("cells", 7, MAX_ACCESS_POINTS, "Cells, J")
    antennas = _size("antennas", 128, 1_000_000, "Antennas, M")
    pilot_length = _size("pilot_length", 7, MAX_PILOT_LENGTH, "Pilot length, Q")
    uplink_noise = _noise("uplink", 1e-3)
    downlink_noise = _noise("downlink", 1e-4)
    downlink_noise_grows = Option("downlink_noise_grows", False, to_truth, stored_at_default=True)
    coherence_block: Option[int | None] = Option(
        "coherence_block", None, optional(whole(2, 10**9)), title="Coherence block, τ"
    )
    pilot_energy_grows = Option("pilot_energy_grows", False, to_truth)
    service = Option("service", "cellular", one_of(("cellular", "cell_free")))

    @property
    def is_cell_free(self) -> bool:
        """Whether the stations are access points, which serve all users together."""
        return self.service == "cell_free"

    @property
    def user_cells(self) -> int:
        """The cells that have K users and a codebook each. Cell-free users count as one cell's."""
        return 1 if self.is_cell_free else self.cells

    @property
    def training_noise(self) -> float:
        """Codes have norm one, so a pilot with the data's power on each symbol lowers the noise."""
        return self.uplink_noise / (self.pilot_length if self.pilot_energy_grows else 1)

    def rate_factor(self, users: int) -> float:
        """The share of a coherence block that carries data, or else the paper's K/Q."""
        if self.coherence_block is None:
            return users / self.pilot_length
        return 1 - self.pilot_length / self.coherence_block

    def downlink_noise_for(self, users: int) -> float:
        """σ_d², which is K times larger when a station shares a fixed power among K beams."""
        return self.downlink_noise * (users if self.downlink_noise_grows else 1)


SHARED_OPTIONS = tuple(option for option in vars(Network).values() if isinstance(option, Option))
