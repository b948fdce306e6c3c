"""The seconds in which a beat was lost or invented, and how many of them a threshold catches."""

import numpy as np
import pandas as pd
from wfdb import processing

from benchmarks import protocol
from benchmarks.peers import butterworth
from benchmarks.reliability.added_noise import runs, true_snr
from benchmarks.reliability.estimates import INPUT
from skecg.presets.reliability import UNRELIABLE_SNR, is_unreliable

THRESHOLDS = (3, UNRELIABLE_SNR, 8, 10)
_MATCH, _QRS = round(0.15 * protocol.FS), round(0.06 * protocol.FS)  # samples to either side
_qrs_band = butterworth(5, 20)


def detector_errors(lead, _, beats):
    """The samples at which XQRS misses one of ``beats``, or finds one that is not there."""
    found = processing.xqrs_detect(lead, protocol.FS, verbose=False).astype(int)
    if not found.size:
        return beats
    match = processing.compare_annotations(beats, found, _MATCH)
    return np.r_[match.unmatched_ref_sample, match.unmatched_test_sample]


def waveform_errors(lead, reference, beats):
    """The samples at which a QRS is under half its size, or a wave of half that size is new."""
    lead, reference = _qrs_band(np.array([lead, reference]), protocol.FS)
    windows = (beats[:, None] + np.arange(-_QRS, _QRS + 1)).clip(0, lead.size - 1)
    found, true = lead[windows], reference[windows]
    lost = beats[np.vecdot(found, true) < np.vecdot(true, true) / 2]
    height = np.median(np.abs(true).max(axis=1))
    new = np.minimum(np.abs(lead), np.abs(lead - reference)) > height / 2
    new[(beats[:, None] + np.arange(-_MATCH, _MATCH + 1)).clip(0, lead.size - 1)] = False
    return np.r_[lost, np.flatnonzero(new)]


JUDGES = {"XQRS": detector_errors, "waveform": waveform_errors}


def beats(split):
    labels, references = [at for at, _ in protocol.beats(split)], protocol.references(split)
    tables = []
    for name, judge in JUDGES.items():

        def wrong_seconds(signals, records, judge=judge):
            places = map(judge, signals, references[records], labels[records])
            return np.array([np.isin(range(protocol.SECONDS), at // protocol.FS) for at in places])

        anyway = wrong_seconds(references, np.s_[:])
        for _, records, clean, found in runs("Holter", split, protocol.NOISES):
            for of, (signals, snr) in found.items():
                if of != INPUT:
                    columns = {
                        "wrong": wrong_seconds(signals, records),
                        "estimate": snr,
                        "true": true_snr(signals, clean, protocol.FS),
                    }
                    seconds = {key: values[~anyway[records]] for key, values in columns.items()}
                    tables.append(pd.DataFrame(seconds).assign(row=f"{name}, {of}"))
    rows = {row: _caught(part) for row, part in pd.concat(tables).groupby("row", sort=False)}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("Judge, preset")


def _caught(seconds):
    def cell(column, limit):
        shares = 100 * is_unreliable(seconds[column], limit).groupby(seconds.wrong.values).mean()
        return f"{shares[True]:.1f} ({shares[False]:.0f})"

    return {
        "Seconds with an error": seconds.wrong.sum(),
        **{f"Under {limit:g} dB (%)": cell("estimate", limit) for limit in THRESHOLDS},
        f"True SNR under {UNRELIABLE_SNR:g} dB (%)": cell("true", UNRELIABLE_SNR),
    }
