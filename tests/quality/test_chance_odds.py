"""What tells a weak event from onsets that line up by chance."""

import numpy as np
import pytest

from phasemill.quality.chance_odds import amplitude_scatter, event_log_odds, paired_stations


def test_a_station_counts_as_paired_by_the_product_of_its_two_probabilities():
    stations, probability = np.array([0, 1, 2, 0, 2]), np.array([0.9, 1.0, np.nan, 0.5, np.nan])
    assert paired_stations(stations, probability) == pytest.approx(0.9 * 0.5 + 0.8 * 0.8)
    assert paired_stations(stations[:3], probability[:3]) == 0


def test_sizes_that_fall_with_distance_and_come_in_pairs_pass_where_others_fail():
    length_km, is_s = np.tile([10.0, 20, 30, 40, 50], 2), np.repeat([0, 1], 5)
    falling = amplitude_scatter(200 / length_km, length_km, is_s)
    unrelated = amplitude_scatter(np.tile([2.0, 40, 3, 25, 2], 2), length_km, is_s)
    assert event_log_odds(7, 10, falling, 3, 8) > 0
    assert event_log_odds(7, 10, falling, 0, 8) < 0
    assert event_log_odds(7, 10, unrelated, 3, 8) < 0
