scenarios = pipeline.jobs_for("results/{study}/channels/{scenario}.nc")


rule channels:
    """Have Sionna draw the channels of a scenario of 3GPP TR 38.901."""
    input:
        unpack(scenarios.inputs),
    output:
        scenarios.output,
    log:
        "results/logs/{study}/channels/{scenario}.log",
    benchmark:
        "results/benchmarks/{study}/channels/{scenario}.tsv"
    priority: len(pipeline.jobs) + 1
    conda:
        "../../envs/3gpp.yaml"
    threads: 1
    resources:
        mem_mb=scenarios.memory_mb,
        runtime=scenarios.minutes,
    params:
        settings=scenarios.settings,
        command=scenarios.command,
    shell:
        "{params.command} --output {output:q} --log {log:q}"
