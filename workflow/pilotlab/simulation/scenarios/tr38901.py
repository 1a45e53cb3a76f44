"""Have Sionna draw the channels of 3GPP TR 38.901. It is an optional dependency.

Sionna's own model takes all points through all steps at once, which a large array has no memory
for. So its steps are called one by one: the large-scale parameters and the rays for all points of a
draw together, which correlates neighbours, and then the array's coefficients for a few at a time.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

import numpy as np

from pilotlab.model.array_types import Boolean, Complex, Integer, Real, power
from pilotlab.model.errors import PilotlabError
from pilotlab.model.network import Network
from pilotlab.numerics.memory import require_memory
from pilotlab.numerics.streams import Streams
from pilotlab.simulation.channels.arrays import ROWS, TILT, YAW, array_shape, radians_by_station
from pilotlab.simulation.channels.radio import FREQUENCY, LIGHT_SPEED
from pilotlab.simulation.deployment.gain_map import GainMap
from pilotlab.simulation.deployment.given import MOST_CLUSTERS, GivenChannels, mean_powers
from pilotlab.simulation.deployment.mapped import MAP_DRAWS, MIN_GAIN
from pilotlab.simulation.scenarios.geometry import (
    POINTS_OF_A_DRAW,
    SAMPLES,
    SCENARIO,
    SCENARIOS,
    SECTORS,
    VERSION,
    Sites,
    place,
    scenario_map,
)
from pilotlab.simulation.scenarios.outline import (
    candidates_of_a_draw,
    correlation_bytes,
    points_of_a_cell,
    scenario_digest,
)

_POINTS_AT_ONCE = 4
# A user who walks this far between two samples gives each ray a new phase, and keeps its angles.
_WAVELENGTHS_APART = 1000
_FIRST_SECTOR_DEG = 30
_SAMPLES_TO_ASSOCIATE, _POINTS_TO_ASSOCIATE = 8, 64
_ON_THE_CPU: dict[str, Any] = {"precision": "single", "device": "cpu"}  # whatever Sionna is set to


def sionna_version() -> str:
    if not (find_spec("sionna") and find_spec("torch") and find_spec("sionna.phy")):
        raise PilotlabError(
            "network.scenario needs Sionna, which is not installed. Install it with: "
            'pip install "sionna-no-rt>=2.2,<3". Or run the workflow with --sdm conda.'
        )
    import sionna

    return str(sionna.__version__)


@contextmanager
def _borrowed_generator() -> Iterator[Any]:
    """Yield Sionna's generator. Afterwards it and PyTorch's go on as if nothing had been drawn."""
    import torch

    with torch.random.fork_rng(range(torch.cuda.device_count())):  # importing Sionna reseeds them
        import sionna.phy

        generator = sionna.phy.config.torch_rng("cpu")
        state = generator.get_state()
        try:
            yield generator
        finally:
            generator.set_state(state)


def _array(network: Network, columns: int = 1, rows: int = 1, pattern: str = "omni") -> Any:
    from sionna.phy.channel import tr38901

    return tr38901.PanelArray(
        rows, columns, "single", "V", pattern, network[FREQUENCY], **_ON_THE_CPU
    )


def _in_space(places: Complex, heights: Real | float) -> Real:
    return np.stack(np.broadcast_arrays(places.real, places.imag, heights), axis=-1)


def _tensor(values: Real) -> Any:
    """With a first axis for Sionna's batch."""
    import torch

    return torch.tensor(values[None], dtype=None if values.dtype == bool else torch.float32)


