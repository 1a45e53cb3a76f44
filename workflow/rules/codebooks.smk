codebooks = stage("results/{study}/codebooks/{codebook}.nc")


rule codebook:
    """Construct a codebook, or check and copy a user's own."""
    input:
        codebooks.inputs,
    output:
        codebooks.pattern,
    log:
        "results/logs/{study}/codebooks/{codebook}.log",
    threads: 1
    resources:
        mem_mb=codebooks.memory_mb,
        runtime=codebooks.minutes,
    params:
        order=codebooks.order,
    shell:
        "{RUN_JOB} {params.order:q} {log:q}"
