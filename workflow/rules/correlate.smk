rule correlate:
    """Differential times between a day's events and their neighbours of that day or before."""
    input:
        # The earlier days that are searched and, last, the day itself. One file stands for each
        # day's folder, since a day may look back on hundreds.
        windows=each("cc_windows", "events.parquet"),
        day_before=study.day_before,
    output:
        times="results/stages/correlate/{day}-{key}/differential_times.parquet",
    log:
        ".phasemill/logs/correlate/{day}-{key}.log",
    group:
        study.block
    resources:
        mem_mb=study.memory(per_station_mb=20),
        runtime=study.minutes(seconds_per_station_day=10),
    params:
        export=study.fields("export"),
    run:
        study.script("scripts/correlate.py", input, output, params, wildcards, threads, log)
