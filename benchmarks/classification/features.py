"""Features of a record's rhythm and beats. They remove their own baseline, so need no cleaning."""

import numpy as np
from sleepecg import detect_heartbeats

from benchmarks.classification.cache import cached

# Seconds from a detected beat.
BEAT, _QRS, _P_WAVE, _T_WAVE = (-0.32, 0.48), (-0.08, 0.1), (-0.28, -0.06), (0.12, 0.42)
_BIN_SECONDS = 0.02
_BAND_EDGES = (0, 0.5, 2, 4, 10, 20, 40)  # Hz; the last band has no upper edge
_ALIKE = 0.8  # the correlation with the median QRS from which a beat counts as typical
_ENTROPY_TOLERANCE = 0.03  # seconds
_FEWEST_INTERVALS = 4
_RHYTHM_FEATURES = 20
_TINY = 1e-9


def upright(signal, fs):
    """The signal or its negative, whichever has the sharper peaks upward, as the detector needs."""
    lag = round(0.03 * fs)
    peaks = 2 * signal[lag:-lag] - signal[: -2 * lag] - signal[2 * lag :]
    width = round(1.5 * fs)
    pieces = peaks[: peaks.size // width * width].reshape(-1, width)
    return signal if np.median(pieces.max(axis=1) + pieces.min(axis=1)) >= 0 else -signal


def find_beats(signal, fs):
    """The samples at which SleepECG's detector finds a beat."""
    return detect_heartbeats(signal.astype(float), fs) if np.ptp(signal) else np.array([], int)


@cached
def feature_table(records, fs):
    """A row of `record_features` for each record."""
    return np.array([record_features(record, fs) for record in records], np.float32)


def record_features(record, fs):
    """Features of a (time,) or (leads, time) record, with the beats of its most regular lead."""
    leads = [upright(lead, fs) for lead in np.atleast_2d(record).astype(float)]
    candidates = [(lead, whole_beats(lead, fs)) for lead in leads]
    likeness = [_wave(lead, beats, fs, _QRS)[0] for lead, beats in candidates]
    best = np.argmax([np.mean(each) for each in likeness])
    lead, beats = candidates[best]
    intervals, typical = np.diff(beats) / fs, likeness[best] > _ALIKE
    return np.concatenate(
        [
            _rhythm(intervals),
            _rhythm(intervals[typical[1:] & typical[:-1]]),
            _odd_beats(lead, beats, fs),
            _spectrum(lead, fs),
            *(_median_beat(each, beats, fs) for each in leads),
        ]
    )


def whole_beats(lead, fs):
    """The beats whose windows lie inside the lead."""
    beats, (first, last) = find_beats(lead, fs), np.round(np.multiply(BEAT, fs)).astype(int)
    beats = beats[(beats + first >= 0) & (beats + last <= lead.size)]
    # A record with no rhythm still gets a row of features.
    return beats if beats.size > 1 else np.array([-first, lead.size - last])


def beat_windows(lead, beats, fs, span):
    """A row for each beat, over a span in seconds."""
    return lead[beats[:, None] + np.arange(round(span[0] * fs), round(span[1] * fs))]


def _quantiles(values, shares):
    """Nearest-rank quantiles along the first axis; many times quicker than ``np.quantile``."""
    return np.sort(values, axis=0)[np.rint(np.multiply(shares, len(values) - 1)).astype(int)]


def _wave(lead, beats, fs, span):
    """Each beat's correlation with the median wave, its RMS, and the RMS of its difference."""
    windows = beat_windows(lead, beats, fs, span)
    ramp = np.linspace(-1, 1, windows.shape[1])
    windows -= windows.mean(axis=1, keepdims=True) + np.outer(windows @ ramp / (ramp @ ramp), ramp)
    median = _quantiles(windows, 0.5)
    size, misfit = windows.std(axis=1), (windows - median).std(axis=1)
    return windows @ median / (ramp.size * size * median.std() + _TINY), size, misfit


def _rhythm(intervals):
    if intervals.size < _FEWEST_INTERVALS:
        return np.full(_RHYTHM_FEATURES, np.nan)
    low, lower, median, upper, high = _quantiles(intervals, [0, 0.15, 0.5, 0.85, 1])
    relative = intervals / median
    steps, centred = np.abs(np.diff(relative)), relative - relative.mean()
    near = np.abs(intervals[:, None] - intervals) < _ENTROPY_TOLERANCE
    pairs, runs = near[1:, 1:].sum(), (near[1:, 1:] & near[:-1, :-1]).sum()
    return [
        *(median, lower, upper, high, low / median, high / median, (upper - lower) / median),
        *_quantiles(steps, [0.25, 0.5, 0.75, 1]),
        steps.max() / (_quantiles(steps, 0.75) + 0.01),
        _quantiles(np.abs(relative[2:] - relative[:-2]), 0.5),
        relative.std(),
        centred[1:] @ centred[:-1] / (centred @ centred + _TINY),
        np.mean(steps * median > 0.05),
        np.mean(relative < 0.85),
        np.mean(relative > 1.2),
        near.mean(),
        np.log((pairs - steps.size + 1) / (runs - steps.size + 1) / median),  # sample entropy
    ]


def _odd_beats(lead, beats, fs):
    """How the beats differ from their median, and all about the earliest and the oddest."""
    (p_like, p_size, p_misfit), (qrs_like, qrs_size, _), (t_like, _, t_misfit) = (
        _wave(lead, beats, fs, span) for span in (_P_WAVE, _QRS, _T_WAVE)
    )
    size, intervals = _quantiles(qrs_size, 0.5) + _TINY, np.diff(beats)
    intervals = np.r_[1, intervals / _quantiles(intervals, 0.5), 1]
    before, after = intervals[:-1], intervals[1:]
    each = np.c_[qrs_like, qrs_size / size, p_like, t_like, p_misfit / size, t_misfit / size]
    timed = np.c_[each, before, after, before + after]
    typical = qrs_like > _ALIKE
    earliest = [np.argmin(before), np.argmin(before / after + ~typical)]
    return np.concatenate(
        [
            [beats.size, typical.mean(), size, _quantiles(p_size, 0.5)],
            _quantiles(each, [0.1, 0.5, 0.9]).ravel(),
            timed[[*earliest, np.argmin(qrs_like), np.argmax(qrs_size)]].ravel(),
        ]
    )


def _spectrum(lead, fs):
    centred = lead - lead.mean()
    squares = centred**2
    edges = (np.multiply(_BAND_EDGES, lead.size) / fs).astype(int)
    power = np.add.reduceat(np.abs(np.fft.rfft(centred)) ** 2, edges)
    kurtosis = np.mean(squares**2) / (squares.mean() ** 2 + _TINY)
    return [*power / (power.sum() + _TINY), squares.mean(), kurtosis]


def _median_beat(lead, beats, fs):
    windows, width = beat_windows(lead, beats, fs, BEAT), round(_BIN_SECONDS * fs)
    median = _quantiles(windows - _quantiles(windows.T, 0.5)[:, None], 0.5)
    bins = median.reshape(-1, width).mean(axis=1)
    slopes = np.abs(np.diff(median))
    qrs_width = np.sum(slopes > 0.2 * slopes.max()) / fs
    return [*bins / (np.ptp(median) + _TINY), np.ptp(median), qrs_width, bins[2:13].std()]
