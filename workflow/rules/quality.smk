rule quality:
    """Classes, the verdicts on picks and events, and the user's corrections."""
    input:
        events=earlier("pick_p", "events.parquet"),
        picks=earlier("pick_s", "picks.parquet"),
        searched_stations=earlier("pick_p", "searched_stations.parquet"),
        day_before=study.day_before,
    output:
        events="results/stages/quality/{day}-{key}/events.parquet",
        picks="results/stages/quality/{day}-{key}/picks.parquet",
        corrections="results/stages/quality/{day}-{key}/corrections.parquet",
    log:
        ".phasemill/logs/quality/{day}-{key}.log",
    group:
        study.block
    threads: study.threads
    resources:
        mem_mb=study.memory(per_station_mb=2),
        runtime=study.minutes(seconds_per_station_day=5),
    params:
        quality=setting("quality"),
        detect=setting("detect"),
        classes=given("classes"),
        corrections=given("corrections"),
        sites=study.sites,
        repicking=study.repicking,
        stations=given("stations"),
        velocity_model=given("velocity_model"),
        delays=given("delays"),
        locate=setting("locate"),
    run:
        study.script("scripts/quality.py", input, output, params, wildcards, threads, log)
