import os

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
    """As in the textbooks' code: no jackknife, and a cell-free fit to the 20 scored blocks."""
    from pilotlab.model.streams import stream
    from pilotlab.simulation.power.max_min import max_min

    def of_scored_blocks(seed, purpose, *key):
        return stream(seed, "realisations", *key)

    for module in ("bounds", "cell_free"):
        name = f"pilotlab.simulation.measures.{module}.without_bias"
        monkeypatch.setattr(name, lambda sinr, replicas, axis: sinr)
    monkeypatch.setattr("pilotlab.simulation.execution.cell_free_blocks.stream", of_scored_blocks)
    monkeypatch.setattr(
        "pilotlab.simulation.measures.cell_free._max_min", lambda whole, *halves: max_min(whole)
    )
    monkeypatch.setattr("pilotlab.simulation.prepared.FEWEST_FITTING_BLOCKS", 20)
