import os
from dataclasses import replace

import numpy as np
import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture
def rng():
    return np.random.default_rng(2718)


@pytest.fixture
def here(tmp_path, monkeypatch):
    """An empty working folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("PILOTLAB_NO_SKIPS"):
        report.outcome, report.longrepr = "failed", f"No test may be skipped: {report.longrepr[2]}"
    return report


@pytest.fixture
def inherited_keys(monkeypatch):
    """Let keys without an effect pass, as they do when a study inherits them."""
    monkeypatch.setattr("pilotlab.config.expansion._Resolver.idle_keys", lambda self: {})


@pytest.fixture
def the_books_moments(monkeypatch):
    """Take the moments as the textbooks' code does.

    It has no jackknife, fits weights and powers on the 20 scored blocks, and averages a distributed
    uplink at each access point apart.
    """
    from pilotlab.numerics.streams import Streams
    from pilotlab.simulation import assembly, parts
    from pilotlab.simulation.fitting import powers
    from pilotlab.simulation.measures import bounds, moments

    of, assembled = Streams.of, assembly.Assembly.parts
    by_slot = replace(
        moments.EXACT_RATE, run=moments.sampled_moments, is_exact=False, is_summed=True
    )

    def as_in_the_books(self):
        found = assembled(self)
        options = found.case.options.stored
        if options.get("processing") != "centralized":
            fits = (powers.BY_STATISTICS if f is powers.LEAST_RATE else f for f in found.fits)
            found = replace(found, fits=tuple(fits))
        if "weights" in options and not found.metrics[0].is_exact:
            found = replace(found, metrics=(by_slot, *found.metrics[1:]))
        return found

    monkeypatch.setattr(assembly.Assembly, "parts", as_in_the_books)
    monkeypatch.setattr(
        Streams, "of", lambda self, name: self if name == "fitting" else of(self, name)
    )
    monkeypatch.setattr(bounds, "without_bias", lambda sinr, replicas: sinr)
    monkeypatch.setattr(powers, "_STANDARD_ERRORS", -np.inf)
    monkeypatch.setattr(powers, "_TOLERANCE", 1e-8)
    monkeypatch.setattr(parts, "FEWEST_FITTING_BLOCKS", 20)


@pytest.fixture
def sample_moments(monkeypatch):
    """Return a function after whose call no moment is exact."""
    name = "pilotlab.simulation.channels.model.ChannelModel.has_exact_moments"
    return lambda: monkeypatch.setattr(name, False)
