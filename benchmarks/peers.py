"""What people clean ECGs with today. Each peer is ``f(noisy, fs) -> cleaned`` on one lead."""

import numpy as np
import pywt
from scipy import ndimage, signal

from skecg.dsp.jit import allocating_kernel


def _finest_sigma(x, wavelet):
    return np.median(np.abs(pywt.dwt(x, wavelet)[1])) / 0.6745


def _forward_backward(sections, x, fs):
    # SciPy's own padding is too short for a low cutoff, and it is odd, which bends the end of a
    # record that stops inside a QRS.
    padding = min(round(3 * fs), x.shape[-1] - 1)
    return signal.sosfiltfilt(sections, x, padtype="even", padlen=padding)


def pywavelets_recipe(x, fs):
    """The textbook recipe: sym8, 4 levels, universal soft threshold."""
    x = np.array(x)
    approximation, *details = pywt.wavedec(x, "sym8", level=4)
    threshold = _finest_sigma(x, "sym8") * np.sqrt(2 * np.log(x.size))
    details = [pywt.threshold(d, threshold, "soft") for d in details]
    return pywt.waverec([approximation, *details], "sym8")[: x.size]


def cycle_spinning(x, fs):
    """scikit-image's BayesShrink with sym4 and 5 levels, averaged over 16 shifts."""
    from skimage.restoration import cycle_spin, denoise_wavelet

    settings = {"wavelet": "sym4", "wavelet_levels": 5, "method": "BayesShrink", "mode": "soft"}
    return cycle_spin(np.array(x), denoise_wavelet, max_shifts=15, func_kw=settings, workers=1)


def neurokit(x, fs):
    """NeuroKit2's ``ecg_clean`` with its defaults."""
    import neurokit2

    return neurokit2.ecg_clean(x, sampling_rate=fs)


def neurokit_filter(X, fs):
    """The two filters of `neurokit`, on many signals at once."""
    high_passed = signal.sosfiltfilt(signal.butter(5, 0.5, "highpass", fs=fs, output="sos"), X)
    period = int(fs / 50)
    return signal.filtfilt(np.ones(period), [period], high_passed)


def biosppy(x, fs):
    """The filtering step of ``biosppy.signals.ecg.ecg``, without its beat detection."""
    from biosppy.signals.tools import filter_signal

    band = {"ftype": "FIR", "band": "bandpass", "frequency": [0.67, 45]}
    filtered = filter_signal(x, order=int(1.5 * fs), sampling_rate=fs, **band)[0]
    return filtered - filtered.mean()


def butterworth(low, high=None, order=4):
    """Return a forward-backward Butterworth high-pass, or band-pass if ``high`` is given."""

    def peer(x, fs):
        edges, kind = (low, "highpass") if high is None else ([low, high], "bandpass")
        sections = signal.butter(order, edges, kind, fs=fs, output="sos")
        return _forward_backward(sections, x, fs)

    return peer


def medians(x, fs):
    """Subtract the baseline that medians of 200 ms and then 600 ms leave."""
    baseline = x
    for seconds in (0.2, 0.6):
        baseline = ndimage.median_filter(baseline, int(seconds * fs) | 1)
    # A median follows the isoelectric line, whereas the references have a mean of zero.
    return x - baseline - np.mean(x - baseline)


def notches(quality):
    """Return forward-backward notches at 50, 100 and 150 Hz."""

    def peer(x, fs):
        lines = [frequency for frequency in (50, 100, 150) if frequency < fs / 2]
        sections = [np.concatenate(signal.iirnotch(line, quality, fs)) for line in lines]
        return _forward_backward(sections, x, fs) if lines else x

    return peer


def inverse_swt(coefficients, wavelet):
    """``pywt.iswt`` on (rows, time) arrays, without its Python loop over shifts."""
    x, *details = coefficients
    low, high = np.array(pywt.Wavelet(wavelet).filter_bank[2:])[:, ::-1] / 2
    for level, detail in zip(reversed(range(len(details))), details, strict=True):
        phases = (band.reshape(len(x), -1, 2**level) for band in (x, detail))
        x = sum(
            ndimage.correlate1d(band, taps, axis=1, mode="wrap")
            for band, taps in zip(phases, (low, high), strict=True)
        ).reshape(x.shape)
    return x