def _placed_scenario(network: Network, placed: Sites, headings: Real) -> Any:
    """It has one station for each site, since the sectors of a site have the same rays."""
    from sionna.phy.channel import tr38901

    name, element = str(network[SCENARIO]), _array(network)
    kind = {"umi": tr38901.UMiScenario, "uma": tr38901.UMaScenario, "rma": tr38901.RMaScenario}[
        name
    ]
    walls = {} if name == "rma" else {"o2i_model": "low"}
    arrays = {"ut_array": element, "bs_array": element, "direction": "downlink"}
    scenario = kind(network[FREQUENCY], **walls, **arrays, spec_version=VERSION, **_ON_THE_CPU)
    users, height = _in_space(placed.points, placed.heights), SCENARIOS[name].station_height_m
    topology = {
        "ut_loc": users,
        "bs_loc": _in_space(placed.sites, height),
        "ut_orientations": np.zeros_like(users),
        "bs_orientations": np.zeros((len(placed.sites), 3)),
        "ut_velocities": _in_space(np.exp(1j * headings), 0.0),
        "in_state": placed.is_indoor,
        "bs_virtual_loc": _in_space(placed.images.T, height),
    } | ({"in_car": np.zeros(len(users), bool)} if name == "rma" else {})
    scenario.set_topology(**{key: _tensor(v) for key, v in topology.items()}, los="random")
    return scenario


