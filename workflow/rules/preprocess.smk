# Glitches, coverage and band energies, for each day and a halo around it.
use rule ingest as preprocess with:
    wildcard_constraints:
        stage="preprocess",
    resources:
        mem_mb=study.memory(per_thread_mb=500),
        runtime=study.minutes(seconds_per_station_day=5),
