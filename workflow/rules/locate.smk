# Final hypocentres with their errors.
use rule ingest as locate with:
    wildcard_constraints:
        stage="locate",
    resources:
        mem_mb=study.memory(per_station_mb=2),
        runtime=study.minutes(seconds_per_station_day=5),
