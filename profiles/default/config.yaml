# Snakemake applies this profile by itself, beside any that --profile names.
force-use-threads: true # a job only waits for a worker, and needs no Snakemake of its own
scheduler: greedy # the default solves an integer program for every job
scheduler-subsample: 200 # or every choice of a job weighs all the days of the study
rerun-triggers: [mtime] # settings and inputs are in the keys
drop-metadata: true
nolock: true # phasemill's own lock is freed however a run ends
ignore-incomplete: true # an output gets its name only when it is whole
keep-incomplete: true # for the same reason, a failed job leaves nothing to remove
