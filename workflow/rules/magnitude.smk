rule magnitude:
    """Wood-Anderson amplitudes and local magnitudes."""
    input:
        events=earlier("locate", "events.parquet"),
        picks=earlier("locate", "picks.parquet"),
        waveforms=each("ingest", "stores.json"),
        day_before=study.day_before,
    output:
        events="results/stages/magnitude/{day}-{key}/events.parquet",
        picks="results/stages/magnitude/{day}-{key}/picks.parquet",
        amplitudes="results/stages/magnitude/{day}-{key}/amplitudes.parquet",
        problems="results/stages/magnitude/{day}-{key}/problems.parquet",
    log:
        ".phasemill/logs/magnitude/{day}-{key}.log",
    group:
        study.block
    threads: study.threads
    resources:
        mem_mb=study.memory(per_station_mb=10),
        runtime=study.minutes(seconds_per_station_day=10),
    params:
        magnitude=setting("magnitude"),
        sensors=setting("sensors"),
        repair=setting("repair"),
        stations=given("responses"),
    run:
        study.script("scripts/magnitude.py", input, output, params, wildcards, threads, log)
