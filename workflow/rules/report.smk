drawings = pipeline.jobs_for("results/{study}/figures")
page = pipeline.jobs_for("results/report.html")


rule figures:
    """Draw the figures that a study's config calls for, as SVG and PDF."""
    input:
        unpack(drawings.inputs),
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
        settings=drawings.settings,
        command=drawings.command,
        captions=CAPTIONS,
    shell:
        "{params.command} --output {output:q} --log {log:q}"


rule report_page:
    """Assemble everything into one page that opens offline."""
    input:
        unpack(page.inputs),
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
        settings=page.settings,
        command=page.command,
    shell:
        "{params.command} --output {output:q} --log {log:q}"
