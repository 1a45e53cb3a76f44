scenarios = pipeline.rule_for("results/{study}/channels/{scenario}.nc")


rule channels:
    """Have Sionna draw the channels of a scenario of 3GPP TR 38.901."""
    input:
        settings=scenarios.settings,
    output:
        scenarios.output,
    log:
        "results/logs/{study}/channels/{scenario}.log",
    benchmark:
        "results/benchmarks/{study}/channels/{scenario}.tsv"
    priority: pipeline.top_priority
    conda:
        "../../envs/3gpp.yaml"
    threads: 1
    resources:
        mem_mb=scenarios.memory_mb,
        runtime=scenarios.minutes,
    params:
        pilotlab=pipeline.command,
    shell:
        "{params.pilotlab} channels --settings {input.settings:q} --output {output:q} --log {log:q}"
