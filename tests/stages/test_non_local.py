"""NonLocalDenoiser on simulated signals, where the truth is known."""

import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import butter, sawtooth, sosfiltfilt

import skecg
from benchmarks.morphology import before_qrs, p_wave_sizes
from skecg import NonLocalDenoiser, noise
from skecg.datasets import simulate_ecg
from skecg.dsp.non_local.estimate import estimate_noise
from skecg.dsp.non_local.p_waves import _RETURN, _STOP, _chance_absent
from skecg.dsp.non_local.segments import segments
from skecg.dsp.wavelets import octaves

FS = 360


def with_white(clean, snr):
    return noise.add(clean, noise.white(clean.shape, random_state=0), snr=snr)


def muscle(clean):
    """Noise from 15 to 60 Hz, about as strong as the ECG."""
    band = butter(4, [15, 60], "band", fs=FS, output="sos")
    return 2 * sosfiltfilt(band, with_white(clean, 0) - clean)


def gain(cleaned, noisy, clean):
    return 10 * np.log10(np.nansum((noisy - clean) ** 2) / np.nansum((cleaned - clean) ** 2))


def together(leads, fs=FS):
    return NonLocalDenoiser(fs).transform(leads[None])[0]


def test_bands_are_those_of_pywavelets_and_invert():
    x = np.zeros((1, 3099), np.float32)
    x[0, 1500:1600] = noise.white(100, random_state=0)
    bands = octaves.analyse(x, 9)
    # PyWavelets convolves where the kernel correlates, so its time runs backwards.
    expected = pywt.swt(x[0, 3071::-1], "sym4", level=5, trim_approx=True, norm=True)[:0:-1]
    for band, theirs in zip(bands[:5, 0], np.fliplr(expected), strict=True):
        shift = np.argmax(np.abs(band)) - np.argmax(np.abs(theirs))
        assert_allclose(band[:3072], np.roll(theirs, shift), atol=1e-5)
    fast = np.sin(np.arange(x.size) / 3) * np.hanning(x.size) ** 2
    assert_allclose(octaves.synthesise(octaves.analyse(np.float32([fast]), 9))[0], fast, atol=1e-4)


def test_chance_of_absence_equals_the_sum_over_all_paths():
    log_ratios = np.array([1.5, -2.0, 3.0, 0.5, -0.3])
    paths = np.array(list(np.ndindex(*[2] * 5)))
    step = np.array([[1 - _STOP, _STOP], [_RETURN, 1 - _RETURN]])
    chances = np.array([_RETURN, _STOP])[paths[:, 0]] * np.exp(paths @ log_ratios)
    chances *= step[paths[:, :-1], paths[:, 1:]].prod(axis=1)
    assert_allclose(_chance_absent(log_ratios), chances @ paths / chances.sum())


@pytest.mark.parametrize("fs", [100, 128.5, 360, 2000])
def test_repetition_beats_wavelet_shrinkage_at_any_rate(fs):
    clean = simulate_ecg(fs, duration=40, random_state=0).signals
    noisy = with_white(clean, 6)
    local = skecg.WaveletThresholder(fs=fs).transform(noisy)
    assert gain(together(noisy, fs), noisy, clean) > gain(local, noisy, clean) + 2


def test_a_beat_with_no_like_keeps_its_shape():
    ecg = simulate_ecg(FS, duration=60, ectopic_fraction=0.01, random_state=3)
    (beat,) = ecg.beats[ecg.labels == "V"]
    near = np.s_[0, beat - 54 : beat + 150]
    noisy = with_white(ecg.signals, 6)
    assert gain(together(noisy)[near], noisy[near], ecg.signals[near]) > 9


@pytest.mark.parametrize(("snr", "lacking"), [(0, np.s_[60:75]), (6, np.s_[5::10])])
def test_beats_without_a_p_wave_get_none(snr, lacking):
    """The hardest case: nothing but the P wave tells these beats from the rest."""
    ecg = simulate_ecg(FS, duration=120, random_state=1)
    beats, clean = ecg.beats[1:-1], ecg.signals.copy()
    p_wave = before_qrs(clean[0], beats, FS).mean(axis=0)
    clean[0, beats[lacking, None] + np.arange(-90, -28)] = 0
    sizes = p_wave_sizes(together(with_white(clean, snr))[0], beats, p_wave, FS)
    assert sizes[lacking].mean() < 0.25
    assert np.delete(sizes, lacking).mean() > 0.7


def test_atrial_flutter_is_not_taken_for_motion():
    ecg = simulate_ecg(FS, duration=60, rr_variability=0.2, random_state=0).signals
    flutter = 0.2 * sawtooth(2 * np.pi * 4.7 * np.arange(ecg.shape[1]) / FS, 0.8)
    kept = NonLocalDenoiser(FS, tolerance=0.25).transform(ecg + flutter) - ecg
    assert kept[0] @ flutter / (flutter @ flutter) > 0.9


