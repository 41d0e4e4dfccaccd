# The days merged into one catalogue per scenario, a day at a time.
use rule ingest as catalog with:
    wildcard_constraints:
        stage="catalog",
    threads: 1
    resources:
        mem_mb=study.memory(),
        runtime=study.minutes(seconds_per_station_day=0.5),
