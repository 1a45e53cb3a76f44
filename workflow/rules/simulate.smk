bundles = pipeline.rule_for("results/{study}/bundles/{bundle}")
shards = pipeline.rule_for(
    "results/{study}/drops/{scheme}/{codebook}/K{K}_beta{beta}_shard{shard}.nc"
)


rule simulate:
    """Simulate the drops of some shards, drawing the channels that they share only once."""
    input:
        settings=bundles.settings,
        codebook=bundles.results("codebook"),
        plan=bundles.results("plan"),
        gain_map=bundles.gain_map,
        channels=bundles.results("channels"),
        own_code_and_data=bundles.own_files,
    output:
        temp(directory(bundles.output)),
    log:
        "results/logs/{study}/bundles/{bundle}.log",
    benchmark:
        "results/benchmarks/{study}/bundles/{bundle}.tsv"
    priority: pipeline.priority
    conda:
        "../../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=bundles.memory_mb,
        runtime=bundles.minutes,
    params:
        pilotlab=pipeline.command,
    shell:
        "{params.pilotlab} simulate --settings {input.settings:q} --output {output:q} --log {log:q}"


rule shard:
    """Link one shard of a (scheme, codebook, K, β) from its bundle to its lasting place."""
    input:
        settings=shards.settings,
        bundle=shards.results("bundle"),
    output:
        shards.output,
    log:
        "results/logs/{study}/drops/{scheme}/{codebook}/K{K}_beta{beta}_shard{shard}.log",
    benchmark:
        "results/benchmarks/{study}/drops/{scheme}/{codebook}/K{K}_beta{beta}_shard{shard}.tsv"
    priority: pipeline.top_priority
    localrule: True
    conda:
        "../../envs/environment.yaml"
    params:
        link_shard=pipeline.link_command,
    shell:
        "{params.link_shard} {input.settings:q} {input.bundle:q} {output:q} {log:q}"
