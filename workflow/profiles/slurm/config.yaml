# Submit to Slurm: epiwkb run --profile slurm
#
# Memory and runtime are in the rules, and double with each retry. The account and partition are yours:
#   epiwkb run --profile slurm --default-resources slurm_account=NAME slurm_partition=NAME
executor: slurm
jobs: 200
retries: 2
# Cheap steps run where Snakemake does, on this many cores.
local-cores: 2
# Seconds for a shared file system to show a finished job's output.
latency-wait: 60
rerun-incomplete: true
keep-going: true
