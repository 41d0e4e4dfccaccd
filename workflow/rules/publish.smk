TABLES = "events picks amplitudes rejected_events rejected_picks stations coverage problems".split()


rule publish:
    """Copies of the stored catalogues and report that the config asks for, and run.json."""
    input:
        catalogs=study.stored("catalog", "events.csv"),
        dt_cc=study.stored("dt_cc", "hypodd/dt.cc"),
        report=study.stored("report", "report.html"),
        lost=study.lost,
        request=REQUEST,
    output:
        tables=expand("{catalog}/{table}.csv", catalog=study.catalogs(), table=TABLES),
        dt_cc=expand("{catalog}/hypodd/dt.cc", catalog=study.catalogs("dt_cc")),
        report="results/report.html",
        record=update("results/run.json"),
    log:
        ".phasemill/logs/publish.log",
    localrule: True
    run:
        study.publish(log)
