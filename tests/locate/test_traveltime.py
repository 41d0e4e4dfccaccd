"""Travel times against closed forms and against Fermat's principle."""

import numpy as np
import pytest
from scipy.optimize import minimize

from phasemill.core.velocity import DEFAULT_MODEL, STEP_RATIO, VelocityModel
from phasemill.locate.traveltime import TravelTimes


def layers(tops_km, vp_km_s):
    return TravelTimes(VelocityModel(tops_km, vp_km_s, tuple(v / 1.75 for v in vp_km_s)))


MODELS = {
    "rising": ((0.0, 2.0, 10.0, 30.0), (3.5, 5.6, 6.3, 8.0)),
    "low-velocity layer": ((0.0, 4.0, 9.0, 16.0, 30.0), (5.0, 6.2, 4.6, 5.9, 7.9)),
    "fast lid": ((0.0, 1.0, 6.0), (6.0, 3.0, 5.0)),
}


def fermat_s(tops_km, speeds, distance_km, source_km, receiver_km):
    """The least time over where a path crosses each interface.

    Paths go straight between the two depths, or down to run along an interface.
    """
    edges = np.array([-np.inf, *tops_km[1:], np.inf])

    def heights(upper, lower):
        return np.clip(np.minimum(edges[1:], lower) - np.maximum(edges[:-1], upper), 0, None)

    def least(heights_km, along_speed=None):
        h, v = heights_km[heights_km > 0], np.array(speeds)[heights_km > 0]
        if along_speed:
            h, v = np.append(h, 1e-9), np.append(v, along_speed)
        return minimize(
            lambda x: (np.sum(np.hypot(h, x) / v), x / np.hypot(h, x) / v),
            np.full(len(h), distance_km / len(h)),
            jac=True,
            bounds=[(0, None)] * len(h),
            constraints={"type": "eq", "fun": lambda x: x.sum() - distance_km},
            tol=1e-10,
        ).fun

    upper, lower = sorted((source_km, receiver_km))
    deeper = [
        least(heights(upper, top) + heights(lower, top), speed)
        for top, speed in zip(tops_km[1:], speeds[1:], strict=True)
        if top > lower
    ]
    return min([least(heights(upper, lower)), *deeper])


@pytest.mark.parametrize("elevation_m", [0.0, 2500.0, -800.0, -4000.0, -7000.0, -9000.0])
def test_rays_are_straight_in_a_half_space_whether_the_receiver_is_high_or_deep(elevation_m):
    times, distance_km = layers((0.0,), (6.0,)), np.array([0.0, 0.3, 12.0, 250.0])
    up_km = 7.0 + elevation_m / 1000
    rays = times.rays("P", distance_km, 7.0, elevation_m)
    assert rays.time_s == pytest.approx(np.hypot(distance_km, up_km) / 6)
    assert rays.takeoff_deg[1:] == pytest.approx(np.degrees(np.arctan2(distance_km, -up_km))[1:])
    assert times.time("S", distance_km, 7.0, elevation_m) == pytest.approx(1.75 * rays.time_s)


def test_the_head_wave_has_the_textbook_time_and_no_earlier_start():
    times, distance_km = layers((0.0, 30.0), (6.0, 8.0)), np.arange(0.0, 400, 7)
    legs_km = (30 - 10) + (30 + 1.5)
    head_s = distance_km / 8 + legs_km * np.sqrt(6.0**-2 - 8.0**-2)
    first_s = np.minimum(np.hypot(distance_km, 11.5) / 6, head_s)
    assert times.time("P", distance_km, 10.0, 1500.0) == pytest.approx(first_s)
    critical_km = legs_km * np.tan(np.arcsin(6 / 8))
    assert np.isinf(times.branches("P", critical_km - 0.1, 10.0, 1500.0)[1])
    assert np.isfinite(times.branches("P", critical_km + 0.1, 10.0, 1500.0)[1])


@pytest.mark.parametrize("name", MODELS)
def test_first_arrivals_are_the_paths_of_least_time(name):
    random, times = np.random.default_rng(0), layers(*MODELS[name])
    for _ in range(25):
        distance_km, depth_km = 10 ** random.uniform(-0.5, 2.4), random.uniform(-0.5, 35)
        receiver_km = random.choice([-1.2, 0.0, 0.6, 3.0])
        found_s = times.time("P", distance_km, depth_km, -1000 * receiver_km)
        least_s = fermat_s(*MODELS[name], distance_km, depth_km, receiver_km)
        assert found_s == pytest.approx(least_s, abs=1e-3)


@pytest.mark.parametrize("name", MODELS)
def test_slopes_are_those_of_the_times(name):
    times, random, h = layers(*MODELS[name]), np.random.default_rng(1), 1e-3
    x, z = random.uniform(1, 200, 60), random.uniform(0.1, 35, 60)
    rays = times.rays("S", x, z, 400.0)
    for slope, dx, dz in ((rays.horizontal_s_km, h, 0), (rays.vertical_s_km, 0, h)):
        rise_s = times.time("S", x + dx, z + dz, 400.0) - times.time("S", x - dx, z - dz, 400.0)
        assert slope == pytest.approx(rise_s / (2 * h), abs=2e-3)


@pytest.mark.parametrize("name", MODELS)
def test_times_do_not_jump_where_a_source_crosses_an_interface(name):
    times, distance_km = layers(*MODELS[name]), np.array([[0.0], [5.0], [60.0], [300.0]])
    for top_km in MODELS[name][0]:
        across_s = times.time("P", distance_km, top_km + np.array([-1e-4, 0, 1e-4]))
        assert np.ptp(across_s, axis=1).max() < 1e-3


