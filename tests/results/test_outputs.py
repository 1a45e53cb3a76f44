import csv

import numpy as np
import pytest

import pilotlab
from pilotlab.results import netcdf
from pilotlab.results.atomic import replacing
from pilotlab.results.tables import write_table

SETTINGS = {"seed": 1}


def write(path):
    values = {"x": netcdf.variable("n", np.arange(20_000.0), "test")}
    netcdf.write(path, values, netcdf.provenance("test", SETTINGS))


def flip_a_byte(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 0xFF
    path.write_bytes(data)


def test_an_interrupted_write_leaves_the_old_file_alone(tmp_path):
    (tmp_path / "a").write_text("old")
    (tmp_path / ".a.123.partial").write_text("of a killed job")
    with pytest.raises(KeyboardInterrupt), replacing(tmp_path / "a") as partial:
        partial.write_text("half")
        raise KeyboardInterrupt
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}


@pytest.mark.parametrize("damage", [flip_a_byte, lambda p: p.write_bytes(p.read_bytes()[:-100])])
def test_a_damaged_file_is_named_with_its_remedy(damage, tmp_path):
    write(tmp_path / "a.nc")
    damage(tmp_path / "a.nc")
    message = r"a\.nc is truncated or damaged.*Delete it and run"
    with (
        pytest.raises(pilotlab.PilotlabError, match=message),
        netcdf.opened(tmp_path / "a.nc") as file,
    ):
        file["x"][...]


def test_a_file_from_other_settings_is_refused(tmp_path):
    write(tmp_path / "a.nc")
    other = netcdf.fingerprint({"seed": 2})
    with (
        pytest.raises(pilotlab.PilotlabError, match="does not match"),
        netcdf.opened(tmp_path / "a.nc", other),
    ):
        pass


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    row = {"a": "=1+1", "b": 'x,"y"', "c": -0.5, "d": None}
    write_table(tmp_path / "a.csv", list(row), [row])
    assert list(csv.reader((tmp_path / "a.csv").read_text().splitlines()))[1] == [
        "'=1+1",
        'x,"y"',
        "-0.5",
        "",
    ]
