"""How study-0.1.0.tar.gz was made. It runs only with phasemill 0.1.0 (commit 1009f6c).

The archive stands for what users have stored, so it is never made again.
"""

import subprocess
import sys
import tarfile
from pathlib import Path
from tempfile import TemporaryDirectory

from phasemill.study.demo.synthetic import MIDNIGHT, STATIONS, Event, write_study

from phasemill.quality.calibration import Calibration, save_calibration

CONFIG = """\
waveforms: data/waveforms
stations: data/stations.xml
velocity_model: data/velocity.csv
calibration: calibration.json
detect: {margin_km: 10, min_spacing_km: 2}
"""
CALIBRATION = Calibration(
    delays={("XX", "SY01", "P"): 0.02, ("XX", "SY02", "S"): -0.03},
    overrides={"pick_s": {"max_window_s": 5}},
    classes={"P": {"intercept": -3.5, "coefficients": {}}},
)

with TemporaryDirectory() as name:
    folder = Path(name)
    event = Event(MIDNIGHT + 3645.3, 45.03, 10.01, 7.0, 1.6)
    write_study(folder / "data", STATIONS[:4], (event,), ((MIDNIGHT + 3600, MIDNIGHT + 3670),))
    save_calibration(CALIBRATION, folder / "calibration.json")
    (folder / "config.yaml").write_text(CONFIG)
    command = [sys.executable, "-m", "phasemill", "run", "config.yaml", "--cores", "1"]
    subprocess.run(command, cwd=folder, check=True)
    with tarfile.open(Path(__file__).with_name("study-0.1.0.tar.gz"), "w:gz") as archive:
        for part in ("config.yaml", "calibration.json", "data", "results", ".phasemill/index.json"):
            archive.add(folder / part, part)
