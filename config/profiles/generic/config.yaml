# Any scheduler that has a submit command:
#   snakemake --profile config/profiles/generic
# The three commands are Slurm's. For PBS, SGE or LSF, replace them and keep the rest.
executor: cluster-generic

# Must print the job's id. Snakemake appends the job script. runtime is in minutes.
cluster-generic-submit-cmd: >-
  mkdir -p results/logs/cluster && sbatch --parsable --job-name=pilotlab
  --cpus-per-task={threads} --mem={resources.mem_mb} --time={resources.runtime}
  --output=results/logs/cluster/%j.log

# Given the id, must print running, success or failed. Without it, a cancelled job is waited
# for forever. The failures are the final states of squeue's manual, and a job that Slurm has
# forgotten. Every other state can still change, as can a controller that does not answer.
cluster-generic-status-cmd: >-
  sh -c 'case $(squeue -h -t all -o %T -j "${0%%;*}" 2>&1) in COMPLETED) echo success;;
  BOOT_FAIL|CANCELLED|DEADLINE|FAILED|NODE_FAIL|OUT_OF_MEMORY|PREEMPTED|TIMEOUT|""|*"Invalid job id"*)
  echo failed;; *) echo running;; esac'

cluster-generic-cancel-cmd: scancel

jobs: 50                         # submissions in the queue at once
cores: 2                         # CPUs a submission
retries: 2                       # each with more time and memory
rerun-incomplete: true
latency-wait: 60                 # seconds for a shared disk to show a new file

# Most jobs take seconds, so several share a submission.
groups: {codebook: books, local_plan: plans, simulate: shards, summary: study, theory: study, figures: study, claims: page, report_page: page}
group-components: {books: 16, plans: 16, shards: 10, study: 3}

# Each model is trained in a submission of its own, which may ask for a GPU.
# Add --gpus={resources.gpu} to the command above, with:
# default-resources: {gpu: 0}
# set-resources: {train: {gpu: 1, runtime: 600}}
