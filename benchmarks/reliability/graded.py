"""Real noise: records that the Challenges' annotators graded, and NeuroKit2's indices beside ours.

A rule turns a record's (leads, seconds) estimates into one figure, higher for a better record.
"""

import warnings
from itertools import product

import numpy as np
import pandas as pd
import wfdb
from sklearn.metrics import roc_auc_score

from benchmarks.challenges import FS_2017, labels_2017, read_2017
from benchmarks.reliability.estimates import estimates
from skecg._utils.physionet import local_folder
from skecg.presets.reliability import UNRELIABLE_SNR

FS_2011 = 500.0
NEUROKIT_METHODS = ("averageQRS", "templatematch", "dissimilarity", "zhao2018", "ho2025")
_ZHAO_GRADES = {"Unacceptable": 0, "Barely acceptable": 1, "Excellent": 2}
_NO_SIGNAL = -30  # dB: what NaN counts as
_OVER_TIME = {
    "mean": lambda snr: snr.mean(axis=1),
    "median": lambda snr: np.median(snr, axis=1),
    "lower quartile": lambda snr: np.quantile(snr, 0.25, axis=1),
    "reliable share": lambda snr: np.mean(snr >= UNRELIABLE_SNR, axis=1),
}
_OVER_LEADS = {
    "worst lead": np.min,
    "mean of the worst 3 leads": lambda leads: np.sort(leads)[:3].mean(),
    "mean of all leads": np.mean,
}


def labels_2011(split):
    """Whether each record of ``challenge-2011`` (Silva et al. 2011) is acceptable.

    "dev" has the even numbers and "test" the odd ones.
    """
    folder = local_folder("challenge-2011") / "set-a"
    return {
        name: grade == "acceptable"
        for grade in ("acceptable", "unacceptable")
        for name in (folder / f"RECORDS-{grade}").read_text("utf-8").split()
        if int(name) % 2 == (split == "test")
    }


def read_2011(name):
    """Twelve leads of 10 s, in mV."""
    return wfdb.rdrecord(str(local_folder("challenge-2011") / "set-a" / name)).p_signal.T


def _usable_2017(split):
    return {name: label != "~" for name, label in labels_2017(split).items()}


#: Labels, reader and rate; the most records of a class in "dev", in "test", and for NeuroKit2.
CHALLENGES = {
    "2011": (labels_2011, read_2011, FS_2011, (100, 500, 25)),
    "2017": (_usable_2017, lambda name: read_2017(name)[None], FS_2017, (250, 1000, 60)),
}


def sample(labels, most):
    """At most so many records of each class, seeded. A smaller sample lies within a larger."""
    names = np.random.default_rng(0).permutation(sorted(labels))
    classes = ([name for name in names if labels[name] == good] for good in (False, True))
    return pd.Series({name: labels[name] for alike in classes for name in alike[:most]})


def scores(signals, fs, presets):
    """Return a record's figure for each (estimate, rule)."""
    found = {}
    for of, (_, snr) in estimates(signals[None], fs, presets).items():
        snr = np.nan_to_num(snr[0], nan=_NO_SIGNAL)
        for time, leads in product(_OVER_TIME, _OVER_LEADS):
            rule = f"{time}, {leads}" if len(snr) > 1 else time
            found[of, rule] = _OVER_LEADS[leads](_OVER_TIME[time](snr))
    return found


def neurokit_scores(signals, fs):
    """Return each method's mean index for each way to join leads. A failure is the worst index."""
    import neurokit2

    def index(cleaned, peaks, method):
        try:
            quality = neurokit2.ecg_quality(cleaned, peaks, round(fs), method)
        except Exception:  # many kinds, on a lead with few or no beats
            return np.nan
        if method == "zhao2018":
            return _ZHAO_GRADES[quality]
        return -np.abs(quality).mean() if method == "dissimilarity" else np.mean(quality)

    rows = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        for lead in signals:
            cleaned = neurokit2.ecg_clean(lead, round(fs))
            peaks = (
                neurokit2.ecg_findpeaks(cleaned, round(fs))["ECG_R_Peaks"] if np.ptp(lead) else []
            )
            rows.append(
                [index(cleaned, peaks, m) if len(peaks) else np.nan for m in NEUROKIT_METHODS]
            )
    return {
        (method, leads if len(rows) > 1 else "mean"): join(indices)
        for method, indices in zip(NEUROKIT_METHODS, np.nan_to_num(rows, nan=-10).T, strict=True)
        for leads, join in _OVER_LEADS.items()
    }


def graded(year, split, presets=("default", "fast", "ambulatory")):
    labels, read, fs, (most_dev, most_test, most_slow) = CHALLENGES[year]

    def table(score, records, *options):
        return pd.DataFrame(
            [score(read(name), fs, *options) for name in records.index], records.index
        )

    def areas(table, records):
        return table.loc[records.index].apply(lambda figures: roc_auc_score(records, figures))

    def best(areas):
        return areas.groupby(level=0, sort=False).idxmax()

    dev, few = sample(labels("dev"), most_dev), sample(labels(split), most_slow)
    reported = sample(labels(split), most_test) if split == "test" else dev
    on_dev = table(scores, dev, presets)
    ours = table(scores, reported, presets) if split == "test" else on_dev
    theirs = areas(table(neurokit_scores, few), few)
    many, some = f"AUC, {len(reported)} records", f"AUC, {len(few)} of them"
    on_many, on_some = areas(ours, reported), areas(ours, few)
    rows = {
        f"`estimate_snr`, {key[0]}": {"Rule": key[1], many: on_many[key], some: on_some[key]}
        for key in best(areas(on_dev, dev))
    }
    rows |= {f"NeuroKit2 `{key[0]}`": {"Rule": key[1], some: theirs[key]} for key in best(theirs)}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Index")
