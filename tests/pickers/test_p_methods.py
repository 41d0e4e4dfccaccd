"""Each P picker against its paper's formulas and cases, and against ObsPy."""

import numpy as np
import pytest
from obspy.signal.trigger import pk_baer, recursive_sta_lta
from pickers.quakes import P_S, S_S, changes, quake, single

from phasemill.dsp import moments
from phasemill.dsp.aic import variance_aic
from phasemill.dsp.butterworth import bandpass
from phasemill.pickers import allen, baer, les
from phasemill.pickers.ar_aic import ar_aic
from phasemill.pickers.base import Search
from phasemill.pickers.curve_length import curve_length
from phasemill.pickers.registry import make_picker


def published(name, **options):
    return make_picker("P", name, published=True, **options)


def noise(size=3000, seed=0):
    return np.random.default_rng(seed).normal(size=size)


def with_burst(trace, start, size, amplitude=30.0):
    trace[start : start + size] += amplitude * np.sin(2 * np.pi * 0.06 * np.arange(size))
    return trace


def window_of(picker, record):
    return picker.window(record, Search())


def test_stalta_is_equations_13_and_14_with_the_papers_constants():
    x = quake(duration_s=20.0).data[0]
    c1, c2, c3, c4 = 0.995, 0.02, 0.165, 0.00181
    level, cf = 0.0, [0.0]
    for step in np.diff(x):
        level = c1 * level + step
        cf.append(level**2 + (c2 * step / 0.01) ** 2)
    sta, lta, expected = 0.0, np.mean(cf[:552]), []
    for i, value in enumerate(cf):
        sta += c3 * (value - sta)
        lta += c4 * (value - lta) * (i >= 552)
        expected.append(sta / lta)
    ratio = published("stalta").curves(single(x), Search())["STA/LTA"]
    assert ratio[600:] == pytest.approx(expected[600:], rel=0.005)
    first = 600 + np.argmax(np.array(expected[600:]) > 10)
    assert published("stalta").pick(single(x), Search()).time_s == first / 100


def test_recursive_means_give_obspys_ratio_once_settled():
    x = noise()
    ratio = moments.recursive_mean(x**2, 1 / 10) / moments.recursive_mean(x**2, 1 / 100)
    assert ratio[2000:] == pytest.approx(recursive_sta_lta(x, 10, 100)[2000:], rel=1e-6)


def test_allens_envelope_is_the_formula():
    x = noise(50)
    dx = np.append(0, np.diff(x))
    expected = [
        x[i] ** 2 + sum(abs(x[: i + 1])) / sum(abs(dx[: i + 1])) * dx[i] ** 2 for i in range(1, 50)
    ]
    assert allen.envelope(x)[1:] == pytest.approx(expected)


def test_allens_signal_ends_when_quiet_crossings_reach_the_termination_number():
    x = np.tile([1.0, -1.0], 100)  # a crossing at every sample
    sta = np.where(np.arange(200) <= 21, 1000.0, 0.0)
    # M - 21 quiet crossings reach 3 + M / 3 at M = 36.
    assert allen.signal_end(x, sta, 0, 0.0, 1.0) == 36
    # The level M outgrows a constant STA of 9.5 after 9 crossings: M - 9 = 3 + M / 3 at M = 18.
    assert allen.signal_end(x, np.full(200, 9.5), 0, 0.0, 1.0) == 18


@pytest.mark.parametrize("name", ["allen", "baer", "kurtosis"])
def test_a_short_burst_is_not_confirmed(name):
    picker, late = published(name), Search(start_s=8.0)
    assert picker.pick(single(with_burst(noise(), 1500, 17, 8.0)), late) is None
    onset = picker.pick(single(with_burst(noise(), 1500, 600, 8.0)), Search(14.9))
    assert onset.time_s == pytest.approx(15.0, abs=0.11)


@pytest.mark.parametrize("name", ["allen", "kurtosis", "skewness", "les"])
def test_weaker_onsets_get_worse_classes(name):
    picker = make_picker("P", name)
    strong, weak = (
        picker.pick(single(with_burst(noise(), 1500, 500, a)), Search()) for a in (3e4, 4.5)
    )
    assert strong.weight == 0
    assert weak.weight >= 1


def test_baers_function_is_the_formula():
    x = with_burst(noise(400), 300, 100)
    dx = np.append(0, np.diff(x))
    e4, past, expected = [x[0] ** 4], [x[0] ** 4], [0.0]
    for i in range(1, 400):
        e4.append((x[i] ** 2 + dx[i] ** 2 * sum(x[: i + 1] ** 2) / sum(dx[: i + 1] ** 2)) ** 2)
        expected.append((e4[i] - np.mean(past)) / np.std(past) if i >= 100 else 0.0)
        if expected[i] <= 20:
            past.append(e4[i])
    assert baer.standardise(baer.squared_envelope(x) ** 2, 20.0, 100) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(5))
