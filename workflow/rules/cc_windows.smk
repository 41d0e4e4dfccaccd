rule cc_windows:
    """Short filtered windows round the P and S picks, stored for cross-correlation."""
    input:
        events=earlier("locate", "events.parquet"),
        picks=earlier("locate", "picks.parquet"),
        waveforms=each("ingest", "stores.json"),
        day_before=study.day_before,
    output:
        events="results/stages/cc_windows/{day}-{key}/events.parquet",
        windows="results/stages/cc_windows/{day}-{key}/windows.parquet",
        samples="results/stages/cc_windows/{day}-{key}/samples.npy",
        problems="results/stages/cc_windows/{day}-{key}/problems.parquet",
    log:
        ".phasemill/logs/cc_windows/{day}-{key}.log",
    group:
        study.block
    threads: study.threads
    resources:
        mem_mb=study.memory(per_station_mb=20),
        runtime=study.minutes(seconds_per_station_day=10),
    params:
        export=study.fields("export"),
        sensors=setting("sensors"),
        repair=setting("repair"),
        stations=given("stations"),
    run:
        study.script("scripts/cc_windows.py", input, output, params, wildcards, threads, log)
