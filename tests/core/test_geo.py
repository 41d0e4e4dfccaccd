import numpy as np
import pytest

from phasemill.core.geo import Plane, bearings

EQUATOR_KM_PER_DEGREE = 6378.137 * np.pi / 180
POLE_KM_PER_DEGREE = 6399.5936 * np.pi / 180  # the ellipsoid's curvature there, a * a / b
CENTRES = [(45, 10), (-17, 179.99), (0, -180), (89.95, 40), (-90, 0)]


def chords_km(latitudes, longitudes):
    """Between all points, through the ellipsoid."""
    phi, lam, e2 = np.radians(latitudes), np.radians(longitudes), 0.00669438
    radius = 6378.137 / np.sqrt(1 - e2 * np.sin(phi) ** 2)
    xyz = radius * [np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), (1 - e2) * np.sin(phi)]
    return np.linalg.norm(xyz[:, :, None] - xyz[:, None], axis=0)


def test_bearings_take_the_short_way_over_the_180th_meridian_and_the_pole():
    assert np.ravel(bearings(0, 179.5, 0, -179.5)) == pytest.approx(
        [EQUATOR_KM_PER_DEGREE, 90, 270]
    )
    distance_km, azimuth, back = np.ravel(bearings(89.9, 30, 89.9, -150))
    assert distance_km == pytest.approx(0.2 * POLE_KM_PER_DEGREE)
    assert np.cos(np.radians([azimuth, back])) == pytest.approx(1)


def test_x_is_east_and_y_is_north():
    x_km, y_km = Plane(0, 179.9).to_km([0, 0.1], [-179.9, 179.9])
    assert x_km == pytest.approx([0.2 * EQUATOR_KM_PER_DEGREE, 0], abs=1e-6)
    assert y_km == pytest.approx([0, 11.057], abs=1e-3)


@pytest.mark.parametrize("centre", CENTRES)
def test_the_map_keeps_distances_and_can_be_undone_anywhere(centre):
    plane, points_km = Plane(*centre), np.random.default_rng(0).uniform(-60, 60, (12, 2))
    latitudes, longitudes = np.array([plane.to_degrees(*point) for point in points_km]).T
    assert np.abs(longitudes).max() <= 180
    assert np.transpose(plane.to_km(latitudes, longitudes)) == pytest.approx(points_km, abs=1e-6)
    on_map_km = np.linalg.norm(points_km[:, None] - points_km, axis=2)
    assert chords_km(latitudes, longitudes) == pytest.approx(on_map_km, abs=0.01)


def test_the_middle_of_a_network_lies_among_its_stations():
    across = Plane.around([10, 10], [179, -179])
    assert (across.latitude, abs(across.longitude)) == pytest.approx((10, 180), abs=0.01)
    assert Plane.around([-89] * 3, [0, 120, -120]).latitude == pytest.approx(-90)
