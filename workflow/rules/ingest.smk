rule ingest:
    """A day's files into one Zarr store for each station, in results/archive."""
    input:
        day_before=study.day_before,
    output:
        stores="results/stages/ingest/{day}-{key}/stores.json",
    log:
        ".phasemill/logs/ingest/{day}-{key}.log",
    group:
        study.block
    threads: study.threads
    resources:
        mem_mb=study.memory(per_thread_mb=400),
        runtime=study.minutes(seconds_per_station_day=5),
    params:
        waveforms=study.waveform_folder,
        station_days=study.station_days,
        forced=study.forced,
    run:
        study.script("scripts/ingest.py", input, output, params, wildcards, threads, log)
