rule detect:
    """Candidate events with a first location, from the triggers of all stations."""
    input:
        triggers=earlier("trigger", "triggers.parquet"),
        energies=earlier("preprocess", "energies.zarr/zarr.json"),
        day_before=study.day_before,
    output:
        events="results/stages/detect/{day}-{key}/events.parquet",
        problems="results/stages/detect/{day}-{key}/problems.parquet",
    log:
        ".phasemill/logs/detect/{day}-{key}.log",
    group:
        study.block
    threads: study.threads
    resources:
        mem_mb=study.memory(per_station_mb=25),
        runtime=study.minutes(seconds_per_station_day=5),
    params:
        span=study.span,
        preset=setting("preset"),
        detect=setting("detect"),
        stations=given("stations"),
        velocity_model=given("velocity_model"),
    run:
        study.script("scripts/detect.py", input, output, params, wildcards, threads, log)
