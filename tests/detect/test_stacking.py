import numpy as np
import pytest

from phasemill.core.errors import InputError
from phasemill.detect import stacking
from phasemill.detect.base import NetworkTriggers
from phasemill.detect.correlation import EnvelopeCorrelation
from phasemill.detect.grid import make_grid
from phasemill.detect.registry import detector_class
from phasemill.detect.scanning import SourceScanning
from phasemill.detect.settings import DetectSettings
from phasemill.detect.triggers.base import Energy

RATE = 10.0
T = np.arange(6000) / RATE
SETTINGS = DetectSettings(margin_km=10, max_depth_km=16, min_spacing_km=2)
STATIONS_KM = np.array([(x, y, 0.0) for x in (-20, 0, 20) for y in (-20, 0, 20)])
EVENTS = [(200.0, (6.0, -9.0, 8.0)), (230.0, (-12.0, 11.0, 5.0))]
METHODS = pytest.mark.parametrize("name", ["scanning", "correlation"])


def straight_ray(phase, distance_km, depth_km, elevation_m):
    return np.hypot(distance_km, depth_km + elevation_m / 1000) / {"P": 6.0, "S": 3.5}[phase]


def energies(events):
    level = np.ones((len(STATIONS_KM), 2, 3, T.size))
    for origin_s, source_km in events:
        for station, km in enumerate(np.linalg.norm(STATIONS_KM - source_km, axis=1)):
            for speed, sizes in [(6.0, (60, 10)), (3.5, (60, 600))]:
                after_s = T - origin_s - km / speed
                shape = (after_s >= 0) * np.exp(-np.abs(after_s) / 0.7)
                level[station] += np.reshape(sizes, (2, 1, 1)) * shape
    return (level * np.random.default_rng(0).gamma(4, 1 / 4, level.shape)).astype(np.float32)


def detect(name, values):
    grid = make_grid(STATIONS_KM, straight_ray, SETTINGS)
    network = NetworkTriggers(
        [], [], lambda k: Energy(values[k], RATE, [(2, 6), (6, 16), (16, 40)]), grid
    )
    return [
        (c.time_s, np.array(c.cell.centre_km))
        for c in detector_class(name)().find(network, SETTINGS)
    ]


def assert_found(found, events):
    assert [time_s for time_s, _ in found] == pytest.approx([e[0] for e in events], abs=0.6)
    for (_, node_km), (_, source_km) in zip(found, events, strict=True):
        assert np.hypot(*(node_km - source_km)[:2]) < 4


def test_the_pruned_stack_equals_the_plain_sum(monkeypatch):
    monkeypatch.setattr(stacking, "CHUNK", 300)
    rng = np.random.default_rng(0)
    traces = 0.1 * rng.random((6, 1250)) + (rng.random((6, 1250)) > 0.995)
    rows, lags = rng.integers(0, 6, (40, 4)), rng.integers(0, 250, (40, 4))
    plain = np.array([traces[rows, t + lags].mean(axis=1) for t in range(1000)])
    best, where = stacking.best_stack(traces, rows, lags, 1, 0.5)
    bright = plain.max(axis=1) >= 0.5
    assert bright.any()
    np.testing.assert_allclose(best[:1000][bright], plain.max(axis=1)[bright], rtol=1e-6)
    assert np.array_equal(where[:1000][bright], plain.argmax(axis=1)[bright])
    assert (best[:1000][~bright] < 0.5).all()


def test_the_largest_amplitude_has_brightness_one():
    bands = np.ones((1, 600))
    bands[0, 300:305], bands[0, 350:355] = 10_000, 2500
    trace = SourceScanning().trace(bands, 5, 100)
    background = (95 + 5 * 100) / 100
    assert trace[[200, 300, 350]] == pytest.approx([0, 1, (50 - background) / (100 - background)])


def test_the_correlation_is_a_dot_product_with_the_master_pulse():
    method, bands = EnvelopeCorrelation(), energies(EVENTS)[0, 0].astype(float)
    master = np.zeros(T.size)
    master[2050:2055] = np.sin(np.radians([18, 54, 90, 126, 162]))
    expected = np.nan_to_num(method.envelope(bands, 5, 100)) @ master / master.sum()
    assert expected > 0.3
    assert method.trace(bands, 5, 100)[2050] == pytest.approx(expected)


@METHODS
def test_each_event_is_found_once_where_it_was(name):
    assert_found(detect(name, energies(EVENTS)), EVENTS)


@METHODS
def test_dead_stations_and_missing_horizontals_do_not_hide_an_event(name):
    values = energies(EVENTS[:1])
    values[[0, 2, 8]] = values[3, 1] = np.nan
    assert_found(detect(name, 1e-18 * values), EVENTS[:1])


@METHODS
def test_noise_and_one_loud_station_make_no_event(name):
    values = energies([])
    values[4, ..., 3000:3030] *= 1e8
    assert detect(name, values) == []


@METHODS
def test_coordinates_are_needed(name):
    with pytest.raises(InputError, match="needs station coordinates"):
        detector_class(name)().find(NetworkTriggers([], [], None, None), SETTINGS)
