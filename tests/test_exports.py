"""The docs' snippets for other programs run there, and pilotlab reads what they save."""

import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import pilotlab
from harness import blocks, run
from pilotlab.model.locations import ROOT
from saved_maps import read

PAGE = ROOT / "docs/how-to/own-network.md"
SIONNA = ROOT / ".venv/sionna/bin/python"
NETWORK = {"uplink_snr_db": 100, "downlink_snr_db": 100, "fading": "local_scattering"}

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:The gain map")]


def write_terrain(path):
    """A sloping street, in 30 × 4 squares of two triangles each. Returns their centres."""
    y, x = np.indices((5, 31)).reshape(2, -1) * [[3], [6]] - [[6], [90]]
    corners = np.c_[x, y, 2 + x / 100]
    starts = np.arange(4 * 31).reshape(4, 31)[:, :-1].reshape(-1, 1)
    faces = np.vstack([starts + np.array([0, 1, 32]), starts + np.array([0, 32, 31])])
    lines = [
        "ply", "format ascii 1.0", f"element vertex {len(corners)}",
        *(f"property float {axis}" for axis in "xyz"), f"element face {len(faces)}",
        "property list uchar int vertex_indices", "end_header",
        *(" ".join(map(str, row)) for row in corners), *("3 {} {} {}".format(*f) for f in faces),
    ]  # fmt: skip
    path.write_text("\n".join(lines) + "\n")
    return corners[faces].mean(axis=1)


needs_sionna = pytest.mark.skipif(
    not SIONNA.exists(), reason="Sionna RT is not installed: run `make sionna`"
)
SAVE_PATHS = """
import numpy as np
result.to_netcdf("result.nc")
angles = {"theta_t": paths.theta_t.numpy(), "phi_t": paths.phi_t.numpy()}
np.savez("raw.npz", a=np.array(paths.a), **angles)
np.savez("cir.npz", a=paths.cir(out_type="numpy")[0], **angles)
from pilotlab.config.arguments import split_network
traced = split_network({"gain_map": paths})[1]
assert np.allclose(traced.station_positions, [[-60, 3], [0, 3], [60, 3]])
assert np.isclose(traced.frequency_hz, 3.5e9) and 4e-8 < traced.paths.delays.min() < 6e-8
"""


@needs_sionna
def test_from_a_scene_to_a_figure_and_to_files(here):
    (packages,) = SIONNA.parents[1].glob("lib/*/site-packages")
    snippet = blocks(PAGE, "py")[-1]
    script = f"import site\nsite.addsitedir({str(packages)!r})\n{snippet}{SAVE_PATHS}"
    Path("scene.py").write_text(script)
    run([sys.executable, "scene.py"], here)
    unknown, learned = pilotlab.load("result.nc")["mean"].values
    assert learned > 1.5 * unknown and Path("cdf.pdf").exists()
    network = {"array_yaw_deg": 90, "uplink_snr_db": 100, "downlink_snr_db": 100}
    for name in ("raw.npz", "cir.npz"):
        keys = network | {"gain_map": name}
        again = pilotlab.simulate("mub", "multicell_mmse", 5, drops=100, network=keys)
        assert again.rate.mean() == pytest.approx(unknown, rel=0.02)


@needs_sionna
def test_sionnas_maps_over_a_plane_and_over_a_mesh(here):
    centres = write_terrain(here / "terrain.ply")
    Path("export.py").write_text("\n".join(blocks(PAGE, "py")[:-1]))
    run([SIONNA, "export.py"], here)
    for name in ("city.npz", "terrain.npz"):
        found = read(name)
        assert np.array_equal(found.gains.T.ravel(), np.load(name)["path_gain"].ravel())
        strongest = found.positions[found.gains.argmax(axis=0)]
        assert np.linalg.norm(strongest - found.station_positions, axis=1).max() < 20
        assert pilotlab.simulate(drops=5, network=NETWORK | {"gain_map": name}).rate.min() > 0
    np.testing.assert_allclose(found.positions, centres[:, :2], atol=1e-4)


@pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not on the PATH")
def test_octaves_map_as_a_grid_and_with_flat_positions(here):
    (snippet,) = blocks(PAGE, "matlab")
    flat = "x = x(:); y = y(:); save('flat.mat', 'loss', 'x', 'y', 'station_x', 'station_y')"
    Path("export.m").write_text(f"{snippet}{flat}\n")
    run(["octave", "--no-gui", "--norc", "export.m"], here)
    for found in map(read, ("city.mat", "flat.mat")):
        assert found.has_bearings
        across = np.linalg.norm(found.positions[:, None] - found.station_positions, axis=-1)
        loss = 35 + 37 * np.log10(np.hypot(across, 20))
        np.testing.assert_allclose(-10 * np.log10(found.gains), loss)


LOAD_DEEPMIMO = """
import deepmimo, numpy as np, pilotlab
network = {"antennas": 8, "uplink_snr_db": 118, "downlink_snr_db": 118}
rates = [
    pilotlab.simulate("mub", "mr", 2, drops=5, network=network | {"gain_map": source}).rate
    for source in (deepmimo.load("city"), "deepmimo_scenarios/city")
]
assert np.array_equal(*rates)
"""


@needs_sionna
def test_a_dataset_that_deepmimo_has_loaded_is_its_scenario(here):
    shutil.copytree(ROOT / "tests/data/saved-paths/deepmimo_v4_sets", "deepmimo_scenarios/city")
    (packages,) = SIONNA.parents[1].glob("lib/*/site-packages")
    run(
        [sys.executable, "-c", f"import site; site.addsitedir({str(packages)!r}){LOAD_DEEPMIMO}"],
        here,
    )


CONVERT_DEEPMIMO = """
import deepmimo, numpy as np
from pilotlab.config.arguments import split_network
dataset = deepmimo.load("city")[0]
{snippet}
np.savez(
    "both.npz",
    read=split_network(dict(gain_map=gain_map))[1].channels.samples[:, 0, 0],
    **dict((name, dataset[name]) for name in ("power", "phase", "aod_az", "aod_el")),
)
"""


@needs_sionna
def test_deepmimos_converted_channels_are_the_sums_of_its_paths(here):
    shutil.copytree(ROOT / "tests/data/saved-paths/deepmimo_v4_sets", "deepmimo_scenarios/city")
    (packages,) = SIONNA.parents[1].glob("lib/*/site-packages")
    (snippet,) = blocks(ROOT / "docs/reference/radios.md", "py")
    script = CONVERT_DEEPMIMO.format(snippet=snippet)
    run([sys.executable, "-c", f"import site; site.addsitedir({str(packages)!r}){script}"], here)
    found = np.load("both.npz")
    phase, azimuth, zenith = (np.radians(found[name]) for name in ("phase", "aod_az", "aod_el"))
    column, row = np.divmod(np.arange(8), 2)
    across, up = (np.sin(zenith) * np.sin(azimuth))[..., None], np.cos(zenith)[..., None]
    waves = np.exp(1j * np.pi * (column * across + (1 - row) * up))
    summed = np.nansum((10 ** (found["power"] / 20) * np.exp(1j * phase))[..., None] * waves, 1)
    assert np.linalg.norm(found["read"] - summed) < 1e-3 * np.linalg.norm(summed)
