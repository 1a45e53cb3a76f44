plans = stage("results/{study}/plans/{plan}.nc")


rule local_plan:
    """Learn which code suits a user where, for `assignment: local`."""
    input:
        plans.inputs,
    output:
        plans.pattern,
    log:
        "results/logs/{study}/plans/{plan}.log",
    threads: 1
    resources:
        mem_mb=plans.memory_mb,
        runtime=plans.minutes,
    params:
        order=plans.order,
    shell:
        "{RUN_JOB} {params.order:q} {log:q}"
