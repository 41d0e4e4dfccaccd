# One machine. `phasemill run` uses these settings by itself; with plain Snakemake add
# --profile workflow/profiles/local --cores N
scheduler: greedy # the default solves an integer program for every job
scheduler-subsample: 200 # or every choice of a job weighs all the days of the study
drop-metadata: true # keys decide what is rerun
nolock: true # phasemill's own lock is freed however a run ends
