# Wood-Anderson amplitudes and local magnitudes.
use rule ingest as magnitude with:
    wildcard_constraints:
        stage="magnitude",
    resources:
        mem_mb=study.memory(per_station_mb=10),
        runtime=study.minutes(seconds_per_station_day=10),
