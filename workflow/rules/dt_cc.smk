rule dt_cc:
    """The days' differential times in one file, numbered as in the catalogue's hypoDD export."""
    input:
        catalog=earlier("catalog", "events.csv"),
        times=each("correlate", "differential_times.parquet"),
    output:
        dt_cc="results/stages/dt_cc/all-{key}/hypodd/dt.cc",
        counts="results/stages/dt_cc/all-{key}/counts.json",
    log:
        ".phasemill/logs/dt_cc/all-{key}.log",
    resources:
        mem_mb=study.memory(),
        runtime=study.minutes(seconds_per_station_day=0.5),
    run:
        study.script("scripts/dt_cc.py", input, output, params, wildcards, threads, log)
