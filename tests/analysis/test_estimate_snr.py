import numpy as np
import pandas as pd
import pytest
from scipy.signal import butter, sosfiltfilt

import skecg
from skecg.presets import chunks

FS = 250
PRESETS = ["default", "fast", "diagnostic", "ambulatory"]


def heart(seconds=20, fs=FS, **options):
    clean = skecg.datasets.simulate_ecg(fs, duration=seconds, random_state=0, **options).signals
    return clean - clean.mean(axis=1, keepdims=True)


def with_burst(clean, start=8, stop=11, fs=FS):
    """Faint noise throughout, and motion that swamps the first lead for a while."""
    noisy = skecg.noise.add(clean, skecg.noise.white(clean.shape, random_state=1), snr=20)
    motion = skecg.noise.wander(clean.shape[1], fs, band=(1, 20), random_state=2)
    inside = np.s_[round(start * fs) : round(stop * fs)]
    noisy[0, inside] += 10 * clean[0].std() * motion[inside] / motion.std()
    return noisy


def true_snr(signals, clean):
    ecg, error = (np.sum(x.reshape(len(x), -1, FS) ** 2, -1) for x in (clean, signals - clean))
    return 10 * np.log10(ecg / error)


@pytest.mark.parametrize("preset", [None, *PRESETS])
@pytest.mark.parametrize("snr", [-6, 9])
def test_it_is_near_the_true_snr_of_each_second(preset, snr):
    clean = heart()
    noisy = skecg.noise.add(
        clean, skecg.noise.muscle_bursts(clean.shape, FS, random_state=0), snr=snr
    )
    noisy += 0.2 * clean.std() * skecg.noise.white(clean.shape, random_state=0)
    result = noisy if preset is None else skecg.denoise(noisy, FS, preset)
    error = skecg.estimate_snr(noisy, FS, preset) - true_snr(result, clean)
    assert np.median(np.abs(error)) < 3


@pytest.mark.parametrize("fs", [100, 249.89, 500, 2000])
def test_a_burst_is_found_in_its_lead_and_seconds_at_any_rate(fs):
    noisy = with_burst(heart(fs=fs, n_leads=2), fs=fs)
    snr = skecg.estimate_snr(noisy[None], fs, "default")[0]
    assert (snr[0, 8:11] < 5).all()
    assert (np.delete(snr[0], np.s_[7:12]) > 10).all() and (snr[1] > 10).all()


def test_units_offset_polarity_and_dtype_do_not_matter():
    noisy = with_burst(heart())
    expected = skecg.estimate_snr(noisy, FS, "fast")
    for other in (1e-6 * noisy, 5000 - 200 * noisy, noisy.astype(np.float32)):
        np.testing.assert_allclose(skecg.estimate_snr(other, FS, "fast"), expected, atol=0.1)
    counts = np.round(1000 * noisy).astype(np.int16)
    np.testing.assert_allclose(skecg.estimate_snr(counts, FS, "fast"), expected, atol=1)


def test_missing_flat_and_railed_windows_get_nan_and_spoil_no_others():
    x = np.tile(with_burst(heart(), 0, 0), (6, 1))
    x[0, 5 * FS : 7 * FS] = np.nan
    x[1, 5 * FS : 7 * FS] = x[1, 5 * FS]
    x[2, 5 * FS : 5 * FS + 80] = x[2, 6 * FS : 7 * FS] = 10
    x[3], x[4] = np.nan, 0.3
    x[5, ::100] = np.nan
    for preset in (None, "default"):
        snr = skecg.estimate_snr(x, FS, preset)
        assert np.isnan(snr[:3, 5:7]).all() and np.isnan(snr[3:5]).all()
        assert (snr[[0, 1, 2, 5]][:, np.r_[:4, 8:20]] > 8).all() and np.isfinite(snr[5]).all()


def test_a_pause_and_a_slow_heart_are_not_noise():
    paused = heart(30)
    paused[:, round(12.3 * FS) : 16 * FS] = np.median(paused)
    for clean in (paused, heart(30, heart_rate=35), heart(30, ectopic_fraction=0.4)):
        noisy = clean + 0.004 * skecg.noise.white(clean.shape, random_state=0)
        assert (skecg.estimate_snr(noisy, FS, "default") > 5).all()


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("band", [(0.5, 100), (1, 10)])
def test_noise_without_a_heart_is_unreliable(preset, band):
    white = skecg.noise.white((3, 20 * FS), random_state=0)
    noise = sosfiltfilt(butter(2, band, "bandpass", fs=FS, output="sos"), white)
    assert np.mean(skecg.estimate_snr(noise, FS, preset) < 5) > 0.9


@pytest.mark.parametrize("preset", ["fast", "diagnostic"])
def test_it_sees_past_hum_that_was_removed(preset):
    clean = skecg.BaselineRemover(FS, method="butterworth").fit_transform(heart())
    noisy = skecg.noise.add(clean, skecg.noise.mains(clean.shape, FS, random_state=0), snr=-6)
    true = true_snr(skecg.denoise(noisy, FS, preset), clean).clip(max=60)
    assert np.median(true) > 30
    assert np.median(np.abs(skecg.estimate_snr(noisy, FS, preset) - true)) < 4


