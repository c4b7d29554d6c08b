# skewgate run my/study.yaml --profile slurm
# Each rule works out its own memory and time, and doubles them at each retry.
executor: slurm
jobs: 200
cores: 1600
retries: 2
latency-wait: 60
slurm-pass-command-as-script: true  # keeps a study's path intact, whatever characters it has
