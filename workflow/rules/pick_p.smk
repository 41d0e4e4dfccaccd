# P picks in short windows, for the detected or the given events.
use rule ingest as pick_p with:
    wildcard_constraints:
        stage="pick_p",
    resources:
        mem_mb=study.memory(per_station_mb=10),
        runtime=study.minutes(seconds_per_station_day=30),
