models = pipeline.jobs_for("results/{study}/models/{model}.nc")


rule train:
    """Draw a training set, and fit the model of a trained part."""
    input:
        unpack(models.inputs),
    output:
        models.output,
    log:
        "results/logs/{study}/models/{model}.log",
    benchmark:
        "results/benchmarks/{study}/models/{model}.tsv"
    priority: len(pipeline.jobs) + 1
    conda:
        "../../envs/environment.yaml"
    threads: 1
    resources:
        mem_mb=models.memory_mb,
        runtime=models.minutes,
    params:
        settings=models.settings,
        command=models.command,
    shell:
        "{params.command} --output {output:q} --log {log:q}"
