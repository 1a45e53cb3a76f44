# pilotlab: codebooks → drops → summaries → claims and figures → results/report.html.
# config/README.md explains the settings, and docs/workflow.md the reruns.

import os
import sys
from functools import partial
from pathlib import Path

# The library beside this file comes before any installed copy.
sys.path.insert(0, str(Path(workflow.basedir, "workflow")))
os.environ.setdefault("HDF5_USE_FILE_LOCKING", "FALSE")

from pilotlab import PilotlabError
from pilotlab.config import studies
from pilotlab.plan.build import CLAIMS, REPORT, Plan
from pilotlab.plan.rules import RUN_JOB, Stage, wind_clock
from pilotlab.report.captions import captions

try:
    # The files are read again because Snakemake's loader hides repeated keys.
    settings = studies.load(workflow.overwrite_configfiles, workflow.config_settings.config)
    if workflow.is_main_process:
        wind_clock()
        for notice in settings.notices:
            logger.warning(notice)
except (PilotlabError, OSError) as error:
    sys.exit(f"pilotlab: {error}")

plan = Plan(settings)
stage = partial(Stage, plan, ancient=ancient, warn=logger.warning)


report: "report/workflow.rst"


wildcard_constraints:
    study="[^/]+",


rule all:
    default_target: True
    input:
        list(plan.jobs),
        "results/claims.csv",
        expand("results/{study}/summary.csv", study=[study.name for study in settings.studies]),
    localrule: True


include: "workflow/rules/codebooks.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/aggregate.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/report.smk"
