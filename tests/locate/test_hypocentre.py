"""The locator on straight rays, whose times the tests work out themselves."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from phasemill.core.velocity import VelocityModel
from phasemill.locate.hypocentre import DepthRange, LocationProblem, Prior, azimuthal_gap_deg
from phasemill.locate.posterior import Posterior
from phasemill.locate.receivers import Receivers
from phasemill.locate.traveltime import TravelTimes
from phasemill.quality.jackknife import left_out_sigmas

TRUTH = np.array([3.0, -2.0, 8.0, 0.7])
STATIONS_KM = np.tile(
    np.random.default_rng(0).uniform((-25, -25, -1), (25, 25, 0), (10, 3)), (2, 1)
)
SPEEDS_KM_S = np.repeat([6.0, 3.5], 10)
SIGMA_S = 0.05
EVERY = np.arange(20)
TIMES = TravelTimes(VelocityModel((0.0,), (6.0,), (3.5,)))


def forward(source, picks=EVERY):
    offsets_km = source[:3] - STATIONS_KM[picks]
    length_km = np.linalg.norm(offsets_km, axis=1)
    slopes = offsets_km / (length_km * SPEEDS_KM_S[picks])[:, None]
    return source[3] + length_km / SPEEDS_KM_S[picks], np.column_stack([slopes, length_km * 0 + 1])


def problem(time_s, picks=EVERY, deepest_km=40.0, speed_error=1e-6):
    start = np.array([-6.0, 5.0, 15.0, 0.0, 0.0, 0.0])
    return LocationProblem(
        Receivers(TIMES, STATIONS_KM[picks], picks // 10, np.zeros(len(picks))),
        time_s[picks],
        np.full(len(picks), SIGMA_S),
        start,
        Prior(start, np.array([50.0, 50.0, 30.0, 50.0, speed_error, speed_error])),
        DepthRange(0.0, 0.0, deepest_km),
    )


def locate(time_s, **keys):
    return problem(time_s, **keys).solve()


def noisy(seed, sigma_s=SIGMA_S):
    return forward(TRUTH)[0] + np.random.default_rng(seed).normal(0, sigma_s, 20)


def test_exact_times_give_the_source_and_the_covariance_of_least_squares():
    time_s, slopes = forward(TRUTH)
    solution = locate(time_s)
    assert solution.source[:4] == pytest.approx(TRUTH, abs=0.02)
    expected = SIGMA_S**2 * np.linalg.inv(slopes.T @ slopes)
    assert solution.covariance[:4, :4] == pytest.approx(expected, rel=0.02, abs=1e-5)
    assert solution.leverage.sum() == pytest.approx(4, abs=0.01)


@pytest.mark.parametrize("wrong_s", [1.0, -3.0, 20.0])
def test_a_fifth_of_the_picks_cannot_drag_it_as_they_do_least_squares(wrong_s):
    ours_km, plain_km = [], []
    for seed in range(30):
        time_s = noisy(seed)
        time_s[np.random.default_rng(seed).choice(20, 4, replace=False)] += wrong_s
        plain = least_squares(lambda source, t=time_s: forward(source)[0] - t, TRUTH).x
        ours_km.append(np.linalg.norm(locate(time_s).source[:3] - TRUTH[:3]))
        plain_km.append(np.linalg.norm((plain - TRUTH)[:3]))
    # Wrong picks at all of the nearest stations can still pass for another depth.
    assert np.quantile(ours_km, 0.85) < 0.8
    assert np.median(plain_km) > 1.5


@pytest.mark.parametrize(("understated", "slack"), [(1.0, 0.08), (2.5, 0.2)])
def test_errors_cover_the_truth_about_as_often_as_they_should(understated, slack):
    solutions = [locate(noisy(seed, understated * SIGMA_S)) for seed in range(200)]
    sigmas = np.abs([(s.source[:4] - TRUTH) / np.diag(s.covariance)[:4] ** 0.5 for s in solutions])
    assert (sigmas < 1).mean() == pytest.approx(0.68, abs=slack)
    assert (sigmas < 2).mean() == pytest.approx(0.95, abs=slack)


def test_wrong_speeds_are_found_with_the_source():
    travel_s = (forward(TRUTH)[0] - TRUTH[3]) * np.repeat([1.2, 1.2 * 1.1], 10)
    source = problem(TRUTH[3] + travel_s, speed_error=0.3).solve().source
    assert source[:4] == pytest.approx(TRUTH, abs=0.15)
    assert np.exp(source[4:]) == pytest.approx([1.2, 1.1], abs=0.01)


@pytest.mark.parametrize("depth_km", [0.5, 8.0])
def test_the_posterior_has_the_spread_of_a_sum_over_the_whole_volume(depth_km):
    """Near the surface the slopes vanish, and errors from them alone would be far too large."""
    picks, truth = np.array([0, 1, 2, 3, 4, 10, 11]), np.r_[TRUTH[:2], depth_km, TRUTH[3]]
    located = problem(forward(truth)[0], picks)
    best = located.solve()
    found = Posterior(located, [best], 0.0).covariance(best.source)

    offsets_km = np.mgrid[-2:2:41j, -2:2:41j, 0:16:161j].reshape(3, -1).T
    points_km = offsets_km + np.r_[TRUTH[:2], 0]
    length_km = np.linalg.norm(points_km[:, None] - STATIONS_KM[picks], axis=2)
    late_s = located.time_s - length_km / SPEEDS_KM_S[picks]
    mass = np.exp(-len(picks) / 2 * late_s.var(axis=1) / (SIGMA_S * located.own_scale(best)) ** 2)
    summed = np.average((points_km - best.source[:3]) ** 2, axis=0, weights=mass)
    assert np.sqrt(np.diag(found)[:3]) == pytest.approx(np.sqrt(summed), rel=0.3)


def test_the_depth_stays_within_its_bounds():
    source = locate(forward(TRUTH)[0], deepest_km=6.0).source
    assert source[2] == 6.0
    assert source[:2] == pytest.approx(TRUTH[:2], abs=0.5)


def test_the_jackknife_equals_locating_again_without_each_pick():
    time_s, slopes = forward(TRUTH)
    errors_s, expected = noisy(3) - time_s, []
    for pick in EVERY:
        others = np.delete(slopes, pick, axis=0)
        shift = np.linalg.lstsq(others, np.delete(errors_s, pick))[0]
        spread = np.sqrt(1 + slopes[pick] @ np.linalg.inv(others.T @ others) @ slopes[pick])
        expected.append(abs(errors_s[pick] - slopes[pick] @ shift) / (SIGMA_S * spread))
    residual_s = errors_s - slopes @ np.linalg.lstsq(slopes, errors_s)[0]
    found = left_out_sigmas(residual_s, np.full(20, SIGMA_S), locate(time_s).leverage)
    assert found == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(
    ("azimuths", "gap"), [([350, 10, 100], 250), ([100, 170, 250], 210), ([42], 360)]
)
def test_the_gap_may_span_north(azimuths, gap):
    assert azimuthal_gap_deg(np.array(azimuths)) == gap
