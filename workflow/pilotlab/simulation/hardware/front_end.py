"""The keys of a radio's hardware, and the disturbance that it causes at a station on average."""

from dataclasses import dataclass

from pilotlab.model.array_types import Real
from pilotlab.model.costs import Cost, Sizes
from pilotlab.model.network import Network
from pilotlab.model.options import Option, Part, choice
from pilotlab.model.values import number, optional, whole
from pilotlab.simulation.hardware.converter import Converter, converter_of

_EVM = number(0, 1, " It is a ratio of amplitudes: 15% is 0.15.")
USER_EVM = Option("user_evm", 0.0, _EVM, title="EVM of a user")
STATION_EVM = Option("station_evm", 0.0, _EVM, title="EVM of a station")
ADC_BITS: Option[int | None] = Option(
    "adc_bits", None, optional(whole(1, 12)), title="Bits of a converter"
)
HARDWARE_OPTIONS = (USER_EVM, STATION_EVM, ADC_BITS)


def is_distorting(network: Network) -> bool:
    return bool(network[USER_EVM] or network[STATION_EVM] or network[ADC_BITS])


HARDWARE = choice(
    "hardware",
    {"modelled": Part(None, "hardware modelled"), "ignored": Part(None, "hardware ignored")},
    acts=is_distorting,
    takes="network.user_evm, station_evm or adc_bits, and MMSE estimates",
)


@dataclass(frozen=True, eq=False)
class FrontEnd:
    """The stations' antennas, amplifiers and converters, as some users are heard through them.

    A station knows these mean powers, since its gain control sets the converters by them.
    """

    network: Network
    heard: Real  # the users' mean power in a symbol, at each antenna or at all; (D, J, M or 1)
    thermal_noise: float

    @property
    def converter(self) -> Converter | None:
        return converter_of(bits) if (bits := self.network[ADC_BITS]) else None

    @property
    def analogue_noise(self) -> Real:
        """The thermal noise, and the distortion of both ends' amplifiers."""
        share = self.network[USER_EVM] ** 2 + self.network[STATION_EVM] ** 2
        return self.thermal_noise + share * self.heard

    @property
    def input_powers(self) -> Real:
        """Of the converters."""
        return self.heard + self.analogue_noise

    @property
    def white_noise(self) -> Real:
        """All disturbances together, as if they were white; (D, J, 1)."""
        share = self.converter.distortion if self.converter else 0
        return (self.analogue_noise + share * self.input_powers).mean(axis=-1, keepdims=True)


def cost_of_distortion(sizes: Sizes, network: Network) -> Cost:
    """Each antenna's powers, and matrices over the symbols. One bit takes one over the array."""
    signal = (sizes.users + sizes.symbols) * sizes.antennas
    array = sizes.antennas * (sizes.stations if network.is_cell_free else 1)
    pairs = array**2 * (network[ADC_BITS] == 1)
    over_symbols = 8 * sizes.symbols * (sizes.symbols + sizes.known_codes) * bool(network[ADC_BITS])
    return Cost(
        3 * signal + over_symbols,
        fixed=pairs + 300_000,
        block_ns=2 * signal + pairs * sizes.antennas / array * sizes.users / 5,
    )
