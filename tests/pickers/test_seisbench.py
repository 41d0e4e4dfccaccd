"""`seisbench`, with real SeisBench. No test asks its hub for weights."""

import os
import sys
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from network_kit import Network, configure, run_here, usable
from pickers.quakes import P_S, S_S, TRUE_S, guided, quake, whole

from phasemill.config.load import load_config
from phasemill.core.errors import InputError
from phasemill.pickers.base import Search
from phasemill.pickers.neural.network import Curve
from phasemill.pickers.registry import make_picker


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    with mock.patch.dict(os.environ, SEISBENCH_CACHE_ROOT=str(tmp_path_factory.mktemp("cache"))):
        return pytest.importorskip("seisbench.models", reason="needs the seisbench extra")


def untrained(models, path, seed=0, kind="PhaseNet", **settings):
    sys.modules["torch"].manual_seed(seed)
    getattr(models, kind)(**settings).save(path)
    return str(path)


def section(weights, **options):
    return {"picker": "seisbench", "options": {"weights": weights, **options}}


def options_of(folder, weights, **options):
    (folder / "waves").mkdir(exist_ok=True)
    keys = {"stations": None, "velocity_model": None, "pick_p": section(weights, **options)}
    return load_config(configure(folder, **keys)).pick_p.options


def bells(*tops):
    times_s = np.arange(3000) / 100
    return Curve(times_s, sum(top * np.exp(-((times_s - s) ** 2) / 0.08) for s, top in tops))


def test_the_prediction_chooses_among_the_peaks():
    picker, curve = make_picker("P", "seisbench"), bells((12.0, 0.8), (15.0, 0.2))
    alone = picker.choose(quake(), [0], curve, Search())
    assert (alone.earliest_s, alone.time_s, alone.latest_s) == (11.91, 12.0, 12.09)
    assert picker.choose(quake(), [0], curve, Search(11, 16, 15.2, 0.3)).time_s == 15.0
    assert picker.choose(quake(), [0], curve, Search(20, 22, 21.0, 0.3)) is None


def test_an_s_follows_its_p_and_is_not_clipped():
    picker, curve = make_picker("S", "seisbench"), bells((P_S, 0.9), (S_S, 0.5))
    onset = picker.choose(quake(), [0, 1, 2], curve, whole("S"))
    assert (onset.time_s, onset.row) == (S_S, 2)
    clipped = replace(quake(), clipped=np.arange(3000) == 1810)
    assert picker.choose(clipped, [0, 1, 2], curve, whole("S")) is None


def test_without_the_extra_or_weights_the_config_says_so(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "seisbench", None)
    monkeypatch.setitem(sys.modules, "seisbench.models", None)
    with pytest.raises(InputError, match=r"pick_p.options: .*phasemill\[seisbench\]"):
        options_of(tmp_path, "instance")
    with pytest.raises(InputError, match=r"net/x\.pt do not exist"):
        options_of(tmp_path, "net/x")
    with pytest.raises(InputError, match="needs the option weights"):
        load_config(
            configure(tmp_path, stations=None, velocity_model=None, pick_s={"picker": "seisbench"})
        )


def test_wrong_models_and_weights_are_named(models, tmp_path):
    weights = untrained(models, tmp_path / "net")
    only_s = untrained(models, tmp_path / "only_s", classes=2, phases="NS")
    (tmp_path / "broken.pt").write_text("no weights")
    for message, options in {
        "did you mean PhaseNet": {"weights": weights, "model": "phasenet"},
        "GPD cannot load the weights": {"weights": weights, "model": "GPD"},
        "PhaseNet cannot load the weights": {"weights": "broken"},
        "no probability of P": {"weights": only_s},
        "have the checksum": {"weights": weights, "checksum": "0123"},
    }.items():
        with pytest.raises(InputError, match=message):
            options_of(tmp_path, **options)


def test_a_hub_name_is_found_in_seisbenchs_cache(models, tmp_path):
    cache = models.PhaseNet._model_path()
    cache.mkdir(parents=True, exist_ok=True)
    net = models.PhaseNet()
    net.save(cache / "cached", version_str="1")
    net.save(tmp_path / "net")
    with mock.patch.object(models.PhaseNet, "_remote_path", side_effect=AssertionError("no hub")):
        named = options_of(tmp_path, "cached")
    assert named == {"weights": "cached", "checksum": options_of(tmp_path, "net.pt")["checksum"]}


@pytest.mark.parametrize("kind", ["PhaseNet", "EQTransformer", "GPD"])
def test_a_batch_gives_what_seisbench_gives_each_record(models, tmp_path, kind):
    settings = {"phases": "PSN"} if kind == "GPD" else {}
    weights = untrained(models, tmp_path / "net", kind=kind, **settings)
    picker = make_picker("P", "seisbench", model=kind, weights=weights)
    gap = quake()
    gap.data[:, 1490:1510] = np.nan
    records = [quake(0), gap, quake(1, 40, 1), replace(quake(), data=1e-9 * quake().data)]
    model = picker.network.model
    with mock.patch.object(model, "annotate", wraps=model.annotate) as annotate:
        together = picker._evidences([(record, guided("P")) for record in records])
    assert annotate.call_count == 1 and together[1].curve is None
    for i in 0, 2:
        alone = picker._evidence(records[i], guided("P")).curve
        assert alone.times_s[0] < guided("P").start_s and guided("P").end_s < alone.times_s[-1]
        assert together[i].curve.probability == pytest.approx(alone.probability, abs=1e-4)
    assert together[3].curve.probability == pytest.approx(together[0].curve.probability, abs=1e-4)


def test_other_weights_under_the_same_name_are_picked_again(models, tmp_path):
    network = Network()
    replace(network, stations=network.stations[:4], events=network.events[:1]).write(tmp_path)
    for seed, results in (0, 1), (0, 1), (1, 2):
        untrained(models, tmp_path / "net", seed)
        picks = run_here(tmp_path, catalog="events.csv", pick_p=section("net")).table("picks")
        assert set(picks.picker[picks.phase == "P"]) == {"seisbench"}
        assert len(list(tmp_path.glob("results/stages/pick_p/*"))) == results


@pytest.mark.parametrize("phase", "PS")
@pytest.mark.parametrize("name", ["phasenet_volpick", "phasenet_instance"])
def test_published_weights_find_an_onset(models, shared, phase, name):
    picker = make_picker(phase, "seisbench", weights=str(shared / "data/models" / name))
    for record in quake(), quake(1, 250), replace(quake(), data=1e-9 * quake().data):
        for search in guided(phase), whole(phase):
            assert picker.pick(record, search).time_s == pytest.approx(TRUE_S[phase], abs=0.15)


def test_published_weights_pick_a_network(models, shared, tmp_path):
    network, chosen = (
        Network().write(tmp_path),
        section(str(shared / "data/models/phasenet_volpick")),
    )
    results = run_here(tmp_path, catalog="events.csv", pick_p=chosen, pick_s=chosen)
    assert (network.errors_s(usable(results)).abs() < 0.2).mean() > 0.85
