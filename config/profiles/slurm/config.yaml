# Slurm, through Snakemake's official executor plugin:
#   snakemake --profile config/profiles/slurm
executor: slurm
slurm-status-command: squeue     # sacct hangs on a cluster with no accounting database
# default-resources: {slurm_account: my_account, slurm_partition: my_partition}

jobs: 50                         # submissions in the queue at once
cores: 2                         # CPUs a submission
retries: 2                       # each with more time and memory
rerun-incomplete: true
latency-wait: 60                 # seconds for a shared disk to show a new file

# Most jobs take seconds, so several share a submission.
groups: {codebook: books, local_plan: plans, simulate: shards, summary: study, theory: study, figures: study, claims: page, report_page: page}
group-components: {books: 16, plans: 16, shards: 10, study: 3}

# Each model is trained in a submission of its own, which may ask for a GPU:
# set-resources: {train: {gpu: 1, runtime: 600}}
