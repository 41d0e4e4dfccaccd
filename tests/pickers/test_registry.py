import subprocess
import sys

import pytest
from pickers.quakes import quake

from phasemill.core.errors import InputError
from phasemill.pickers import registry
from phasemill.pickers.base import Search

PLUG_IN = '''
from phasemill.pickers.base import Onset, Picker

class Middle(Picker):
    """Always the middle."""

    width_s: float = 1.0

    def pick(self, record, search):
        middle_s = record.duration_s / 2
        return Onset(middle_s, middle_s - self.width_s, middle_s + self.width_s)
'''


@pytest.fixture
def other_package(tmp_path, monkeypatch):
    (tmp_path / "other_pickers.py").write_text(PLUG_IN)
    metadata = tmp_path / "other_pickers-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: other-pickers\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text(
        "[phasemill.p_pickers]\nmiddle = other_pickers:Middle\naic = other_pickers:Middle\n"
        "broken = no_such_module:Picker\nplain = other_pickers:Onset\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    registry._added.cache_clear()
    yield
    registry._added.cache_clear()


def test_another_package_adds_a_picker(other_package):
    assert "middle" in registry.picker_names("P")
    assert "middle" not in registry.picker_names("S")
    assert registry.make_picker("P", "middle", width_s=2).pick(quake(), Search()).earliest_s == 13
    assert registry.picker_class("P", "aic").__name__ == "Aic"


@pytest.mark.parametrize(("name", "message"), [("broken", "does not load"), ("plain", "subclass")])
def test_a_faulty_plug_in_is_named(other_package, name, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        registry.make_picker("P", name)


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("kurtosys", {}, "no P picker 'kurtosys'; did you mean 'kurtosis'"),
        ("diehl", {}, "no P picker 'diehl'"),
        ("aic", {"preset": "regonal"}, "did you mean 'regional'"),
        ("allen", {"treshold": 3}, "did you mean 'threshold'"),
        ("allen", {"sta_s": -1}, "sta_s: Input should be greater than 0"),
        ("kurtosis", {"fine_band_hz": (9, 2)}, "fine_band_hz must give the lower corner first"),
        ("wavelet_aic", {"wavelet": "morl"}, "not a discrete wavelet"),
    ],
)
def test_a_mistake_gets_one_line(name, options, message):
    with pytest.raises(InputError, match=message) as caught:
        registry.make_picker("P", name, **options)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("published", ["false", "no", False])
def test_published_off_in_any_spelling_is_the_default(published):
    assert registry.make_picker("P", "allen", published=published) == registry.make_picker(
        "P", "allen"
    )


def test_names_are_listed_without_loading_numpy():
    code = "import sys, phasemill.pickers.registry as r; r.picker_names('P'); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "phasemill.pickers.registry" in modules
    assert "numpy" not in modules
