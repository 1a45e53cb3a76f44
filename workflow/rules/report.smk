drawings = pipeline.rule_for("results/{study}/figures")
page = pipeline.rule_for("results/report.html")


rule figures:
    """Draw the figures that a study's config calls for, as SVG and PDF."""
    input:
        settings=drawings.settings,
        summary="results/{study}/summary.nc",
        codebooks=drawings.results("codebooks"),
        plans=drawings.results("plans"),
        gain_map=drawings.gain_map,
        channels=drawings.results("channels"),
    output:
        report(
            directory(drawings.output),
            patterns=["{name}.svg"],
            caption="../../report/figure.rst",
            category="{study}",
        ),
    log:
        "results/logs/{study}/figures.log",
    benchmark:
        "results/benchmarks/{study}/figures.tsv"
    priority: pipeline.priority
    conda:
        "../../envs/environment.yaml"
    threads: drawings.threads
    resources:
        mem_mb=drawings.memory_mb,
        runtime=drawings.minutes,
    params:
        pilotlab=pipeline.command,
        captions=CAPTIONS,
    shell:
        "{params.pilotlab} figures --settings {input.settings:q} --output {output:q} --log {log:q} --threads {threads}"


rule report_page:
    """Assemble everything into one page that opens offline."""
    input:
        settings=page.settings,
        claims="results/claims.json",
        summaries=page.results("summaries"),
        figures=page.results("figures"),
    output:
        report(
            page.output,
            caption="../../report/page.rst",
            category="Answer",
        ),
    log:
        "results/logs/report.log",
    benchmark:
        "results/benchmarks/report.html.tsv"
    conda:
        "../../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=page.memory_mb,
        runtime=page.minutes,
    params:
        pilotlab=pipeline.command,
    shell:
        "{params.pilotlab} report_page --settings {input.settings:q} --output {output:q} --log {log:q}"
