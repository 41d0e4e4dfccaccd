# One HTML file on all scenarios.
use rule ingest as report with:
    wildcard_constraints:
        stage="report",
    threads: 1
    resources:
        mem_mb=study.memory(),
        runtime=study.minutes(seconds_per_station_day=0.1),
