rule pick_p:
    """P onsets in short windows, for the detected events or else the given ones."""
    input:
        events=earlier("detect", "events.parquet"),
        waveforms=each("ingest", "stores.json"),
        day_before=study.day_before,
    output:
        events="results/stages/pick_p/{day}-{key}/events.parquet",
        picks="results/stages/pick_p/{day}-{key}/picks.parquet",
        searched_stations="results/stages/pick_p/{day}-{key}/searched_stations.parquet",
        problems="results/stages/pick_p/{day}-{key}/problems.parquet",
    log:
        ".phasemill/logs/pick_p/{day}-{key}.log",
    group:
        study.block
    threads: study.threads
    resources:
        mem_mb=study.memory(per_station_mb=10),
        runtime=study.minutes(seconds_per_station_day=30),
    params:
        catalog=given("catalog"),
        preset=setting("preset"),
        pick_p=setting("pick_p"),
        sensors=setting("sensors"),
        repair=setting("repair"),
        stations=given("stations"),
        velocity_model=given("velocity_model"),
        delays=given("delays"),
        locate=setting("locate"),
    run:
        study.script("scripts/pick_p.py", input, output, params, wildcards, threads, log)
