summaries = stage("results/{study}/summary.nc")
theory_summary = stage("results/theory/summary.nc")
verdicts = stage(CLAIMS)


rule summary:
    """Aggregate a study's drops into CDFs, means and percentiles, with intervals."""
    input:
        summaries.inputs,
    output:
        summaries.pattern,
        report(
            "results/{study}/summary.csv",
            caption="../../report/summary.rst",
            category="{study}",
        ),
    log:
        "results/logs/{study}/summary.log",
    wildcard_constraints:
        study="(?!theory/)[^/]+",
    threads: 1
    resources:
        mem_mb=summaries.memory_mb,
        runtime=summaries.minutes,
    params:
        order=summaries.order,
    shell:
        "{RUN_JOB} {params.order:q} {log:q}"


rule theory:
    """Check the results of the paper's Section IV by computation."""
    input:
        theory_summary.inputs,
    output:
        theory_summary.pattern,
    log:
        "results/logs/theory/summary.log",
    threads: 1
    resources:
        mem_mb=theory_summary.memory_mb,
        runtime=theory_summary.minutes,
    params:
        order=theory_summary.order,
    shell:
        "{RUN_JOB} {params.order:q} {log:q}"


rule claims:
    """Judge the paper's claims in every study."""
    input:
        verdicts.inputs,
    output:
        verdicts.pattern,
        report(
            "results/claims.csv",
            caption="../../report/claims.rst",
            category="Answer",
        ),
    log:
        "results/logs/claims.log",
    threads: 1
    resources:
        mem_mb=verdicts.memory_mb,
        runtime=verdicts.minutes,
    params:
        order=verdicts.order,
    shell:
        "{RUN_JOB} {params.order:q} {log:q}"
