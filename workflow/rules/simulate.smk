SHARD = "{scheme}/{codebook}/K{K}_beta{beta}_shard{shard}"
shards = stage("results/{study}/drops/" + SHARD + ".nc")


rule simulate:
    """Simulate one shard of the drops of a (scheme, codebook, K, β)."""
    input:
        shards.inputs,
    output:
        shards.pattern,
    log:
        "results/logs/{study}/drops/" + SHARD + ".log",
    threads: 1
    resources:
        mem_mb=shards.memory_mb,
        runtime=shards.minutes,
    params:
        order=shards.order,
    shell:
        "{RUN_JOB} {params.order:q} {log:q}"
