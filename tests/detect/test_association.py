"""The grid, coincidence and association, on triggers made from straight rays."""

from functools import partial

import numpy as np
import pytest

from phasemill.core.errors import InputError
from phasemill.detect import association, evidence
from phasemill.detect.association import GridAssociation
from phasemill.detect.base import NetworkTriggers
from phasemill.detect.coincidence import Coincidence, chance_rates_hz
from phasemill.detect.grid import make_grid
from phasemill.detect.settings import DetectSettings
from phasemill.detect.triggers.base import Triggers

SETTINGS = DetectSettings()
SPEEDS_KM_S = {"P": 6.0, "S": 3.5}
STATIONS_KM = np.random.default_rng(2).uniform((-25, -25, -1), (25, 25, 0), (12, 3))
DURATION_S = 1800.0


def straight(phase, distance_km, depth_km, elevation_m):
    return np.hypot(distance_km, depth_km + elevation_m / 1000) / SPEEDS_KM_S[phase]


def arrivals_s(event, phase):
    """An event is km east, north and down, and its origin time."""
    return event[3] + np.linalg.norm(STATIONS_KM - event[:3], axis=1) / SPEEDS_KM_S[phase]


@pytest.fixture(scope="module")
def grid():
    return make_grid(STATIONS_KM, straight, SETTINGS)


def network(events, grid=None, noise_hz=1 / 60, seed=0, dead=()):
    random, triggers, spans_s = np.random.default_rng(seed), [], []
    for station in range(len(STATIONS_KM)):
        rows = [
            (time_s, 1 + random.exponential(0.15), random.uniform(0.2, 0.8))
            for time_s in random.uniform(0, DURATION_S, round(noise_hz * DURATION_S))
        ]
        rows += [
            (arrivals_s(event, phase)[station] + random.normal(0, 0.05), 4.0, p_share)
            for event in events
            for phase, p_share in (("P", 0.8), ("S", 0.2))
        ]
        kept = slice(0 if station in dead else None)
        triggers.append(Triggers(*np.reshape(sorted(rows), (-1, 3))[kept].T.copy()))
        spans_s.append(np.array([[0.0, DURATION_S]])[kept])
    return NetworkTriggers(triggers, spans_s, None, grid)


def assert_found(candidates, events, grid):
    assert len(candidates) == len(events)
    for candidate, event in zip(candidates, events, strict=True):
        assert candidate.time_s == pytest.approx(event[3], abs=0.8)
        assert np.linalg.norm(candidate.cell.centre_km[:2] - event[:2]) < 4


def test_cells_fill_the_volume_once_and_are_finest_among_the_stations(grid):
    points_km = np.random.default_rng(0).uniform((-55, -55, 0), (55, 55, 32), (150, 3))
    holding = np.abs(points_km[:, None] - grid.nodes_km).max(axis=2) < grid.cell_km / 2
    assert set(holding.sum(axis=1)) == {1}
    from_middle_km = np.linalg.norm(grid.nodes_km, axis=1)
    assert grid.cell_km.min() >= SETTINGS.min_spacing_km
    assert grid.cell_km[from_middle_km < 15].max() < grid.cell_km[from_middle_km > 80].min()


def test_grid_times_are_those_of_the_rays_with_each_stations_delay():
    grid = make_grid(STATIONS_KM, straight, DetectSettings(min_spacing_km=4))
    length_km = np.linalg.norm(grid.nodes_km[:, None] - STATIONS_KM, axis=2)
    assert np.array_equal(grid.nearest(5), length_km.argsort(axis=1)[:, :5])
    assert np.allclose(grid.times("S"), length_km / 3.5)
    assert np.allclose(grid.times_from("P", 7), length_km[7] / 6)


def test_a_grid_beyond_the_limit_is_refused_with_advice(monkeypatch):
    astray_km = np.vstack([STATIONS_KM, [9000, 9000, 0]])
    with pytest.raises(InputError, match="check the station coordinates"):
        make_grid(astray_km, straight, DetectSettings.for_preset("micro"))
    monkeypatch.setattr("phasemill.detect.grid.MAX_NODES", 1000)
    with pytest.raises(InputError, match="over 1,000 nodes"):
        make_grid(STATIONS_KM, straight, SETTINGS)


@pytest.mark.parametrize("lag_s", [0.9, 2.5, 6.0])
def test_overlapping_events_are_separated_and_each_found_once(grid, lag_s):
    events = np.array([(-14, 9, 6, 300), (13, -11, 10, 300 + lag_s), (2, 3, 4, 900)])
    candidates = GridAssociation().find(network(events, grid), SETTINGS)
    assert_found(candidates, events, grid)


@pytest.mark.parametrize("listening", [8, 24])
def test_giving_up_on_trials_that_cannot_win_changes_no_candidate(grid, monkeypatch, listening):
    random = np.random.default_rng(0)
    swarm = random.uniform((-20, -20, 2, 100), (20, 20, 12, 700), (12, 4))
    events = np.vstack([swarm, [(160, 90, 10, 1000), (10, 0, 140, 1400)]])
    triggers = network(events, grid, noise_hz=1 / 20)
    monkeypatch.setattr(association, "_LISTENING", listening)
    found = GridAssociation().find(triggers, SETTINGS)
    assert sum(np.linalg.norm(c.cell.centre_km) > 100 for c in found) == 2

    def in_full(board, moveouts, nodes, origins_s, min_stations, least, most):
        return evidence.best_source(
            board, moveouts, nodes, origins_s, min_stations, least, most + 1e3
        )

    monkeypatch.setattr(association, "best_source", in_full)
    monkeypatch.setattr(association._Round, "least_crowding", lambda *_: 0.0)
    assert found == GridAssociation().find(triggers, SETTINGS)


