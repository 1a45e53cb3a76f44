summaries = pipeline.jobs_for("results/{study}/summary.nc")
theory_summary = pipeline.jobs_for("results/theory/summary.nc")
verdicts = pipeline.jobs_for("results/claims.json")


rule summary:
    """Aggregate a study's drops into CDFs, means and percentiles, with intervals."""
    input:
        unpack(summaries.inputs),
    output:
        dataset=summaries.output,
        table=report(
            "results/{study}/summary.csv",
            caption="../../report/summary.rst",
            category="{study}",
        ),
    log:
        "results/logs/{study}/summary.log",
    benchmark:
        "results/benchmarks/{study}/summary.tsv"
    wildcard_constraints:
        study="(?!theory/)[^/]+",
    priority: pipeline.priority
    conda:
        "../../envs/environment.yaml"
    threads: summaries.threads
    resources:
        mem_mb=summaries.memory_mb,
        runtime=summaries.minutes,
    params:
        settings=summaries.settings,
        command=summaries.command,
    shell:
        "{params.command} --output {output.dataset:q} --log {log:q}"


rule theory:
    """Check the results of the paper's Section IV by computation."""
    input:
        unpack(theory_summary.inputs),
    output:
        theory_summary.output,
    log:
        "results/logs/theory/summary.log",
    benchmark:
        "results/benchmarks/theory/summary.tsv"
    priority: pipeline.priority
    conda:
        "../../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=theory_summary.memory_mb,
        runtime=theory_summary.minutes,
    params:
        settings=theory_summary.settings,
        command=theory_summary.command,
    shell:
        "{params.command} --output {output:q} --log {log:q}"


rule claims:
    """Judge the paper's claims in every study."""
    input:
        unpack(verdicts.inputs),
    output:
        record=verdicts.output,
        table=report(
            "results/claims.csv",
            caption="../../report/claims.rst",
            category="Answer",
        ),
    log:
        "results/logs/claims.log",
    benchmark:
        "results/benchmarks/claims.json.tsv"
    conda:
        "../../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=verdicts.memory_mb,
        runtime=verdicts.minutes,
    params:
        settings=verdicts.settings,
        command=verdicts.command,
    shell:
        "{params.command} --output {output.record:q} --log {log:q}"
