codebooks = pipeline.rule_for("results/{study}/codebooks/{codebook}.nc")
plans = pipeline.rule_for("results/{study}/plans/{plan}.nc")


rule codebook:
    """Construct a codebook, or check and store a user's own."""
    input:
        settings=codebooks.settings,
        own_file=codebooks.own_files,
        gain_map=codebooks.gain_map,
        channels=codebooks.results("channels"),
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
        pilotlab=pipeline.command,
    shell:
        "{params.pilotlab} codebook --settings {input.settings:q} --output {output:q} --log {log:q}"


rule local_plan:
    """Learn which code suits a user where, for `assignment: local`."""
    input:
        settings=plans.settings,
        codebook=plans.results("codebook"),
        own_code_and_data=plans.own_files,
        gain_map=plans.gain_map,
        channels=plans.results("channels"),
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
        pilotlab=pipeline.command,
    shell:
        "{params.pilotlab} local_plan --settings {input.settings:q} --output {output:q} --log {log:q}"
