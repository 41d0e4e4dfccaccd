import re
from datetime import UTC, datetime
from pathlib import Path
from typing import get_args

import pytest

from phasemill.config.load import load_config, load_scenarios, method_class
from phasemill.config.model import SECTIONS, Config
from phasemill.config.reference import reference_page
from phasemill.core.errors import InputError
from phasemill.core.settings import Preset
from phasemill.quality.calibration import Calibration, save_calibration


@pytest.fixture
def write(tmp_path):
    (tmp_path / "sds").mkdir()

    def write(text, encoding="utf-8"):
        first = "" if text.startswith("wave") else "waveforms: sds\n"
        (tmp_path / "config.yaml").write_text(first + text, encoding=encoding)
        return tmp_path / "config.yaml"

    return write


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("waveform: sds", "unknown key waveform; the nearest valid key is waveforms"),
        ("waveforms:", "waveforms is required"),
        ("waveforms: absent", "absent does not exist"),
        ("waveforms: {x}", "it must be one path"),
        ("stations: [sds, absent.xml]", "absent.xml does not exist"),
        ("trigger: {threshold:3}", "put a space after the colon"),
        ("pick_p: {min_probability: 0.2}", "valid key is pick_p.options.min_probability"),
        ("pick_p: {picker: [a], x: 1}", "unknown key pick_p.x"),
        ("trigger: {method: none, x: 1}", "unknown key trigger.x"),
        ("detect: {method: none, x: 1}", "unknown key detect.x"),
        ("threshold: 4", "the nearest valid key is trigger.threshold"),
        ("pick_s: {max_window: 6}", "the nearest valid key is pick_s.max_window_s"),
        ("dask: {jobqueue: {core: 2}}", "the nearest valid key is dask.jobqueue.cores"),
        ("preset: regonal", "preset cannot be 'regonal'; the nearest valid choice is regional"),
        ("preset: [local]", "the nearest valid choice is local"),
        ("trigger: {method: sta_lta}", "the nearest valid choice is stalta"),
        ("pick_p: {picker: kurtosos}", "the nearest valid choice is kurtosis"),
        (
            "pick_s: {picker: deihl}",
            "pick_s.picker cannot be 'deihl'; the nearest valid choice is diehl",
        ),
        ("pick_p: {picker: aic, options: {nonsense: 1}}", "unknown key pick_p.options.nonsense"),
        ("trigger: {threshold: -1}", "trigger.threshold cannot be -1: it must be greater than 1"),
        ("trigger: {threshold: .nan}", "trigger.threshold cannot be"),
        ("trigger: {threshold: high}", "it must be a valid number"),
        ("trigger: 4", "trigger cannot be 4: it must be a set of `key: value` pairs"),
        ("block_days: 0", "block_days cannot be 0: it must be greater than or equal to 1"),
        ("quality: {p_errors_s: [1, 2]}", "quality.p_errors_s cannot be [1, 2]: it has too few"),
        ("start: soon", "start cannot be 'soon'"),
        ("start: 2019-07-02\nend: 2019-07-01", "end must be later than start"),
        ("dask: {address: '127.0.0.1:1', jobqueue: {}}", "either address or jobqueue"),
        ("scenarios: {a: {trigger: {treshold: 3}}}", "scenario a: unknown key trigger.treshold"),
        ("scenarios: {../a: {}}", "scenario ../a: a name has"),
        ("scenarios: {Default: {}}", "that name is taken"),
        ("scenarios: {a: {waveforms: sds}}", "waveforms is the same for all scenarios"),
        ("scenarios: [a]", "scenarios cannot be ['a']"),
    ],
)
def test_a_mistake_gets_one_line(write, text, message):
    with pytest.raises(InputError, match=rf"^\S*config.yaml: .*{re.escape(message)}.*$"):
        load_config(write(text))


@pytest.mark.parametrize("preset", get_args(Preset))
def test_a_preset_sets_every_section(write, preset):
    config = load_config(write(f"preset: {preset}\ntrigger:\n  # threshold: 4"))
    for name, section in SECTIONS.items():
        assert getattr(config, name) == section.for_preset(preset)
    assert Config.model_validate(config.resolved()) == config


def test_a_scenario_beats_the_file_which_beats_the_calibration_and_the_preset(write, tmp_path):
    overrides = {"trigger": {"threshold": 7, "sta_s": 0.7}}
    save_calibration(Calibration(overrides=overrides), tmp_path / "fit.json")
    text = "preset: regional\ncalibration: fit.json\ntrigger: {threshold: 5}\n"
    text += "scenarios: {low: {trigger: {threshold: 2}}, near: {preset: micro}}"
    found = {
        name: (config.trigger.threshold, config.trigger.sta_s, config.trigger.lta_s)
        for name, config in load_scenarios([write(text)]).items()
    }
    far, near = (SECTIONS["trigger"].for_preset(name).lta_s for name in ("regional", "micro"))
    assert found == {"default": (5, 0.7, far), "low": (2, 0.7, far), "near": (5, 0.7, near)}


def test_options_belong_to_their_picker_and_defaults_among_them_are_dropped(write):
    defaults = method_class("pick_p", "stalta")().model_dump(mode="json")
    name = next(key for key in defaults if key.endswith("_s"))
    options = defaults | {name: 1.1 * defaults[name]}
    text = f"pick_p: {{picker: stalta, options: {options}}}\n".replace("None", "null")
    configs = load_scenarios([write(text + "scenarios: {aic: {pick_p: {picker: aic}}}")])
    assert configs["default"].pick_p.options == {name: options[name]}
    assert configs["aic"].pick_p.options == {}


@pytest.mark.parametrize("start", ["2019-07-01", "2019/07/01 00:00", "2019-07-01T02:00:00+02:00"])
def test_times_are_utc(write, start):
    assert load_config(write(f"start: {start}")).start == datetime(2019, 7, 1, tzinfo=UTC)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_paths_may_hold_anything(write, tmp_path, encoding):
    folder = tmp_path / "données {2019} [a] *"
    folder.mkdir()
    assert load_config(write(f"waveforms: {folder.name}\r\n", encoding)).waveforms == folder


def test_a_path_is_sought_beside_the_config_and_then_in_the_workdir(write, tmp_path):
    (tmp_path / "work/sds").mkdir(parents=True)
    (tmp_path / "work/stations.csv").touch()
    config = load_config(
        write("stations: stations.csv\ningest: {exclude: XX.*}"), tmp_path / "work"
    )
    assert config.waveforms == tmp_path / "sds"
    assert config.stations == (tmp_path / "work/stations.csv",)
    assert config.ingest.exclude == ("XX.*",)


def test_the_reference_page_is_current():
    page = Path(__file__).parents[2] / "docs/config.md"
    assert page.read_text(encoding="utf-8") == reference_page(), "run `make docs`"