def test_dead_stations_do_not_count_against_an_event(grid):
    event = np.array([2.0, 3.0, 6.0, 500.0])
    nearest = arrivals_s(event, "P").argsort()[:6].tolist()
    assert_found(
        GridAssociation().find(network([event], grid, dead=nearest), SETTINGS), [event], grid
    )


@pytest.mark.parametrize("detector", [GridAssociation(), Coincidence()], ids=repr)
@pytest.mark.parametrize(("noise_hz", "most"), [(0, 0), (1 / 300, 1), (1 / 10, 4)])
def test_noise_gives_next_to_nothing_and_nothing_like_an_event(grid, detector, noise_hz, most):
    """Candidates are not yet events: picking has the last word on them."""
    real = detector.find(network([np.array([2, 3, 6, 500])], grid, noise_hz), SETTINGS)
    scores = [c.score for c in detector.find(network([], grid, noise_hz), SETTINGS)]
    assert len(scores) <= most
    assert max(scores, default=0) < max(c.score for c in real) / 2


def test_coincidence_finds_each_event_once_from_its_first_arrivals():
    events = np.array([(0, 0, 6, 300), (13, -11, 10, 340), (-20, 5, 4, 900)])
    candidates = Coincidence().find(network(events, noise_hz=1 / 300), SETTINGS)
    assert [c.cell for c in candidates] == [None] * 3
    for candidate, event in zip(candidates, events, strict=True):
        assert candidate.time_s == pytest.approx(arrivals_s(event, "P").min(), abs=2.5)


def test_coincidence_needs_its_number_of_stations():
    five_alive = network([np.array([0, 0, 20, 300])], noise_hz=0, dead=range(7))
    assert len(Coincidence().find(five_alive, DetectSettings(min_stations=5))) == 1
    assert not Coincidence().find(five_alive, DetectSettings(min_stations=6))


def test_chance_rates_count_only_triggers_about_as_strong():
    time_s, strength = np.arange(0.5, 1000, 5), np.ones(200)
    strength[100] = 9.0
    rates_hz = chance_rates_hz(time_s, strength, np.array([[0.0, 1000.0]]))
    assert rates_hz[50] == pytest.approx(1 / 5, rel=0.05)
    assert rates_hz[100] < rates_hz[50] / 30


def plain_odds(board, station_of, moveouts, node, origin_s, min_stations):
    """The sum that `best_source` makes, over all triggers and without its shortcuts."""
    totals, seen = [0.0], [0]
    for rank, station in enumerate(moveouts.station[node]):
        odds, taken = [], -1
        for phase, miss in enumerate((evidence._LOG_MISS_P, evidence._LOG_MISS_S)):
            due_s, sigma_s = origin_s + moveouts.travel_s[node, rank, phase], 0.25
            misfits = (board.time_s - due_s) / sigma_s
            fits = board.gain[:, phase] - np.log(sigma_s) - misfits**2 / 2
            free = (station_of == station) & (np.arange(len(fits)) != taken)
            fits[~free | (np.abs(misfits) >= evidence.REACH_SIGMAS)] = -np.inf
            taken = fits.argmax() if fits.max() > miss else -1
            odds.append(max(fits.max(), miss) if board.working[station, int(due_s)] else 0.0)
        second = evidence._SECOND_PHASE if min(odds) > 0 else 1.0
        totals.append(totals[-1] + max(odds) + second * min(odds))
        seen.append(seen[-1] + (max(odds) > 0))
        if totals[-1] < max(totals) - evidence._HOPELESS:
            break
    return max((t for t, n in zip(totals, seen, strict=True) if n >= min_stations), default=-np.inf)


def test_the_kernel_finds_the_source_that_plain_sums_do():
    random = np.random.default_rng(0)
    times_s = np.column_stack([np.sort(random.uniform(0, 30, (6, 25))), np.full(6, np.inf)])
    first_from = [26 * i + np.searchsorted(row, np.arange(40)) for i, row in enumerate(times_s)]
    working = np.ones((6, 40), bool)
    working[2] = False
    gains = random.uniform(-1, 2, (times_s.size, 2))
    board = evidence.TriggerArrays(times_s.ravel(), gains, np.array(first_from, "i4"), working)
    stations = random.permuted(np.tile(np.arange(6, dtype="i4"), (40, 1)), axis=1)
    travel_s = (np.sort(random.uniform(0.3, 6, (40, 6)))[..., None] * [1, 1.7]).astype("f4")
    sigma_s = np.full_like(travel_s, 0.25)
    moveouts = evidence.Moveouts(stations, travel_s, sigma_s, np.log(sigma_s))
    for nodes in np.arange(40, dtype="i4").reshape(8, 5):
        origins_s = random.uniform(1, 18, 5)
        expected = [
            plain_odds(board, np.repeat(np.arange(6), 26), moveouts, *trial, 3)
            for trial in zip(nodes, origins_s, strict=True)
        ]
        windows = evidence.arrival_windows(moveouts, nodes, 20 - origins_s, 6)
        most = evidence.ceilings(board, windows, 20.0)
        assert most.sum() >= max(expected)
        search = partial(evidence.best_source, board, moveouts, nodes, origins_s, 3)
        for least in -np.inf, max(expected) - 0.01:
            odds, best, _ = search(least, most)
            assert (odds, best) == pytest.approx((max(expected), np.argmax(expected)), abs=1e-4)
        assert search(max(expected) + 0.01, most)[1] == -1
