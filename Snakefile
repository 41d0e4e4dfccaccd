# From an archive of waveforms to a catalogue of events and picks. See config/README.md.
from snakemake.utils import min_version

min_version("9.10")


include: "workflow/rules/common.smk"
include: "workflow/rules/ingest.smk"
include: "workflow/rules/preprocess.smk"
include: "workflow/rules/trigger.smk"
include: "workflow/rules/detect.smk"
include: "workflow/rules/pick_p.smk"
include: "workflow/rules/pick_s.smk"
include: "workflow/rules/quality.smk"
include: "workflow/rules/locate.smk"
include: "workflow/rules/magnitude.smk"
include: "workflow/rules/cc_windows.smk"
include: "workflow/rules/correlate.smk"
include: "workflow/rules/catalog.smk"
include: "workflow/rules/dt_cc.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/publish.smk"


rule all:
    default_target: True
    input:
        "results/catalog/events.csv",
        "results/catalog/picks.csv",
        "results/report.html",
