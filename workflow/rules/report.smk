page = stage(REPORT)


rule report_page:
    """Assemble everything into one page that opens offline."""
    input:
        page.inputs,
    output:
        report(
            page.pattern,
            caption="../../report/page.rst",
            category="Answer",
        ),
    log:
        "results/logs/report.log",
    threads: 1
    resources:
        mem_mb=page.memory_mb,
        runtime=page.minutes,
    params:
        order=page.order,
    shell:
        "{RUN_JOB} {params.order:q} {log:q}"
