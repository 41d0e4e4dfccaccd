rule trigger:
    """Onsets at single stations, from the band energies alone."""
    input:
        energies=earlier("preprocess", "energies.zarr/zarr.json"),
        day_before=study.day_before,
    output:
        triggers="results/stages/trigger/{day}-{key}/triggers.parquet",
    log:
        ".phasemill/logs/trigger/{day}-{key}.log",
    group:
        study.block
    threads: study.threads
    resources:
        mem_mb=study.memory(per_thread_mb=150),
        runtime=study.minutes(seconds_per_station_day=2),
    params:
        preset=setting("preset"),
        trigger=setting("trigger"),
    run:
        study.script("scripts/trigger.py", input, output, params, wildcards, threads, log)