def test_an_st_episode_is_not_averaged_away():
    ecg = simulate_ecg(FS, duration=120, random_state=0)
    clean, st = ecg.signals.copy(), ecg.beats[60:72, None] + np.arange(15, 85)
    clean[0, st] += 0.2 * np.hanning(70)
    rise = (together(with_white(clean, 12)) - ecg.signals)[0, st[:, 30:40]].mean()
    assert rise == pytest.approx(0.2, abs=0.03)


def test_a_burst_of_muscle_noise_goes_and_the_rest_stays():
    clean = simulate_ecg(FS, duration=60, random_state=0).signals
    burst = np.s_[:, 20 * FS : 24 * FS]
    noisy = clean.copy()
    noisy[burst] += muscle(clean)[burst]
    cleaned = together(noisy)
    assert gain(cleaned[burst], noisy[burst], clean[burst]) > 7
    assert np.abs(cleaned - clean)[:, 30 * FS :].max() < 0.002
    untouched = NonLocalDenoiser(FS, tolerance=100).transform(noisy)
    assert abs(gain(untouched, noisy, clean)) < 0.5


def test_a_burst_in_two_leads_goes_as_well_as_in_one():
    clean = simulate_ecg(FS, duration=60, n_leads=2, random_state=0).signals
    noisy = with_white(clean, 30)
    noisy[:, 20 * FS : 24 * FS] += muscle(clean)[:, 20 * FS : 24 * FS]
    alone = NonLocalDenoiser(FS).transform(noisy)
    assert gain(together(noisy), noisy, clean) > gain(alone, noisy, clean) - 1


def test_quiet_leads_help_a_noisy_one_and_take_no_harm():
    clean = simulate_ecg(FS, n_leads=6, random_state=0).signals
    noisy = np.r_[with_white(clean, -6)[:1], with_white(clean, 20)[1:]]
    joint, alone = together(noisy), NonLocalDenoiser(FS).transform(noisy)
    assert gain(joint[0], noisy[0], clean[0]) > gain(alone[0], noisy[0], clean[0]) + 1.5
    assert gain(joint[1:], noisy[1:], clean[1:]) > gain(alone[1:], noisy[1:], clean[1:])


def test_each_lead_may_have_its_own_unit():
    noisy = with_white(simulate_ecg(FS, n_leads=3, random_state=0).signals, 6)
    units = np.array([[1e-3], [1], [200]])
    assert_allclose(together(noisy * units) / units, together(noisy), atol=1e-4)


def test_derived_leads_cost_little():
    clean = simulate_ecg(FS, n_leads=2, random_state=0).signals
    noisy = with_white(clean, 6)
    limb = np.array([[1, 0], [0, 1], [-1, 1], [-0.5, -0.5], [1, -0.5], [-0.5, 1]])
    assert (
        gain(together(limb @ noisy)[:2], noisy, clean) > gain(together(noisy), noisy, clean) - 1.5
    )


def test_a_gap_in_one_lead_costs_the_other_little():
    clean = simulate_ecg(FS, duration=40, n_leads=2, random_state=0).signals
    noisy = with_white(clean, 6)
    holed = noisy.copy()
    holed[1, 5 * FS : 30 * FS] = np.nan
    alone = together(noisy[:1])
    assert gain(together(holed)[0], noisy[0], clean[0]) > gain(alone, noisy[:1], clean[:1]) - 1


def test_segments_and_chunks_agree_with_the_whole():
    clean = simulate_ecg(FS, duration=500, ectopic_fraction=0.05, random_state=0).signals
    noisy = with_white(clean, 6)
    assert len(segments(*noisy.shape, FS)) == 2
    whole = noisy - estimate_noise(noisy, FS, 0.5)
    segmented = together(noisy)
    assert_array_equal(NonLocalDenoiser(FS, n_jobs=2).transform(noisy), segmented)
    start, stop, overlap = 70_001, 110_000, 60 * FS
    chunk = together(noisy[:, start - overlap : stop + overlap])[:, overlap:-overlap]
    for other in (chunk, segmented[:, start:stop]):
        assert np.std(other - whole[:, start:stop]) < 0.4 * np.std(whole - clean)


@pytest.mark.parametrize("fs", [3, 100, 1000])
@pytest.mark.parametrize("kind", ["noise", "spike", "square", "twins", "half flat"])
def test_what_is_no_ecg_comes_back_bounded(kind, fs):
    x = noise.white((2, 6 * fs), random_state=0)
    time = np.arange(x.shape[1])
    x = {
        "noise": x,
        "spike": x * (time == fs),
        "square": np.sign(np.sin([time / 7, time / 2])),
        "twins": x[[0, 0]],
        "half flat": x * (time > 3 * fs),
    }[kind]
    assert np.abs(together(x, fs)).max() < 2 * np.abs(x).max()


@pytest.mark.parametrize("tolerance", [-0.1, np.nan, 101, None])
def test_a_bad_tolerance_is_refused(tolerance):
    with pytest.raises(ValueError, match=f"tolerance={tolerance}.*from 0 to 100"):
        NonLocalDenoiser(FS, tolerance=tolerance).fit(np.zeros((1, 3600)))
