# Classes, and the jackknife, Wadati and residual tests.
use rule ingest as quality with:
    wildcard_constraints:
        stage="quality",
    resources:
        mem_mb=study.memory(per_station_mb=2),
        runtime=study.minutes(seconds_per_station_day=5),
