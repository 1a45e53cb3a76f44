shards = pipeline.jobs_for(
    "results/{study}/drops/{scheme}/{codebook}/K{K}_beta{beta}_shard{shard}.nc"
)


rule simulate:
    """Simulate one shard of the drops of a (scheme, codebook, K, β)."""
    input:
        unpack(shards.inputs),
    output:
        shards.output,
    log:
        "results/logs/{study}/drops/{scheme}/{codebook}/K{K}_beta{beta}_shard{shard}.log",
    benchmark:
        "results/benchmarks/{study}/drops/{scheme}/{codebook}/K{K}_beta{beta}_shard{shard}.tsv"
    priority: pipeline.priority
    conda:
        "../../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=shards.memory_mb,
        runtime=shards.minutes,
    params:
        settings=shards.settings,
        command=shards.command,
    shell:
        "{params.command} --output {output:q} --log {log:q}"