def test_baer_picks_where_obspy_does(seed):
    record = quake(seed, components=1)
    trace = bandpass(record.data[0], 2.0, 10.0, 100.0).astype(np.float32)
    sample, _ = pk_baer(trace, 100.0, 17, 150, 10.0, 20.0, 200, 100)
    onset = published("baer", max_correction_s=0.0).pick(record, Search())
    assert onset.time_s == pytest.approx(sample / 100, abs=0.011)


def test_the_delay_correction_goes_back_at_most_three_samples_while_the_function_falls():
    picker = published("baer")
    window = window_of(picker, quake())
    assert picker.correct_delay(window, np.arange(10.0), 8) == 5
    assert picker.correct_delay(window, np.array([0, 0, 0, 0, 1.0, 1.005, 5, 12]), 7) == 5


def reaction(curve):
    """The largest value just after the change, against the largest before it."""
    return np.abs(curve[1000:1100]).max() / np.abs(curve[600:990]).max()


def test_allens_function_reacts_to_amplitude():
    assert reaction(allen.envelope(changes()["amplitude"])) > 10


@pytest.mark.parametrize("change", ["amplitude", "frequency", "phase"])
def test_baers_function_reacts_to_each_change(change):
    """Figure 16.5 of Küperkoch, Meier and Diehl (2011)."""
    cf = baer.standardise(baer.squared_envelope(changes()[change]) ** 2, 20.0, 200)
    assert reaction(cf) > 10


@pytest.mark.parametrize("statistic", [moments.kurtosis, moments.skewness])
def test_higher_moments_react_to_amplitude_and_barely_to_phase(statistic):
    """Figure 16.9."""
    swing = {name: np.ptp(statistic(x, 400)[950:1100]) for name, x in changes().items()}
    assert swing["amplitude"] > 5 * swing["phase"]


@pytest.mark.parametrize("change", ["amplitude", "frequency", "phase"])
def test_ar_aic_finds_each_change_with_order_two(change):
    """Figure 16.14."""
    x = changes()[change][None]
    aic = ar_aic(x, slice(600, 1400), slice(500, 900), slice(1100, 1500), 2)
    assert 600 + np.argmin(aic) == pytest.approx(1000, abs=5)


def test_variances_alone_miss_the_change_in_frequency():
    assert abs(np.argmin(variance_aic(changes()["frequency"][600:1400])) - 400) > 100


@pytest.mark.parametrize("order", [4, "pacf", "fpe"])
def test_ar_aic_takes_each_kind_of_order(order):
    onset = make_picker("P", "ar_aic", order=order).pick(quake(), Search())
    assert onset.time_s == pytest.approx(P_S, abs=0.03)


def test_kurtosis_refuses_an_s_as_a_p():
    record = quake(size=0.0)
    with_burst(record.data[0], 1500, 600, 10.0)
    assert published("kurtosis").pick(record, Search(10.0)).time_s == pytest.approx(15.0, abs=0.1)
    with_burst(record.data[1], 1500, 600, 50.0)
    assert published("kurtosis").pick(record, Search(10.0)) is None


def test_published_aic_finds_the_strongest_arrival_and_the_default_the_first():
    trace = with_burst(with_burst(noise(2000), 1000, 500, 20.0), 1500, 500, 200.0)
    record, search = single(trace), Search(start_s=9.5)
    assert published("aic").pick(record, search).time_s == pytest.approx(15.0, abs=0.03)
    assert make_picker("P", "aic").pick(record, search).time_s == pytest.approx(10.0, abs=0.03)


def test_curve_length_statistics_are_the_formulas():
    x = quake().data[0]
    dx = np.diff(x, prepend=x[0])
    y = np.sqrt((dx * 0.01 / np.median(np.abs(dx[1:]))) ** 2 + 0.01**2)
    assert curve_length(x) == pytest.approx(y / 0.01)
    ratio = published("ratio_test").curves(single(x), Search())["RatioTest"]
    distance = published("bhattacharyya").curves(single(x), Search())["Bhattacharyya"]
    for n in (500, 1480, 1500, 1700):
        a, b = y[n - 200 : n], y[n : n + 50]
        spread = a.var() + b.var()
        expected = (a.mean() - b.mean()) ** 2 / (4 * spread) + np.log(
            spread / (2 * a.std() * b.std())
        ) / 2
        assert ratio[n] == pytest.approx(b.mean() / a.mean())
        assert distance[n] == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(3))
