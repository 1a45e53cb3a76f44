"""An edit to any file that a job imports reruns that job."""

import pytest

from pilotlab.model.locations import LIBRARY
from pilotlab.pipeline.watched_code import _BY_RULE, watched
from pilotlab.readers.imported_files import reachable


@pytest.mark.parametrize("rule", _BY_RULE)
def test_a_rule_watches_all_that_its_job_imports(rule):
    source = f"import pilotlab.pipeline.jobs.{rule}".encode()
    imported = reachable(source, [LIBRARY.parent], lambda name: name.startswith("pilotlab."))
    files = {path for path in imported.values() if len(path.read_text().splitlines()) > 1}
    assert len(files) > 10
    assert files - {path for pattern in watched(rule) for path in LIBRARY.glob(pattern)} == set()
