codebooks = pipeline.jobs_for("results/{study}/codebooks/{codebook}.nc")
plans = pipeline.jobs_for("results/{study}/plans/{plan}.nc")


rule codebook:
    """Construct a codebook, or check and store a user's own."""
    input:
        unpack(codebooks.inputs),
    output:
        codebooks.output,
    log:
        "results/logs/{study}/codebooks/{codebook}.log",
    benchmark:
        "results/benchmarks/{study}/codebooks/{codebook}.tsv"
    priority: pipeline.priority
    conda:
        "../../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=codebooks.memory_mb,
        runtime=codebooks.minutes,
    params:
        settings=codebooks.settings,
        command=codebooks.command,
    shell:
        "{params.command} --output {output:q} --log {log:q}"


rule local_plan:
    """Learn which code suits a user where, for `assignment: local`."""
    input:
        unpack(plans.inputs),
    output:
        plans.output,
    log:
        "results/logs/{study}/plans/{plan}.log",
    benchmark:
        "results/benchmarks/{study}/plans/{plan}.tsv"
    priority: pipeline.priority
    conda:
        "../../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=plans.memory_mb,
        runtime=plans.minutes,
    params:
        settings=plans.settings,
        command=plans.command,
    shell:
        "{params.command} --output {output:q} --log {log:q}"
