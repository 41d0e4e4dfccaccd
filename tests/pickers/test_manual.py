"""The code and the command of docs/pickers.md."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from pickers.quakes import P_S, guided, quake

from phasemill.pickers.base import Search
from phasemill.pickers.registry import BUILT_IN

ROOT = Path(__file__).resolve().parents[2]
PAGE = (ROOT / "docs" / "pickers.md").read_text(encoding="utf-8")


@pytest.mark.parametrize("search", [Search(), guided("P")])
def test_the_example_picker_picks(search):
    names = {"__name__": __name__}
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], names)
    onset = names["FirstExcess"]().pick(quake(size=300.0), search)
    assert onset.time_s == pytest.approx(P_S, abs=0.02)


def test_the_table_has_every_picker():
    listed = re.findall(r"^\| ([PS]) \| `(\w+)` \|", PAGE, re.MULTILINE)
    assert listed == [(p, name) for p in "PS" for name in BUILT_IN[p] if name != "seisbench"]


def test_the_benchmark_replaces_only_the_measured_part(shared, tmp_path):
    page = tmp_path / "page.md"
    page.write_text("before\n<!-- measured -->\nstale\n<!-- end of measured -->\nafter\n")
    command = [sys.executable, ROOT / "benchmarks" / "pickers.py", shared / "data" / "records"]
    options = ["--only", "les", "aic", "diehl", "--most", "4", "--write", page]
    subprocess.run([*command, *options], check=True, capture_output=True)
    text = page.read_text()
    assert text.startswith("before\n") and text.endswith("after\n") and "stale" not in text
    assert re.search(r"\| S \| `diehl` \| \d\.\d\d \|", text)
    assert re.search(r"LES: scatter below AIC's \| \*\*(holds|fails)", text)
