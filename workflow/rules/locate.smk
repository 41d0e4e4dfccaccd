rule locate:
    """Final hypocentres with their errors."""
    input:
        events=earlier("quality", "events.parquet"),
        picks=earlier("quality", "picks.parquet"),
        day_before=study.day_before,
    output:
        events="results/stages/locate/{day}-{key}/events.parquet",
        picks="results/stages/locate/{day}-{key}/picks.parquet",
    log:
        ".phasemill/logs/locate/{day}-{key}.log",
    group:
        study.block
    threads: study.threads
    resources:
        mem_mb=study.memory(per_station_mb=2),
        runtime=study.minutes(seconds_per_station_day=5),
    params:
        repicking=study.repicking,
        stations=given("stations"),
        velocity_model=given("velocity_model"),
        delays=given("delays"),
        locate=setting("locate"),
    run:
        study.script("scripts/locate.py", input, output, params, wildcards, threads, log)
