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
from pilotlab.figures.catalogue import FIGURES
from pilotlab.jobs import BRIEFING
from pilotlab.plan import owners
from pilotlab.plan.build import CLAIMS, REPORT, Plan
from pilotlab.plan.rules import RUN_JOB, Run, Stage, notify

if "PYTHONPATH" in os.environ:  # jobs start in the folder that --directory names
    entries = os.environ["PYTHONPATH"].split(os.pathsep)
    anchored = (str(Path(workflow.workdir_init, entry)) for entry in entries if entry)
    os.environ["PYTHONPATH"] = os.pathsep.join(anchored)

try:
    # The files are read again because Snakemake's loader hides repeated keys.
    settings = studies.load(workflow.overwrite_configfiles, workflow.config_settings.config)
    plan = Plan(settings)
    if workflow.is_main_process:
        for notice in settings.map_notices + settings.notices:
            notify(notice)
        owners.sign()
except (PilotlabError, OSError) as error:
    sys.exit(f"pilotlab: {error}")

this_run = Run(plan, workflow)
stage = partial(Stage, this_run)


envvars:
    BRIEFING,


onstart:
    this_run.start()


report: "report/workflow.rst"


wildcard_constraints:
    study="[^/]+",


rule all:
    default_target: True
    input:
        [output for job in plan.jobs.values() for output in job.outputs],
    localrule: True


include: "workflow/rules/codebooks.smk"
include: "workflow/rules/plans.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/aggregate.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/report.smk"
