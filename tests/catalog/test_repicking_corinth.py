import json
import subprocess
import sys

import pytest


@pytest.mark.parametrize("catalog", ["bulletin", "events.csv"])
def test_corinth_repicks_as_it_is(shared, tmp_path, catalog):
    def output(*arguments):
        return subprocess.check_output([sys.executable, *map(str, arguments)], cwd=tmp_path)

    folder = shared / "data/networks/corinth_2010"
    inputs = {"waveforms": "waveforms", "stations": "stations.csv", "catalog": catalog}
    config = {key: str(folder / name) for key, name in inputs.items()}
    (tmp_path / "config.yaml").write_text(json.dumps(config))
    output("-c", "from phasemill.cli import main; main()", "run", "config.yaml", "--cores", "1")
    scores = json.loads(output(shared / "tools/score.py", folder, "results/catalog", "--json"))
    assert scores["events"]["recall"] == 1
    assert scores["P"]["hit_0.2"] >= 0.9
