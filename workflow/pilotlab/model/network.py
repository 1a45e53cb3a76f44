"""A network's settings. The defaults are the paper's."""

from functools import cached_property
from typing import Any

from pilotlab.model.grid import Grid
from pilotlab.model.needs import Need
from pilotlab.model.options import Option, Options, Part, choice
from pilotlab.model.values import number, optional, to_truth, whole

MAX_CELLS = 127  # and the stations of a map
MAX_ACCESS_POINTS = 4096
MAX_PILOT_LENGTH = 1024
NETWORK = "network"  # the swept key whose values are the names in a study's `networks`
NEEDS_BANDWIDTH = "rate_unit = Mbit/s needs network.bandwidth_hz, such as 20e6."
_ON_THE_DOWNLINK = "a rate with link = downlink"

_SERVICES = {
    "cellular": Part(
        None,
        displaces=("processing", "clusters"),
        rules_out={Need.ACCESS_POINTS: "This network has cells."},
    ),
    "cell_free": Part(
        None,
        displaces=("beam_norm",),  # its beams always keep their scale
        rules_out={Need.CELLS: "This network is cell-free. See docs/reference/cell-free.md."},
    ),
}


def _noise(link: str, default: float, **traits: Any) -> Option[float]:
    parse = number(1e-30, 1e30, f" Decibels go in {link}_noise_db.")
    title = f"{link.capitalize()} noise / transmit power"
    return Option(f"{link}_noise", default, parse, title=title, **traits)


def _decibels(name: str, low: float, **traits: Any) -> Option[float | None]:
    return Option(name, None, optional(number(low, 100)), **traits)


class Network(Options):
    """The keys that every step shares. A part declares its own, and reads `network[RADIUS]`."""

    cells = Option("cells", 7, whole(1, MAX_ACCESS_POINTS), title="Cells, J")
    antennas = Option("antennas", 128, whole(1, 1_000_000), title="Antennas, M")
    pilot_length = Option("pilot_length", 7, whole(1, MAX_PILOT_LENGTH), title="Pilot length, Q")
    uplink_noise = _noise("uplink", 1e-3)
    downlink_noise = _noise("downlink", 1e-4, takes=_ON_THE_DOWNLINK)
    downlink_noise_grows = Option("downlink_noise_grows", False, to_truth, takes=_ON_THE_DOWNLINK)
    coherence_block: Option[int | None] = Option(
        "coherence_block",
        None,
        optional(whole(2, 10**9)),
        title="Coherence block, τ",
        when_unset=Part(None, rules_out={Need.COHERENCE_BLOCK: "Set it, as in 200."}),
        takes="rate among the `metrics`",
    )
    pilot_energy_grows = Option("pilot_energy_grows", False, to_truth)
    time_share = Option("time_share", 1.0, number(1e-6, 1), takes="rate among the `metrics`")
    bandwidth_hz: Option[float | None] = Option(
        "bandwidth_hz",
        None,
        optional(number(100, 1e12, " 20 MHz is 20e6.")),
        title="Bandwidth (Hz)",
    )
    # A config may give these in place of the noises, which then follow from them.
    uplink_power_dbm = _decibels("uplink_power_dbm", -100, title="Uplink power (dBm)")
    downlink_power_dbm = _decibels("downlink_power_dbm", -100, title="Downlink power (dBm)")
    noise_figure_db = _decibels(
        "noise_figure_db",
        0,
        acts=lambda network: {network.uplink_power_dbm, network.downlink_power_dbm} != {None},
        takes="uplink_power_dbm or downlink_power_dbm",
    )
    service = choice("service", _SERVICES)

    @cached_property
    def grid(self) -> Grid | None:
        return Grid.of(self, self.pilot_length)

    @property
    def is_cell_free(self) -> bool:
        """Whether the stations are access points, which serve all users together."""
        return self.service == "cell_free"

    @property
    def user_cells(self) -> int:
        """The cells that have K users and a codebook each. Cell-free users count as one cell's.

        Station j belongs to the cell j modulo this number.
        """
        return 1 if self.is_cell_free else self.cells

    @property
    def training_noise(self) -> float:
        """Codes have norm one, so a pilot with the data's power on each symbol lowers the noise."""
        return self.uplink_noise / (self.pilot_length if self.pilot_energy_grows else 1)

    def rate_factor(self, users: int) -> float:
        """The share of a coherence block that carries the link's data, or else the paper's K/Q."""
        if self.grid:
            return self.time_share * self.grid.data_share
        if self.coherence_block is None:
            return self.time_share * users / self.pilot_length
        return self.time_share * (1 - self.pilot_length / self.coherence_block)

    @property
    def factor_in_words(self) -> str:
        factor = "K/Q" if self.coherence_block is None else "1 − Q/τ"
        factor = "1 − S/T" if self.grid else factor
        return factor if self.time_share == 1 else f"{self.time_share:g}·({factor})"

    def downlink_noise_for(self, users: int) -> float:
        """σ_d², which is K times larger when a station shares a fixed power among K beams."""
        return self.downlink_noise * (users if self.downlink_noise_grows else 1)


SHARED_OPTIONS = tuple(option for option in vars(Network).values() if isinstance(option, Option))
