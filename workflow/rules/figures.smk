drawings = stage("results/{study}/figures")


rule figures:
    """Draw the figures that a study's config calls for, as SVG and PDF."""
    input:
        drawings.inputs,
    output:
        report(
            directory(drawings.pattern),
            patterns=["{name}.svg"],
            caption="../../report/figure.rst",
            category="{study}",
        ),
    log:
        "results/logs/{study}/figures.log",
    threads: drawings.threads
    resources:
        mem_mb=drawings.memory_mb,
        runtime=drawings.minutes,
    params:
        order=drawings.order,
        captions={name: drawing.caption for name, drawing in FIGURES.items()},
    shell:
        "{RUN_JOB} {params.order:q} {log:q} {threads}"