class _Draw:
    """One draw of a scenario: its points, and the rays from every site to each of them."""

    def __init__(self, network: Network, streams: Streams) -> None:
        from sionna.phy.channel import tr38901

        self._network, count = network, candidates_of_a_draw(network)
        self.placed = place(network, streams, count)
        self._scenario = _placed_scenario(
            network, self.placed, 2 * np.pi * streams.of("headings").uniform(count)[0]
        )
        parameters, rays = (
            tr38901.LSPGenerator(self._scenario),
            tr38901.RaysGenerator(self._scenario),
        )
        parameters.topology_updated_callback()
        rays.topology_updated_callback()
        self._parameters = parameters()
        self._rays = rays(self._parameters)

    @property
    def is_clear_of_sites(self) -> Boolean:
        """Whether each point keeps the least distance. Indoors, that is counted from the wall."""
        nearest_m = SCENARIOS[str(self._network[SCENARIO])].nearest_user_m
        return np.asarray(self._scenario.distance_2d_out[0].numpy().min(axis=0) >= nearest_m)

    def _orientations(self) -> Real:
        network, sectors = self._network, self._network[SECTORS]
        facing = np.radians(_FIRST_SECTOR_DEG + 120 * (np.arange(network.cells) % sectors))
        yaws = radians_by_station(network, YAW) + facing * (sectors > 1)
        return np.column_stack([yaws, radians_by_station(network, TILT), 0 * yaws])

    def clusters(
        self, points: Integer, shape: tuple[int, int], samples: int
    ) -> tuple[Complex, Real]:
        """Return the clusters of these points at an array of (columns, rows), and their delays.

        They are (point, station, antenna, cluster, sample), and (point, station, cluster).
        """
        from sionna.phy.channel import tr38901

        network, scenario, sectors = self._network, self._scenario, self._network[SECTORS]

        def of_links(values: Any) -> Any:
            """(1, site, all points, …) → (1, station, these points, …)."""
            return values[:, :, points].repeat_interleave(sectors, dim=1)

        rays = {k: of_links(v) if hasattr(v, "shape") else v for k, v in vars(self._rays).items()}
        angles = ("los_aoa", "los_aod", "los_zoa", "los_zod")
        topology = tr38901.Topology(
            velocities=scenario.ut_velocities[:, points],
            moving_end="rx",
            **{name: of_links(getattr(scenario, name)).deg2rad() for name in angles},
            los=of_links(scenario.los),
            distance_3d=of_links(scenario.distance_3d),
            tx_orientations=_tensor(self._orientations()),
            rx_orientations=scenario.ut_orientations[:, points],
        )
        array = _array(network, *shape, "38.901" if sectors > 1 else "omni")
        coefficients = tr38901.ChannelCoefficientsGenerator(
            network[FREQUENCY], array, _array(network), subclustering=True, **_ON_THE_CPU
        )
        found, excess = coefficients(
            samples,
            network[FREQUENCY] / LIGHT_SPEED / _WAVELENGTHS_APART,  # samples a second, at 1 m/s
            of_links(self._parameters.k_factor),
            tr38901.Rays(**rays),
            topology,
            of_links(scenario.get_param("cDS")) * 1e-9,
        )
        gains = of_links(self._parameters.sf * 10 ** (-self._parameters.pathloss / 10))
        found = found[0, :, :, :, 0] * gains[0, :, :, None, None, None].sqrt()
        delays = excess.double() + topology.distance_3d[..., None].double() / LIGHT_SPEED
        return found.numpy().transpose(1, 0, 3, 2, 4), delays[0].numpy().swapaxes(0, 1)

    def cells(self) -> Integer:
        """Return the station that each point hears most strongly from a single element."""
        points = np.arange(len(self.placed.points))
        parts = np.array_split(points, -(-len(points) // _POINTS_TO_ASSOCIATE))
        heard = (self.clusters(part, (1, 1), _SAMPLES_TO_ASSOCIATE)[0] for part in parts)
        return np.concatenate([power(each).sum(axis=(2, 3, 4)).argmax(axis=1) for each in heard])


def _kept_points(network: Network, draw: _Draw) -> Iterator[tuple[Any, ...]]:
    """Yield the first covered points of each cell: their place, cell, samples, clusters and delays.

    A cell-free network takes the first ones, wherever they are.
    """
    cells, least_db = draw.cells(), network[MIN_GAIN]
    groups = cells % network.user_cells
    for group in np.unique(groups):
        waiting = np.flatnonzero((groups == group) & draw.is_clear_of_sites)
        lacking = network[POINTS_OF_A_DRAW] * network.cells // network.user_cells
        while lacking and len(waiting):
            points, waiting = np.split(waiting, [min(lacking, _POINTS_AT_ONCE)])
            found, delays = draw.clusters(points, array_shape(network), network[SAMPLES])
            samples = found.sum(axis=3).transpose(0, 3, 1, 2)
            for n, best_gain in enumerate(mean_powers(samples).max(axis=1)):
                if least_db is None or best_gain >= 10 ** (least_db / 10):
                    lacking -= 1
                    at = points[n]
                    yield (
                        draw.placed.points[at],
                        cells[at],
                        samples[n],
                        found[n, ..., 0].mT,
                        delays[n],
                    )


def draw_scenario(network: Network, seed: int) -> GainMap:
    """Return the map of a network's scenario."""
    sionna_version()
    most, stations, antennas = (
        points_of_a_cell(network) * network.cells,
        network.cells,
        network.antennas,
    )
    require_memory(
        correlation_bytes(network), "A draw of the scenario", "Use fewer cells or users."
    )
    samples = np.empty((most, network[SAMPLES], stations, antennas), np.complex64)
    clusters = np.zeros((most, stations, MOST_CLUSTERS, antennas), np.complex64)
    delays, places, cells, draws = np.zeros(clusters.shape[:3]), list[complex](), [], []
    with _borrowed_generator() as generator:
        for number in range(network[MAP_DRAWS] or 1):
            streams = Streams(seed, 0, np.array([number])).of("scenario")
            generator.manual_seed(streams.of("rays").integers(2**31).item())
            draw = _Draw(network, streams)
            for at, cell, its_samples, its_clusters, its_delays in _kept_points(network, draw):
                n, count = len(places), its_delays.shape[-1]
                samples[n], clusters[n, :, :count], delays[n, :, :count] = (
                    its_samples,
                    its_clusters,
                    its_delays,
                )
                places.append(at)
                cells.append(cell)
                draws.append(number)
    if not (kept := len(places)):
        raise PilotlabError("No point of the scenario reaches min_gain_db. Lower it.")
    given = GivenChannels(samples[:kept], network[ROWS], clusters[:kept], delays[:kept])
    sites = draw.placed.sites.repeat(network[SECTORS])
    users, masts = (_in_space(np.array(at), 0.0)[:, :2] for at in (places, sites))
    digest = scenario_digest(network, seed)
    return scenario_map(given, users, masts, digest, np.array(cells), np.array(draws))
