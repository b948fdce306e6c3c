import numpy as np
import pytest
import wfdb
from scipy import signal

from benchmarks import protocol
from skecg import MainsCanceller, ShortSignalWarning, noise
from skecg.datasets import simulate_ecg
from skecg.dsp.mains.design import segments_of
from skecg.dsp.mains.tracking import cancel_mains


def ecg(fs, seconds=20, **options):
    """A simulated lead in mV, with the 5 µV of noise that any recorder adds."""
    clean = simulate_ecg(fs, duration=seconds, random_state=0, **options).signals
    return clean + 0.005 * noise.white(clean.shape, random_state=1)


def tone(x, fs, freq, amplitude=0.3):
    return amplitude * np.sin(2 * np.pi * freq * np.arange(x.shape[1]) / fs + 1.0)


def cancel(x, fs, **options):
    return MainsCanceller(fs, **options).fit_transform(x)


def rms(x):
    return np.sqrt(np.nanmean(x**2))


@pytest.mark.parametrize(("column", "target"), [("mains 0", 36), ("drifting 0", 35)])
@pytest.mark.data("mitdb", "nstdb")
def test_gain_on_real_records(column, target):
    assert protocol.gains(cancel, column, "dev").mean() > target


@pytest.mark.parametrize("fs", [250, 360, 499.7, 2000])
@pytest.mark.parametrize("freq", [49.2, 50, 59.9, 60.6])
def test_finds_either_frequency_and_leaves_under_5_microvolts_up_to_the_edges(fs, freq):
    x = ecg(fs, 10)
    assert np.abs(cancel(x + tone(x, fs, freq), fs) - x).max() < 0.005


def test_each_row_has_its_own_hum():
    x = ecg(360, n_leads=3)
    hum = np.array([tone(x, 360, 50), tone(x, 360, 60), np.zeros(x.shape[1])])
    assert np.abs(cancel(x + hum, 360) - x).max() < 0.005


def test_a_given_frequency_is_the_only_one_removed():
    x = ecg(360)
    fifty, railway = x + tone(x, 360, 50), x + tone(x, 360, 16.7)
    np.testing.assert_array_equal(cancel(fifty, 360, freq=60), fifty)
    assert rms(cancel(railway, 360, freq=16.7) - x) < 0.01


def test_auto_removes_only_the_stronger_frequency():
    x = ecg(360)
    x += tone(x, 360, 60, 0.02)
    assert np.abs(cancel(x + tone(x, 360, 50), 360) - x).max() < 0.005


@pytest.mark.parametrize("seconds", [10, 60])
def test_follows_drift_and_harmonics(seconds):
    x = ecg(500, seconds)
    hum = 0.3 * noise.drifting_mains(x.shape, 500, random_state=0)
    assert rms(cancel(x + hum, 500) - x) < rms(hum) * 10 ** (-35 / 20)


def test_harmonics_counts_the_fundamental():
    x = ecg(500)
    third = tone(x, 500, 150.3, 0.1)
    noisy = x + tone(x, 500, 50.1) + third
    assert rms(cancel(noisy, 500, harmonics=2) - x - third) < 0.002
    assert rms(cancel(noisy, 500, harmonics=3) - x) < 0.002


@pytest.mark.parametrize("fs", [100, 360, 1000])
@pytest.mark.parametrize("heart_rate", [40, 75, 180])
def test_a_signal_without_hum_is_returned_unchanged(fs, heart_rate):
    x = ecg(fs, heart_rate=heart_rate)
    np.testing.assert_array_equal(cancel(x, fs), x)


def test_noise_is_rarely_taken_for_hum():
    x = noise.white((300, 3600), random_state=0)
    assert (cancel(x, 360) != x).any(axis=1).mean() <= 0.01


def test_regular_test_pulses_are_not_taken_for_hum():
    x = np.zeros((1, 10000))
    x[0, 250::500] = 1.0
    np.testing.assert_array_equal(cancel(x, 500), x)


def test_a_perfectly_regular_rhythm_is_not_taken_for_hum():
    x = simulate_ecg(500, heart_rate=60, rr_variability=0, random_state=0).signals
    assert np.abs(cancel(x, 500) - x).max() < 0.001


def test_removes_weak_hum_inside_other_noise():
    x = ecg(360, 60)
    x += 0.2 * noise.white(x.shape, random_state=2) + noise.wander(x.shape, 360, random_state=3)
    hum = tone(x, 360, 50.2, 0.07)  # 12 dB under the white noise
    assert rms(cancel(x + hum, 360) - x) < rms(hum) / 4


def test_does_not_ring_after_a_sharp_qrs_where_a_notch_does():
    x = ecg(500)
    for apex in range(400, 9800, 437):
        x[0, apex - 5 : apex + 6] += 3.0 * signal.windows.bartlett(11)
    noisy = x + tone(x, 500, 50)
    notched = signal.filtfilt(*signal.iirnotch(50, 30, 500), noisy)
    assert np.abs(notched - x)[:, 1000:-1000].max() > 0.025
    assert np.abs(cancel(noisy, 500) - x).max() < 0.005


@pytest.mark.parametrize(
    ("fs", "freq", "harmonic"),
    [
        (100, 60, 1),  # seen at 40 Hz
        (100, 50, 1),  # at the Nyquist frequency
        (100, 50.05, 1),  # and beating with its image
        (120, 59.97, 1),
        (125, 60, 1),
        (128, 50.1, 3),
        (250, 50, 3),  # on the second harmonic
        (360, 60.02, 3),
        (500, 50.35, 5),
    ],
)
def test_removes_aliased_hum(fs, freq, harmonic):
    x = ecg(fs)
    hum = tone(x, fs, freq) + tone(x, fs, harmonic * freq, 0.1)
    assert rms(cancel(x + hum, fs) - x) < 0.007


