# The rules take no parameters from the config. phasemill.study checks it, names each result by a
# key of the settings and inputs behind it, and gives Snakemake a job for each stage and block of
# days that lacks results. docs/architecture.md has the whole picture.
from phasemill.workflow.rules import Rules

study = Rules(workflow)


wildcard_constraints:
    run="[^/]+",
    block="[^/]+",
