"""Two corrections to how Snakemake's scheduler starts."""

import subprocess
from typing import Any

import pulp


def lift_default_rate_limit(workflow: Any) -> None:
    """For a local run, which starts far fewer jobs a second than the limit allows.

    Under a limit Snakemake 9 polls once a second for every job that has ended. In the default
    run, that took a seventh of all CPU time.
    """
    limit = workflow.scheduling_settings.max_jobs_per_timespan
    if workflow.local_exec and limit and (limit.max_jobs, limit.timespan) == (100, 1):
        workflow.scheduler.job_rate_limiter = None


def hide_a_solver_that_cannot_run() -> None:
    """Let Snakemake fall back to its greedy scheduler, as it does if PuLP has no solver.

    PuLP counts its solver as available even if it was built for another processor.
    """
    if (solver := pulp.LpSolverDefault) is None:
        return
    try:
        subprocess.run([solver.path, "-quit"], stdin=subprocess.DEVNULL, capture_output=True)
    except OSError:
        type(solver).available = lambda _: False
