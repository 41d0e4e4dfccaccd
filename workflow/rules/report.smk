rule report:
    """One HTML file on all scenarios."""
    input:
        catalogs=each("catalog", "events.csv"),
        waveforms=each("ingest", "stores.json"),
    output:
        report="results/stages/report/all-{key}/report.html",
    log:
        ".phasemill/logs/report/all-{key}.log",
    resources:
        mem_mb=study.memory(),
        runtime=study.minutes(seconds_per_station_day=0.1),
    params:
        scenarios=study.scenarios,
        plan=study.plan,
    run:
        study.script("scripts/report.py", input, output, params, wildcards, threads, log)
