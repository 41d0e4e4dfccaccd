"""A stage's output on the demo may move only with its version, or studies keep stale results."""

import copy
import json

from stage_kit import RECORD, describe_demo, unversioned_change

RECORDED = json.loads(RECORD.read_bytes())


def test_no_stage_moves_without_its_version(tmp_path):
    found = describe_demo(tmp_path)
    assert not (complaint := unversioned_change(RECORDED, found)), complaint
    recorded, now = ({name: s["version"] for name, s in each.items()} for each in (RECORDED, found))
    assert recorded == now, "a version has changed; run `make record-stages`"


def test_one_sample_is_noticed_but_not_the_last_bits():
    found = copy.deepcopy(RECORDED)
    times = found["pick_s"]["columns"]["picks.parquet time"]
    times[7] += 2e-6
    assert not unversioned_change(RECORDED, found)
    times[7] += 0.01
    assert unversioned_change(RECORDED, found).startswith("pick_s moved (picks.parquet time)")
    found["quality"]["version"] += 1
    assert unversioned_change(RECORDED, found)
    found["pick_p"]["version"] += 1
    assert not unversioned_change(RECORDED, found)
