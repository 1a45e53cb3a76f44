summaries = pipeline.rule_for("results/{study}/summary.nc")
theory_summary = pipeline.rule_for("results/theory/summary.nc")
verdicts = pipeline.rule_for("results/claims.json")


rule summary:
    """Aggregate a study's drops into CDFs, means and percentiles, with intervals."""
    input:
        settings=summaries.settings,
        shards=summaries.results("shards"),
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
    threads: 1
    resources:
        mem_mb=summaries.memory_mb,
        runtime=summaries.minutes,
    params:
        pilotlab=pipeline.command,
    shell:
        "{params.pilotlab} summary --settings {input.settings:q} --output {output.dataset:q} --log {log:q}"


rule theory:
    """Check the results of the paper's Section IV by computation."""
    input:
        settings=theory_summary.settings,
        codebooks=theory_summary.results("codebooks"),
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
        pilotlab=pipeline.command,
    shell:
        "{params.pilotlab} theory --settings {input.settings:q} --output {output:q} --log {log:q}"


rule claims:
    """Judge the paper's claims in every study."""
    input:
        settings=verdicts.settings,
        summaries=verdicts.results("summaries"),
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
        pilotlab=pipeline.command,
    shell:
        "{params.pilotlab} claims --settings {input.settings:q} --output {output.record:q} --log {log:q}"
