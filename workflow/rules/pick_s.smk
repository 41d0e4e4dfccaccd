rule pick_s:
    """S onsets after each station's P."""
    input:
        events=earlier("pick_p", "events.parquet"),
        picks=earlier("pick_p", "picks.parquet"),
        waveforms=each("ingest", "stores.json"),
        day_before=study.day_before,
    output:
        picks="results/stages/pick_s/{day}-{key}/picks.parquet",
    log:
        ".phasemill/logs/pick_s/{day}-{key}.log",
    group:
        study.block
    threads: study.threads
    resources:
        mem_mb=study.memory(per_station_mb=10),
        runtime=study.minutes(seconds_per_station_day=30),
    params:
        preset=setting("preset"),
        pick_p=setting("pick_p"),
        pick_s=setting("pick_s"),
        sensors=setting("sensors"),
        repair=setting("repair"),
        stations=given("stations"),
        velocity_model=given("velocity_model"),
        delays=given("delays"),
        locate=setting("locate"),
    run:
        study.script("scripts/pick_s.py", input, output, params, wildcards, threads, log)
