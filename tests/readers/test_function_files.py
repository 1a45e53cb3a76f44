"""A user's files keep their own modules, and a job notices an edit to what they read."""

import os

import numpy as np
import pytest

import pilotlab
from pilotlab.model.case import CodeIdentity
from pilotlab.readers import function_files
from pilotlab.simulation.own.scheme import SCHEME_KIND

SCHEME = """
def beams(received, own_pilots):
    import utils
    return (received.conj().T @ own_pilots) ** utils.POWER
"""


def test_two_files_that_import_their_own_utils_inside_a_function_each_get_theirs(here):
    for name, power in (("first", 1), ("second", 2)):
        (here / name).mkdir()
        (here / name / "scheme.py").write_text(SCHEME)
        (here / name / "utils.py").write_text(f"POWER = {power}")
    files = {name: f"{name}/scheme.py" for name in ("first", "second")}

    def squared(received, own_pilots):
        return (received.conj().T @ own_pilots) ** 2

    entries = [{"scheme": scheme, "codebooks": "dft"} for scheme in (*files, "mr", squared)]
    keys = {"users": 2, "drops": 4, "cores": 1, "sampler": "antennas", "network": {"antennas": 8}}
    means = pilotlab.compare(entries, scheme_files=files, **keys)["mean"].values
    np.testing.assert_allclose(means[:2], means[2:])
    assert means[0] > 2 * means[1]


@pytest.mark.parametrize("is_edited_back", [False, True])
def test_data_that_is_edited_during_a_job_fails_it(is_edited_back, here):
    (path := here / "mine.py").write_text("def mine(received): pass")
    (table := here / "table.txt").write_text("1")
    os.utime(table, (0, 0))
    examined = function_files.examine(SCHEME_KIND, "mine", path, None, [str(table)])
    job = CodeIdentity("mine", examined.digest), str(path), [str(table)]
    with function_files.unchanged(*job):
        table.read_text()
    with (
        pytest.raises(pilotlab.PilotlabError, match="changed while the workflow ran"),
        function_files.unchanged(*job),
    ):
        table.write_text("1" if is_edited_back else "2")