def swt_shrink(X, level, rule, pilot_wavelet, wiener_wavelet=None, margin=0):
    """Hard thresholds of ``rule`` σ on a stationary transform of (rows, time) signals.

    With ``wiener_wavelet``, that result is the pilot for Wiener gains on a second transform.
    """
    padded = np.pad(X, [(0, 0), (margin, margin + -X.shape[1] % 2**level)], "symmetric")
    coarse, *details = pywt.swt(padded, pilot_wavelet, level, trim_approx=True)
    sigma = np.median(np.abs(details[-1]), axis=1, keepdims=True) / 0.6745
    cleaned = inverse_swt(
        [coarse, *(d * (np.abs(d) > rule * sigma) for d in details)], pilot_wavelet
    )
    if wiener_wavelet:
        if wiener_wavelet != pilot_wavelet:
            coarse, *details = pywt.swt(padded, wiener_wavelet, level, trim_approx=True)
        powers = (p**2 for p in pywt.swt(cleaned, wiener_wavelet, level, trim_approx=True)[1:])
        kept = [d * p / (p + sigma**2 + 1e-30) for d, p in zip(details, powers, strict=True)]
        cleaned = inverse_swt([coarse, *kept], wiener_wavelet)
    return cleaned[:, margin : margin + X.shape[1]]


def stationary_wiener(x, fs):
    """Wiener gains down to about 3 Hz; the settings were the best on the development records."""
    level = round(np.log2(fs / 6))
    return swt_shrink(x[None], level, 3.3, "db2", "sym4", margin=8 * 2**level)[0]


def filter_chain(x, fs):
    """Notches of quality 10, a 0.67 Hz high-pass, and the stationary Wiener recipe."""
    return stationary_wiener(butterworth(0.67)(notches(10)(x, fs), fs), fs)


@allocating_kernel
def _patch_weighted_mean(padded, half, reach, scale):
    x = padded[half : padded.size - half]
    total, weights = x.copy(), np.ones(x.size)
    running, weight = np.zeros(padded.size + 1), np.zeros(x.size)
    for lag in range(1, min(reach, x.size - 1) + 1):
        later, distance = padded[lag:], 0.0
        for t in range(later.size):
            distance += (padded[t] - later[t]) ** 2
            running[t + 1] = distance
        ends, pairs = running[2 * half + 1 :], x.size - lag
        for t in range(pairs):
            # (1 - d / 256)^256 is within 0.002 of exp(-d), and unlike it vectorises.
            root = max(1 - (ends[t] - running[t]) / (256 * (2 * half + 1) * scale), 0.5)
            for _ in range(8):
                root *= root
            weight[t] = root
        for mine, theirs in ((0, lag), (lag, 0)):
            into, count, source = total[mine:], weights[mine:], x[theirs:]
            for t in range(pairs):
                into[t] += weight[t] * source[t]
                count[t] += weight[t]
    return total / weights


def non_local_means(x, fs, patch=0.06, reach=5.0, bandwidth=0.6):
    """Sample-wise non-local means; ``patch`` and ``reach`` in seconds, ``bandwidth`` in σ.

    scikit-image's version takes images only. The defaults were the best of a grid on the
    development records with white noise.
    """
    x = np.array(x, dtype=float)
    scale = 2 * (bandwidth * _finest_sigma(x, "sym4")) ** 2
    half = round(patch * fs / 2)
    return _patch_weighted_mean(np.pad(x, half, "reflect"), half, round(reach * fs), scale)


PEERS = {
    "PyWavelets recipe": pywavelets_recipe,
    "scikit-image cycle spinning": cycle_spinning,
    "Non-local means": non_local_means,
    "NeuroKit2": neurokit,
    "BioSPPy": biosppy,
    "Butterworth 0.5 Hz high-pass": butterworth(0.5),
    "Butterworth 0.67-40 Hz": butterworth(0.67, 40),
    "Butterworth 1-40 Hz": butterworth(1, 40),
    "Medians 200 / 600 ms": medians,
    "Notches of quality 30": notches(30),
    "Notches of quality 10": notches(10),
    "Stationary Wiener": stationary_wiener,
    "Notches, high-pass and Wiener": filter_chain,
}
