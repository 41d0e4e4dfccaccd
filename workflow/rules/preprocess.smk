rule preprocess:
    """Glitches, coverage and band energies, for the day and a halo around it."""
    input:
        waveforms=each("ingest", "stores.json"),
        day_before=study.day_before,
    output:
        coverage="results/stages/preprocess/{day}-{key}/coverage.parquet",
        glitches="results/stages/preprocess/{day}-{key}/glitches.parquet",
        problems="results/stages/preprocess/{day}-{key}/problems.parquet",
        energies="results/stages/preprocess/{day}-{key}/energies.zarr/zarr.json",
    log:
        ".phasemill/logs/preprocess/{day}-{key}.log",
    group:
        study.block
    threads: study.threads
    resources:
        mem_mb=study.memory(per_thread_mb=500),
        runtime=study.minutes(seconds_per_station_day=5),
    params:
        span=study.span,
        preprocess=setting("preprocess"),
        sensors=setting("sensors"),
        repair=setting("repair"),
        stations=given("stations"),
    run:
        study.script("scripts/preprocess.py", input, output, params, wildcards, threads, log)
