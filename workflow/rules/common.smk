# Each result lies in a folder named by its day and by a key of the settings and inputs behind it.
# `study` has worked out those keys. docs/architecture.md has the whole picture.
import os

from phasemill.demo.examples import set_up_if_named
from phasemill.workflow.align import REQUEST
from phasemill.workflow.rules import is_planned, open_study

if "waveforms" not in config and not is_planned() and os.path.exists("config/config.yaml"):

    configfile: "config/config.yaml"

    set_up_if_named(config)


study = open_study(workflow, config)

# A file of an earlier stage: that of the same day, or those of all the days that a job covers.
earlier, each = study.earlier, study.each
# A key of the config, and the day's part of the user's stations, model, catalogue or calibration.
setting, given = study.setting, study.given


envvars:
    "PHASEMILL_SCHEDULE",


wildcard_constraints:
    day=r"\d{4}-\d\d-\d\d",
    key="[0-9a-f]{16}",


onstart:
    study.start()