@pytest.mark.parametrize("samples", [1, 2, 30, FS, FS + 1, 2630])
@pytest.mark.filterwarnings("ignore::skecg.ShortSignalWarning")
def test_every_sample_has_a_window(samples):
    x = with_burst(heart(), 0, 0)[0, :samples]
    assert skecg.estimate_snr(x, FS, "fast").shape == (-(-samples // FS),)


def test_a_long_window_joins_the_powers_of_its_seconds():
    noisy = with_burst(heart())
    snr = skecg.estimate_snr(noisy, FS, "fast", window=6)[0]
    assert snr.shape == (4,) and snr[1] < 0 and (snr[[0, 2, 3]] > 10).all()
    assert skecg.estimate_snr(noisy, FS, "fast", window=1e9).shape == (1, 1)
    assert skecg.estimate_snr(noisy, FS, "fast", 0.5)[0, 17:21].max() < 5


def test_it_takes_what_denoise_takes():
    noisy = with_burst(heart(n_leads=2))
    expected = skecg.estimate_snr(noisy, FS, "fast")
    recording = skecg.io.Recording([*noisy, noisy[0]], FS, ["I", "II", "ABP"], ["mV", "mV", "mmHg"])
    of_recording = skecg.estimate_snr(recording, preset="fast")
    ragged = skecg.estimate_snr([noisy[0], noisy[1, :2500]], FS, "fast")
    table = skecg.estimate_snr(pd.DataFrame(noisy.T), FS, "fast", axis=0, n_jobs=2)
    for found in (of_recording[:2], table.T, skecg.estimate_snr(noisy[None], FS, "fast")[0]):
        np.testing.assert_allclose(found, expected, atol=1e-3)
    assert np.isnan(of_recording[2]).all() and [len(snr) for snr in ragged] == [20, 10]
    assert (skecg.estimate_snr(noisy, FS, skecg.make_denoiser(FS, "fast"))[0, 8:11] < 5).all()


def test_chunks_leave_no_seam(monkeypatch):
    noisy = with_burst(heart(420), 190, 194)
    whole = skecg.estimate_snr(noisy, FS, "fast")
    monkeypatch.setattr(chunks, "CHUNK_SAMPLES", 1)
    np.testing.assert_allclose(skecg.estimate_snr(noisy, FS, "fast"), whole, atol=1)


def test_threads_share_the_chunks_and_leads_of_a_long_record(monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_SAMPLES", 1)
    noisy = with_burst(heart(400, n_leads=3), 190, 194)
    alone, shared = (skecg.estimate_snr(noisy, FS, "fast", n_jobs=n) for n in (1, 4))
    assert np.argwhere(shared < 0).tolist() == [[0, second] for second in range(190, 194)]
    np.testing.assert_allclose(shared, alone, atol=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fs": None}, "fs=None"),
        ({"fs": 20}, "at least 50 Hz"),
        ({"window": 0.01}, "window=0.01"),
        ({"window": "1"}, "window='1'"),
        ({"preset": "fats"}, "Try preset='fast'"),
        ({"x": np.full(1000, np.inf)}, "[Ii]nf"),
        ({"x": np.zeros((1000, 2))}, "axis=0"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ValueError, match=message):
        skecg.estimate_snr(**{"x": heart(), "fs": FS} | options)


def test_min_snr_blanks_exactly_the_seconds_under_it():
    noisy = with_burst(heart(19.5, n_leads=2)).astype(np.float32)
    noisy[1, 2 * FS : 3 * FS] = 0.1
    blanked, cleaned = skecg.denoise(noisy, FS, min_snr=3), skecg.denoise(noisy, FS)
    kept = np.repeat(skecg.estimate_snr(noisy, FS, "default") >= 3, FS, axis=1)[:, : noisy.shape[1]]
    assert blanked.dtype == np.float32 and not kept[0, 9 * FS] and not kept[1, 2 * FS]
    np.testing.assert_array_equal(blanked, np.where(kept, cleaned, np.nan))
    recording = skecg.denoise(skecg.io.Recording(noisy, FS), min_snr=3)
    assert np.isnan(recording.signals[:, 9 * FS]).tolist() == [True, False]
    with pytest.raises(ValueError, match="min_snr=nan"):
        skecg.denoise(noisy, FS, min_snr=np.nan)


def test_min_snr_keeps_a_dask_array_lazy(monkeypatch):
    dask_array = pytest.importorskip("dask.array")
    monkeypatch.setattr(chunks, "CHUNK_SAMPLES", 1)
    noisy = with_burst(heart(250, n_leads=2), 190, 194)
    lazy = skecg.denoise(dask_array.from_array(noisy, chunks=(1, 9999)), FS, "fast", min_snr=3)
    assert isinstance(lazy, dask_array.Array)
    expected = skecg.denoise(noisy, FS, "fast", min_snr=3)
    assert np.isnan(expected).any()
    np.testing.assert_allclose(lazy.compute(), expected, atol=1e-9)


def test_assess_sums_up_the_estimates():
    noisy = with_burst(heart(n_leads=2))
    table = skecg.assess(noisy, FS)
    before, after = (skecg.estimate_snr(noisy[None], FS, preset)[0] for preset in (None, "default"))
    np.testing.assert_allclose(table.snr, np.median(before, axis=1), atol=2)
    np.testing.assert_allclose(table.snr_cleaned, np.median(after, axis=1))
    assert table.unreliable.tolist() == pytest.approx([0.15, 0], abs=0.051)
