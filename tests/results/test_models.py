"""A model comes back from its file as it was, and a fit's identity is the code that it can run."""

import numpy as np
import pytest
import xarray

from pilotlab.model.training import Model
from pilotlab.readers.function_files import examine
from pilotlab.results.netcdf import fingerprint
from pilotlab.results.stored_models import load_model, write_model
from pilotlab.simulation.catalogue import KINDS

SOURCE = """import functools, pilotlab
SIZE = 1
def helper(): return SIZE
def unused(): return 2
def fit(received): return {"w": helper()}
def estimate(model, received): return received
mine = pilotlab.trained(fit, estimate)
"""


def test_any_names_types_and_shapes_survive(tmp_path):
    values = np.arange(6).reshape(2, 3).T
    arrays = {
        f"0.{kind}/β": values.astype(kind) for kind in ("?", "f2", "f4", "i8", "u1", "c8", ">f8")
    }
    arrays |= {
        "a b": np.array(1 + 2j),
        "a_b": np.zeros((0, 2)),
        "": np.array([9.969209968386869e36]),
    }
    write_model(
        path := tmp_path / "model.nc", Model(arrays, frozenset({"a b"})), {"seed": 2**63}, ""
    )
    found = load_model(path, fingerprint({"seed": 2**63}))
    assert [*found.arrays] == [*arrays] and found.tensors == {"a b"}
    for name, values in arrays.items():
        assert found.arrays[name].dtype.name == values.dtype.name
        assert np.array_equal(found.arrays[name], values)
    assert len(xarray.load_dataset(path)) == len(arrays)


@pytest.mark.parametrize(
    ("old", "new", "retrains"),
    [
        ("return received", "return 2 * received", False),
        ("return 2", "return 3  # a comment", False),
        ("trained(fit, estimate)", "batched(pilotlab.trained(part=estimate, fit=fit))", False),
        ("trained(fit,", "trained(functools.partial(fit),", True),
        ('{"w"', '{"v"', True),
        ("return SIZE", "return -SIZE", True),
        ("SIZE = 1", "SIZE = 2", True),
    ],
)
def test_only_an_edit_that_the_fit_can_reach_retrains(old, new, retrains, tmp_path):
    def examined(source):
        (path := tmp_path / "mine.py").write_text(source)
        return examine(KINDS["estimator"], "another name", path, None, ())

    before = examined(SOURCE)
    after = examined(SOURCE.replace(old, new))
    assert before.code != after.code and after.fit.loaded.function(received=0).popitem()[1]
    assert (before.fit.code != after.fit.code) == retrains
