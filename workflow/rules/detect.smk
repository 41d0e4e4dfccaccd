# Candidate events with a first location, from the triggers of all stations.
use rule ingest as detect with:
    wildcard_constraints:
        stage="detect",
    resources:
        mem_mb=study.memory(per_station_mb=25),
        runtime=study.minutes(seconds_per_station_day=5),
