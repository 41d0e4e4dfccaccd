rule catalog:
    """The days merged into the catalogue of one scenario, with its exports."""
    input:
        events=each("magnitude", "events.parquet"),
        picks=each("magnitude", "picks.parquet"),
        amplitudes=each("magnitude", "amplitudes.parquet"),
        coverage=each("preprocess", "coverage.parquet"),
        problems=each(
            ("preprocess", "detect", "pick_p", "magnitude", "cc_windows"), "problems.parquet"
        ),
        corrections=each("quality", "corrections.parquet"),
        waveforms=each("ingest", "stores.json"),
    output:
        events="results/stages/catalog/all-{key}/events.csv",
        picks="results/stages/catalog/all-{key}/picks.csv",
        amplitudes="results/stages/catalog/all-{key}/amplitudes.csv",
        rejected_events="results/stages/catalog/all-{key}/rejected_events.csv",
        rejected_picks="results/stages/catalog/all-{key}/rejected_picks.csv",
        stations="results/stages/catalog/all-{key}/stations.csv",
        coverage="results/stages/catalog/all-{key}/coverage.csv",
        problems="results/stages/catalog/all-{key}/problems.csv",
        counts="results/stages/catalog/all-{key}/counts.json",
        sources="results/stages/catalog/all-{key}/sources.json",
    log:
        ".phasemill/logs/catalog/all-{key}.log",
    resources:
        mem_mb=study.memory(),
        runtime=study.minutes(seconds_per_station_day=0.5),
    params:
        export=setting("export"),
        plan=study.plan,
    run:
        study.script("scripts/catalog.py", input, output, params, wildcards, threads, log)
