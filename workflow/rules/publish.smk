# Copies of the catalogues and the report go where users look for them, and run.json is written.
rule publish:
    input:
        study.needs,
    output:
        study.RECEIPT,
    log:
        study.LOG,
    wildcard_constraints:
        stage="publish",
    localrule: True
    run:
        study.publish(output[0])
