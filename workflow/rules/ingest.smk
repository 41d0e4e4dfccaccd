# Samples from the archive's files into one Zarr store per station-day.
# The later stages inherit this rule, and change only what they need.
rule ingest:
    input:
        study.needs,
    output:
        study.RECEIPT,
    log:
        study.LOG,
    wildcard_constraints:
        stage="ingest",
    threads: study.threads
    resources:
        mem_mb=study.memory(per_thread_mb=400),
        runtime=study.minutes(seconds_per_station_day=5),
    run:
        study.execute(wildcards, threads)
