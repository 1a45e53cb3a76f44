"""PyTorch's tensors and modules give what NumPy's arrays and plain functions do."""

import pytest

from harness import PYTHON_WITH_SIONNA, run, with_sionna

pytestmark = [pytest.mark.slow, with_sionna]

MODULE = """
import torch

class Shrink(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.scale, self.dropout = torch.nn.Parameter(torch.tensor(0.5)), torch.nn.Dropout(0.5)

    def forward(self, received, own_pilots):
        scales = self.dropout(self.scale * torch.ones(received.shape[-1]))
        return scales * (own_pilots.mH @ received)

shrink = Shrink().to("cpu")
"""
SCRIPT = """
import functools, numpy as np, pilotlab, torch
from mine import Shrink

def tracked(values):
    return torch.tensor(np.conj(values), requires_grad=True).conj()

def plain(received, own_pilots):
    return own_pilots.conj().T @ received / 2

def with_gradients(received, own_pilots):
    return tracked(plain(received, own_pilots)), tracked(np.eye(8))

def errors(estimator):
    keys = dict(metrics="nmse", drops=6, network={"antennas": 8})
    return pilotlab.simulate("mub", estimator=estimator, **keys).nmse

module = Shrink()
for estimator in (
    with_gradients, module, Shrink().double(), pilotlab.batched(Shrink()),
    functools.partial(module), "mine.py",
):
    np.testing.assert_allclose(errors(estimator), errors(plain), rtol=1e-4)
assert module.training

book = pilotlab.codebook("mub", cells=2, pilot_length=3)
pilots = np.hstack(book)
received = pilots @ (np.random.default_rng(1).normal(size=(6, 9, 2)) @ [1, 1j])
for call in (pilotlab.detect, lambda *given: pilotlab.estimate(*given).channel):
    found = call(tracked(received), tracked(pilots), tracked([[0.1]]))
    np.testing.assert_array_equal(found, call(received, pilots, 0.1))

channels = np.random.default_rng(1).normal(size=(30, 2, 4, 2)) @ [0.1, 0.1j]
rates = [
    pilotlab.simulate(
        wrap(book), "mr", 2, drops=3,
        network={"gain_map": {"channels": wrap(channels)}, "pilot_length": 3},
    ).rate
    for wrap in (tracked, np.asarray)
]
np.testing.assert_array_equal(*rates)
"""


def test_tensors_with_gradients_and_modules_serve_everywhere(here):
    (here / "mine.py").write_text(MODULE)
    (here / "script.py").write_text(SCRIPT)
    run([PYTHON_WITH_SIONNA, "script.py"], here)
