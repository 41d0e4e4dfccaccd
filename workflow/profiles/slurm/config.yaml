# phasemill run CONFIG -- --profile slurm
# The rules state their memory and time, scaled to the data and doubled on each retry.
# Copy this folder to name your account and partition; docs/cluster.md shows how.
executor: slurm
jobs: 100
retries: 2
keep-going: true # one bad block does not hold up the other years
latency-wait: 60
