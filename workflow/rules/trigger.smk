# Onsets at single stations, from the band energies alone.
use rule ingest as trigger with:
    wildcard_constraints:
        stage="trigger",
    resources:
        mem_mb=study.memory(per_thread_mb=150),
        runtime=study.minutes(seconds_per_station_day=2),