@pytest.mark.parametrize(
    ("v0", "slope", "reach_km"), [(4, 0.1, 120), (1.5, 1, 10), (6, 0.005, 250)]
)
def test_a_gradient_has_the_times_of_circular_rays(v0, slope, reach_km):
    bottom_km, random = reach_km / 2, np.random.default_rng(2)
    nodes = [(z, v0 + slope * z, (v0 + slope * z) / 1.75) for z in (0, bottom_km)]
    x, z = random.uniform(0, reach_km, 2000), random.uniform(0, reach_km / 6, 2000)
    exact_s = np.arccosh(1 + slope**2 * (x**2 + z**2) / (2 * v0 * (v0 + slope * z))) / slope
    error = np.abs(TravelTimes(VelocityModel.from_nodes(nodes)).time("P", x, z) / exact_s - 1)
    assert error.max() < 0.01
    assert np.median(error) < 0.001


def shot_s(depths_km, speeds, distance_km, source_km, receiver_km):
    """The earliest of a fan of rays, each summed from its circular arcs between the nodes."""
    p = np.linspace(1e-4, 1 / min(speeds), 4000)[:, None]

    def leg(upper_km, lower_km):
        """Distance and time from one depth down to another or to the turn, and where it turned."""
        inner = depths_km[(upper_km < depths_km) & (depths_km < lower_km)]
        z = np.r_[upper_km, inner, lower_km]
        v = np.interp(z, depths_km, speeds)
        slope, on_way = np.diff(v) / np.diff(z), p * np.maximum.accumulate(v)[:-1] < 1
        turned, v = p[:, 0] * v.max() >= 1, np.minimum(v, 1 / p)
        cosine = np.sqrt(np.maximum(1 - (p * v) ** 2, 0))
        x = -np.diff(cosine) / (p * slope) * on_way
        t = np.diff(np.log(v / (1 + cosine))) / slope * on_way
        return x.sum(axis=1), t.sum(axis=1), turned

    up_x, up_t, turned_above = leg(receiver_km, source_km)
    down_x, down_t, turned = leg(source_km, depths_km[-1])
    up = np.c_[up_x, up_t, p][~turned_above]
    down = np.c_[up_x + 2 * down_x, up_t + 2 * down_t, p][turned & ~turned_above]
    x, t, slowness = np.vstack([up, down[::-1]]).T
    arrives = np.diff(np.sign(x - distance_km), append=np.sign(x[-1] - distance_km)) != 0
    # A shadow is reached by running on along the depth at which a ray is level.
    runs_on = (np.arange(len(x)) >= len(up) - 1) & (x < distance_km)
    return min((t + slowness * (distance_km - x))[arrives | runs_on])


@pytest.mark.parametrize(
    "nodes",
    [
        [
            (-2, 2.6, 1.3),
            (1, 4.9, 2.7),
            (5, 6.3, 3.6),
            (24, 6.9, 3.9),
            (26, 7.8, 4.4),
            (90, 8.2, 4.6),
        ],
        [(-2, 4.5, 2.6), (6, 6.1, 3.5), (9, 5.2, 2.8), (14, 6.4, 3.7), (90, 8.2, 4.6)],
    ],
    ids=["steep top and Moho", "low-velocity zone"],
)
def test_gradients_between_many_nodes_have_the_times_of_shot_rays(nodes):
    random, times = np.random.default_rng(3), TravelTimes(VelocityModel.from_nodes(nodes))
    depths_km, *speeds = np.transpose(nodes)
    errors = []
    for number in range(60):
        distance_km, source_km = 10 ** random.uniform(0, 2.2), random.uniform(0.6, 30)
        receiver_km = random.uniform(-1.8, 0.5)
        exact_s = shot_s(depths_km, speeds[number % 2], distance_km, source_km, receiver_km)
        found_s = times.time("PS"[number % 2], distance_km, source_km, -1000 * receiver_km)
        errors.append(abs(found_s / exact_s - 1))
    assert max(errors) < STEP_RATIO / 2  # by so much a thin layer may miss a peak in speed
    assert np.median(errors) < 0.0005


@pytest.mark.parametrize(
    ("distance_km", "depth_km", "share"),
    [(300, 150, 0.015), (200, 690, 0.01), (1500, 10, 0.02), (1500, 600, 0.06)],
)
def test_the_mantle_gives_nearly_the_times_of_a_round_earth(distance_km, depth_km, share):
    from obspy.taup import TauPyModel

    arrivals = TauPyModel("iasp91").get_travel_times(depth_km, distance_km / 111.195, ["p", "P"])
    flat_s = TravelTimes(DEFAULT_MODEL.with_mantle()).time("P", distance_km, depth_km)
    assert flat_s == pytest.approx(arrivals[0].time, rel=share)


def test_the_mantle_leaves_a_model_as_it_is_and_is_never_slower():
    uniform = VelocityModel((0.0,), (3.9,), (2.0,)).with_mantle()
    assert (uniform.lines()[0], uniform.top_km[1]) == ((0, 3.9, 2), 120)
    assert uniform.with_mantle() == uniform
    slab = VelocityModel((0.0, 200.0), (6.0, 8.8), (3.5, 5.0)).with_mantle()
    assert (np.diff([slab.top_km, slab.vp_km_s, slab.vs_km_s]) >= 0).all()
    assert slab.vp_km_s[-1] > 11