def test_les_finds_the_extrema_of_the_random_matrix(seed):
    """Equations 2 to 6 of Huang and Wu (2019)."""
    rng = np.random.default_rng(seed)
    x = np.sin(np.arange(4000) / 4) + 0.1 * rng.normal(size=4000)
    matrix = 1 + rng.random((10, len(x)))
    for k in range(1, 11):
        for i in range(2 * k, len(x) - 2 * k):
            if x[i] > max(x[i - 2 * k], x[i + 2 * k]) or x[i] < min(x[i - 2 * k], x[i + 2 * k]):
                matrix[k - 1, i] = 0
    best = np.argmin(matrix.sum(axis=1)) + 1
    expected = matrix[:best].std(axis=0, ddof=1) == 0
    assert expected.sum() > 300
    assert np.array_equal(les.scalogram_extrema(x, 10), expected)


def test_les_traces_back_to_two_quiet_bins_and_raises_the_threshold_if_it_must():
    picker, quiet = published("les"), np.array([0.0, 2.0])  # thresholds 4, 5 and 6
    assert picker.trace_back(np.array([90, 1, 50, 9, 1, 1, 30, 1, 1.0]), quiet) == 3
    assert picker.trace_back(np.array([90, 50, 4.5, 4.5, 4.5]), quiet) == 1
    assert picker.trace_back(np.array([90, 50, 40, 30.0]), quiet) == 0


@pytest.mark.parametrize(
    ("width", "only"), [(60, {"spike_width_s": 99.0}), (140, {"spike_mean_share": 99.0})]
)
def test_each_spike_check_of_les_passes_over_an_offset_pulse(width, only):
    trace = with_burst(noise(), 1500, 1000)
    trace[700 : 700 + width] += 40 * np.hanning(width)
    checked = published("les", longest_period_s=0.2, **only)
    unchecked = checked.model_copy(update={"spike_width_s": 99.0, "spike_mean_share": 99.0})
    assert checked.pick(single(trace), Search()).time_s == pytest.approx(15.0, abs=0.15)
    assert unchecked.pick(single(trace), Search()).time_s < 8.0


def test_wavelet_scales_agree_on_an_arrival_but_not_in_noise_or_at_the_border():
    picker = published("wavelet_aic")
    window = window_of(picker, quake())

    def sharp(start):
        return noise(1000) * np.where(np.arange(1000) >= start, 40.0, 1.0)

    assert picker.detect(window, sharp(700)) == pytest.approx(700, abs=16)
    assert picker.detect(window, sharp(990)) is None
    assert [picker.detect(window, noise(1000, seed)) for seed in range(10)] == [None] * 10


def test_published_wavelet_aic_times_a_sharp_onset_on_the_denoised_trace():
    trace = noise() * np.where((np.arange(3000) >= 1500) & (np.arange(3000) < 2500), 40.0, 1.0)
    assert published("wavelet_aic").pick(single(trace), Search()).time_s == pytest.approx(
        15.0, abs=0.1
    )


@pytest.mark.parametrize(("agreeing", "detected"), [(6, False), (7, True)])
def test_twenty_votes_of_thirty_six_need_seven_agreeing_picks(agreeing, detected):
    picker = published("wavelet_vote")
    onsets = [600 + 10 * i for i in range(agreeing)] + [100, 300, 1000][: 9 - agreeing]
    sizes = [np.abs(noise(1200)) * np.where(np.arange(1200) >= at, 50, 1) for at in onsets]
    assert (picker.vote(window_of(picker, quake()), sizes, slice(0, 1200)) is not None) == detected


def test_three_components_outvote_a_burst_on_the_vertical():
    record = quake(size=0.0)
    record.data[0, 1500:2500] += 30 * noise(1000)
    alone = make_picker("P", "wavelet_vote", vertical_only=True).pick(record, Search())
    assert alone.time_s == pytest.approx(15.0, abs=0.1)
    assert make_picker("P", "wavelet_vote").pick(record, Search()) is None


def test_a_prediction_chooses_between_two_arrivals():
    search = Search(P_S - 1, S_S + 1, expected_s=S_S, sigma_s=0.4)
    assert make_picker("P", "ratio_test").pick(quake(), search).time_s > P_S + 2


@pytest.mark.parametrize(
    ("name", "settings", "local", "regional", "teleseismic"),
    [
        (
            "allen",
            "sta_s lta_s threshold min_signal_s",
            (0.1, 5, 2, 3),
            (0.1, 5, 2, 3),
            (10, 50, 3, 40),
        ),
        ("baer", "threshold freeze_threshold up_s", (10, 20, 1.5), (5, 10, 1.5), (2, 10, 2)),
        (
            "ar_aic",
            "before_s after_s noise_model_s signal_model_s",
            (8, 4, 4, 4),
            (8, 4, 4, 4),
            (50, 40, 50, 50),
        ),
    ],
)
def test_presets_carry_the_chapters_tables(name, settings, local, regional, teleseismic):
    for preset, row in {"local": local, "regional": regional, "teleseismic": teleseismic}.items():
        picker = make_picker("P", name, preset, published=True)
        assert tuple(getattr(picker, setting) for setting in settings.split()) == row