@pytest.mark.parametrize("kind", ["long", "scattered"])
def test_hum_is_removed_right_up_to_gaps(kind):
    x = ecg(360, 30)
    noisy = x + tone(x, 360, 50.1)
    if kind == "long":
        noisy[0, 1000:1700] = noisy[0, 4000:8000] = np.nan
    else:
        noisy[np.random.default_rng(0).random(x.shape) < 0.1] = np.nan
    assert np.nanmax(np.abs(cancel(noisy, 360) - x)) < 0.005


def test_no_hum_is_written_into_a_lead_that_is_off():
    x = ecg(360)
    noisy = x + tone(x, 360, 50)
    noisy[0, 3000:4500] = 2.0
    cleaned = cancel(noisy, 360)
    assert (cleaned[0, 3020:4480] == 2.0).all()
    assert np.abs(cleaned - x)[0, np.r_[:2980, 4520:7200]].max() < 0.01


def test_hum_that_comes_and_goes_disturbs_only_the_seconds_around_it():
    x = ecg(360, 60)
    time = np.arange(x.shape[1]) / 360
    error = np.abs(cancel(x + tone(x, 360, 50) * (abs(time - 30) < 10), 360) - x)[0]
    assert error[abs(abs(time - 30) - 10) > 1.5].max() < 0.01
    assert not error[time < 5].any()


def test_a_chunk_with_15_seconds_of_overlap_agrees_with_the_whole():
    x = ecg(360, 120)
    x += 0.3 * noise.drifting_mains(x.shape, 360, random_state=0)
    start, stop, overlap = 10007, 32003, 15 * 360
    difference = cancel(x[:, start:stop], 360) - cancel(x, 360)[:, start:stop]
    assert np.abs(difference[:, overlap:-overlap]).max() < 0.005


@pytest.mark.data("ecgiddb")
def test_removes_the_real_hum_of_ecg_id(data_dir):
    paths = sorted((data_dir / "ecgiddb").glob("*/*.hea"))
    raw = np.array([wfdb.rdrecord(str(path.with_suffix(""))).p_signal[:, 0] for path in paths])

    def peak_over_floor(x, freq):
        freqs, power = signal.welch(x, 500, nperseg=2000)
        away = np.abs(freqs - freq)
        floor = np.median(power[:, (away > 1.5) & (away < 6)], axis=1)
        return 10 * np.log10(power[:, away < 0.6].max(axis=1) / floor)

    cleaned = cancel(raw, 500)
    for freq, before in [(50.3, 30), (151, 15)]:
        assert np.median(peak_over_floor(raw, freq)) > before
        assert np.median(peak_over_floor(cleaned, freq)) < 3
    assert peak_over_floor(cleaned, 50.3).max() < 7


def test_a_signal_too_short_to_search_is_returned_with_a_warning():
    x = ecg(360)[:, :100]
    with pytest.warns(ShortSignalWarning, match="216"):
        np.testing.assert_array_equal(cancel(x, 360), x)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fs": None}, "fs=None"),
        ({"fs": 360, "freq": "europe"}, "freq='europe'"),
        ({"fs": 360, "freq": 0}, "freq=0"),
        ({"fs": 62.5, "freq": 60}, "appears at 2.5 Hz"),
        ({"fs": 360, "harmonics": 0}, "harmonics=0"),
    ],
)
def test_bad_parameters_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        MainsCanceller(**options).fit(np.zeros((1, 1000)))


@pytest.mark.parametrize("heart_rate", [300, 430, 500, 600])
def test_the_harmonics_of_a_fast_steady_heart_are_not_taken_for_hum(heart_rate):
    x, fs = ecg(360, 100, heart_rate=75, rr_variability=0.003), 360 * heart_rate / 75
    np.testing.assert_array_equal(cancel(x, fs), x)
    assert rms(cancel(x + tone(x, fs, 50, 0.5), fs) - x) < 0.1


def test_the_start_of_a_record_does_not_depend_on_its_length():
    x = ecg(360, 120)
    x += 0.01 * noise.drifting_mains(x.shape, 360, random_state=0)
    np.testing.assert_allclose(
        cancel(x[:, :30011], 360)[:, :7200], cancel(x, 360)[:, :7200], atol=1e-4
    )


def test_a_lone_tone_is_not_taken_for_a_fast_heart():
    x = ecg(360)
    x += tone(x, 360, 30, 0.1)
    assert rms(cancel(x + tone(x, 360, 50, 0.1), 360) - x) < 0.005


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_long_signal_has_no_seam_between_its_segments(dtype):
    x = np.tile(ecg(360, 75, n_leads=2), 10)
    x = (x + 0.3 * noise.drifting_mains(x.shape, 360, random_state=0)).astype(dtype)
    (_, first), _ = segments_of(x.shape[1], 360)
    cleaned = cancel(x, 360)
    np.testing.assert_allclose(cleaned, cancel_mains(x.astype(float), 360), atol=1e-4)
    np.testing.assert_array_equal(cancel(x, 360, n_jobs=2)[1], cancel(x[1:], 360, n_jobs=2)[0])
    x[:, first.stop - 50 : first.stop + 50] = np.nan
    assert np.nanmax(np.abs(cancel(x, 360) - cleaned)) < 0.01
