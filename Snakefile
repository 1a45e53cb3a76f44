# pilotlab: codebooks → drops → summaries → claims and figures → results/report.html.
# config/README.md explains the settings, and docs/how-to/workflow.md the rules and what reruns.

import os
import sys
from pathlib import Path

# The library beside this file comes before any installed copy.
sys.path.insert(0, str(Path(str(workflow.current_basedir), "workflow").absolute()))
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

from pilotlab.pipeline.rules import Pipeline
from pilotlab.report.figures.catalogue import CAPTIONS

# Checks the config, and finds each job's inputs and settings.
pipeline = Pipeline(workflow, config)


report: "report/workflow.rst"


wildcard_constraints:
    study="[^/]+",


rule all:
    input:
        "results/report.html",
    localrule: True


include: "workflow/rules/channels.smk"
include: "workflow/rules/codebooks.smk"
include: "workflow/rules/train.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/aggregate.smk"
include: "workflow/rules/report.smk"
