"""Classes of MIT-BIH beats that a detector has to find first."""

from functools import cache

import numpy as np
import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier

import skecg
from benchmarks.classification.cache import cached
from benchmarks.classification.features import find_beats
from benchmarks.classification.methods import RAW, clean
from benchmarks.classification.scores import f1, mean_f1, paired_table
from skecg.datasets import MITDB_DS1, MITDB_DS2, load_mitdb
from skecg.datasets._beats import aami_classes

FS = 360.0
CLASSES = ("N", "S", "V", "F")
#: The true class of a false beat, and the predicted class of a missed one.
NO_BEAT = len(CLASSES)
SCORED = 3  # nearly all F beats of DS2 are one patient's
_CONDITIONS = {"as recorded": None, "6 dB": 6, "0 dB": 0}
_NOISY = ("6 dB", "0 dB")
_MATCH_SECONDS = 0.15  # as in ANSI/AAMI EC57
_BEFORE, _AFTER, _BIN = 90, 162, 4
_NORMAL_STEP = 8
_FOLDS = 3


@cache
def labelled(record):
    """Lead MLII, and the sample and class of each beat. The 15 unknown beats count as fusion."""
    ecg = load_mitdb(record)
    classes = [(*CLASSES, "Q").index(name) for name in aami_classes(ecg.labels)]
    signal = ecg.signals[ecg.leads.index("MLII")].astype(np.float32)
    return signal, ecg.beats, np.minimum(classes, CLASSES.index("F"))


@cache
def with_noise(records, snr, half="test"):
    """The records plus the three recorded noises at equal power, from this half of them."""
    signals = [labelled(record)[0] for record in records]
    if snr is None:
        return signals
    noisy = []
    for record, signal in zip(records, signals, strict=True):
        parts = [
            skecg.noise.recorded(
                signal.shape, FS, kind=kind, split=half, random_state=[int(record), k]
            )
            for k, kind in enumerate(("bw", "ma", "em"))
        ]
        noisy.append(skecg.noise.add(signal, sum(part / part.std() for part in parts), snr=snr))
    return noisy


def match(found, beats, classes):
    """The true class of each beat found, and the classes of those that were missed."""
    nearest = np.rint(np.interp(beats, found, np.arange(found.size))).astype(int)
    distance = np.abs(found[nearest] - beats)
    order = np.argsort(distance, kind="stable")
    order = order[distance[order] <= _MATCH_SECONDS * FS]
    hits = order[np.unique(nearest[order], return_index=True)[1]]
    true = np.full(found.size, NO_BEAT)
    true[nearest[hits]] = classes[hits]
    return true, np.delete(classes, hits)


def beat_features(signal, beats):
    """Each beat less its median, in 11 ms bins, and its two intervals over their local median."""
    windows = signal.take(beats[:, None] + np.arange(-_BEFORE, _AFTER), mode="clip")
    windows -= np.median(windows, axis=1, keepdims=True)
    intervals = np.pad(np.diff(beats), 1, "edge")
    local = pd.Series(intervals).rolling(31, center=True, min_periods=1).median().to_numpy()
    rhythm = np.log(np.c_[intervals[:-1], intervals[1:]] / local[1:, None])
    return np.c_[windows.reshape(len(beats), -1, _BIN).mean(axis=2), rhythm].astype(np.float32)


@cached
def examples(records, signals, detect):
    """For each record: features, true classes and missed classes."""
    rows = []
    for record, signal in zip(records, signals, strict=True):
        _, beats, classes = labelled(record)
        found = find_beats(signal, FS) if detect else beats
        rows.append((beat_features(signal, found), *match(found, beats, classes)))
    return rows


@cached
def confusions(train, test):
    """Counts for each record of ``test``, from trees that were fitted to ``train``."""
    X, y = (np.concatenate([record[part] for record in train]) for part in (0, 1))
    # Few normal beats, so that the rare classes weigh enough.
    keep = np.where(y == 0, np.arange(y.size) % _NORMAL_STEP == 0, y != NO_BEAT)
    model = HistGradientBoostingClassifier(
        max_iter=60, max_leaf_nodes=15, l2_regularization=1, early_stopping=False
    ).fit(X[keep], y[keep])
    counts = np.zeros((len(test), NO_BEAT + 1, NO_BEAT + 1))
    for count, (features, true, missed) in zip(counts, test, strict=True):
        np.add.at(count, (true, model.predict(features)), 1)
        np.add.at(count, (missed, NO_BEAT), 1)
    return counts


def cross_confusions(records):
    """Counts for each record, from trees that were fitted to others of ``records``."""
    counts = np.empty((len(records), NO_BEAT + 1, NO_BEAT + 1))
    for fold in range(_FOLDS):
        train = [record for k, record in enumerate(records) if k % _FOLDS != fold]
        counts[fold::_FOLDS] = confusions(train, records[fold::_FOLDS])
    return counts


@cache
def _examples(method):
    """Those of the training and of the test patients, in each condition."""
    return [
        {
            condition: examples(records, clean(method, with_noise(records, snr), FS), True)
            for condition, snr in _CONDITIONS.items()
        }
        for records in (MITDB_DS1, MITDB_DS2)
    ]


def _alike(method):
    """Counts when the training beats are treated as the test beats are."""
    train, test = _examples(method)
    return {condition: confusions(train[condition], test[condition]) for condition in train} | {
        f"{condition}, within DS2": cross_confusions(test[condition]) for condition in _NOISY
    }


def _unlike(method):
    """Counts when the training beats lack the noise, or are joined by their uncleaned copies."""
    (train, test), (uncleaned, _) = _examples(method), _examples(RAW)
    counts = {"0 dB, trained as recorded": confusions(train["as recorded"], test["0 dB"])}
    for condition in _CONDITIONS:
        both = uncleaned[condition] + (train[condition] if method != RAW else [])
        counts[f"{condition}, trained on both"] = confusions(both, test[condition])
    return counts


def _scores(counts):
    return paired_table(
        {
            method: {column: mean_f1(each, SCORED) for column, each in row.items()}
            for method, row in counts.items()
        }
    )


def _details(counts):
    return dict(zip((f"F1 of {name}" for name in CLASSES), f1(counts), strict=False)) | {
        "missed": int(counts[:, NO_BEAT].sum()),
        "missed V": int(counts[CLASSES.index("V"), NO_BEAT]),
        "false": int(counts[NO_BEAT].sum()),
    }


def tables(methods):
    counts, others = ({method: study(method) for method in methods} for study in (_alike, _unlike))
    details = {
        f"{condition}, {method}": _details(counts[method][condition].sum(axis=0))
        for condition in ("as recorded", "0 dB")
        for method in methods
    }
    return {
        "beats": _scores(counts),
        "beats-unlike": _scores(others),
        "classes": pd.DataFrame.from_dict(details, "index"),
    }
