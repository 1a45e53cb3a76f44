"""Files of format version 1 open, whole, in every release. Never regenerate them."""

import json
from pathlib import Path

import numpy as np
import pytest
import xarray

import pilotlab
from pilotlab.analysis import summary
from pilotlab.codebooks import measure
from pilotlab.storage import netcdf

FOLDER = Path(__file__).parents[1] / "data/format1"


def test_a_codebook_opens():
    found = measure(pilotlab.read_codebook(FOLDER / "codebook.nc"))
    assert (found.cells, found.pilot_length, found.codes, found.c1) == (3, 3, 3, True)


def test_drops_and_their_summary_open_and_agree():
    with netcdf.opened(FOLDER / "drops.nc") as file:
        rates, sinr = file["rate"][...], file["sinr"][...]
    np.testing.assert_allclose(rates, 2 / 3 * np.log2(1 + sinr))
    settings = json.loads(xarray.load_dataset(FOLDER / "summary.nc").attrs["settings"])
    loaded = summary.load(FOLDER / "summary.nc", netcdf.fingerprint(settings))
    result = loaded.of(loaded.baseline, {"antennas": 8})[2]
    assert result["mean"].value == pytest.approx(rates.mean())
