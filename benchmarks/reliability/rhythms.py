"""An irregular rhythm is not noise: the share of its seconds that are called unreliable."""

import numpy as np
import pandas as pd
import wfdb

from benchmarks import hospital, protocol
from benchmarks.findings import fibrillation_episodes
from benchmarks.peers import butterworth
from benchmarks.reliability.estimates import estimates
from skecg._utils.physionet import local_folder
from skecg.datasets import load_mitdb
from skecg.datasets._local import CUDB_FS
from skecg.dsp.gaps import bridge
from skecg.presets.reliability import UNRELIABLE_SNR

RHYTHMS = {
    "(AFIB": "Atrial fibrillation",
    "(AFL": "Atrial flutter",
    "(B": "Bigeminy",
    "(P": "Paced",
    "(VT": "Ventricular tachycardia",
}
# No test record is paced. This one was not trained on.
_PACED = "217"
_SECONDS = 1800


def labelled_seconds(record):
    """Return the rhythm of each second of an MIT-BIH record, and whether it is marked as clean."""
    marks = wfdb.rdann(str(local_folder("mitdb") / record), "atr")
    middles = (np.arange(_SECONDS) + 0.5) * protocol.FS

    def state(symbol, values, first):
        changes = np.array(marks.symbol) == symbol
        return np.r_[[first], np.array(values)[changes]][
            marks.sample[changes].searchsorted(middles)
        ]

    notes = [note.rstrip("\0") for note in marks.aux_note]
    return state("+", notes, ""), state("~", marks.subtype, 0) == 0


def excerpts(split):
    """Yield a rhythm's name, (records, leads, time), their rate and the seconds that count."""
    for record in protocol.RECORDS[split] + (_PACED,) * (split == "test"):
        rhythm, is_clean = labelled_seconds(record)
        for note, name in RHYTHMS.items():
            minutes = ((rhythm == note) & is_clean).reshape(-1, 60)
            if minutes.any() and (record != _PACED or note == "(P"):
                minute = minutes.sum(axis=1).argmax()
                signals = load_mitdb(record, start=60 * minute, duration=60).signals
                yield name, signals[None], protocol.FS, minutes[minute]
    atrial = hospital.references(split, atrial=True)
    yield "Fibrillation or flutter, eight leads", atrial, hospital.FS, np.s_[:]
    for signal, episode in fibrillation_episodes(split).values():
        seconds = np.s_[int(episode.start / CUDB_FS) + 1 : int(episode.stop / CUDB_FS)]
        yield "Ventricular flutter or fibrillation, `cudb`", signal[None, None], CUDB_FS, seconds


def _high_pass(signals, fs):
    missing = np.isnan(signals[0])
    if not missing.any():
        return butterworth(0.5)(signals, fs)
    return np.where(missing, np.nan, butterworth(0.5)(bridge(signals[0], missing), fs))[None]


def rhythms(split, *, high_passed=False):
    """As recorded, or less what the protocols take from a clean reference."""
    found = {}
    for name, signals, fs, seconds in excerpts(split):
        given = _high_pass(signals, fs) if high_passed else signals
        for of, (_, snr) in estimates(given, fs).items():
            found.setdefault(name, {}).setdefault(of, []).extend(snr[..., seconds].ravel())
    rows = {}
    for name in sorted(found):
        seconds = pd.DataFrame(found[name]).dropna()
        rows[name] = {"Seconds": len(seconds), **100 * (seconds < UNRELIABLE_SNR).mean()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Rhythm")
