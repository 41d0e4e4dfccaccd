# S picks, after each station's P.
use rule ingest as pick_s with:
    wildcard_constraints:
        stage="pick_s",
    resources:
        mem_mb=study.memory(per_station_mb=10),
        runtime=study.minutes(seconds_per_station_day=30),
