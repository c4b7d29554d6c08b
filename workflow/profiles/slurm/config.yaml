# skewgate run my/study.yaml --profile slurm
# Each rule works out its own memory and time, and doubles them at each retry.
executor: slurm
jobs: 200
cores: 1600
retries: 2
latency-wait: 60

# A visit's steps share one cluster job. With one lane they run in turn, so that the job asks for
# the cores of its widest step and not for the sum of two.
default-resources: [lane=1]
resources: [lane=1]
set-resource-scopes: [lane=local]
