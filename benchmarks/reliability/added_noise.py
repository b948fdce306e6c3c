"""Against the truth: the SNR of each second."""

from functools import cache
from itertools import product

import numpy as np
import pandas as pd

from benchmarks import hospital, protocol
from benchmarks.reliability.estimates import estimates

INPUT_SNRS = (-12, -6, 0, 6, 12, 18)
#: Each noise and SNR takes every so-manyth record, in rotation.
EVERY = {"Holter": 3, "Hospital": 5}
_TOO_HOPEFUL = 6  # dB


def true_snr(signals, clean, fs):
    """The SNR of each second."""
    seconds = (*clean.shape[:-1], -1, round(fs))
    ecg, error = (np.sum(x.reshape(seconds) ** 2, axis=-1) for x in (clean, signals - clean))
    return 10 * np.log10(ecg / error)


@cache
def runs(name, split, noises):
    """Return (noise, records, clean, estimates) for each noise and SNR of a protocol."""
    source, found = {"Holter": protocol, "Hospital": hospital}[name], []
    for turn, (kind, snr) in enumerate(product(noises, INPUT_SNRS)):
        records = np.s_[(turn + turn // len(INPUT_SNRS)) % EVERY[name] :: EVERY[name]]
        noisy, clean = (x[records] for x in source.signals(f"{kind} {snr}", split))
        found.append((kind, records, clean, estimates(noisy, source.FS)))
    return found


def errors(name, split, noises=protocol.NOISES):
    """Return a row for each second and estimate: by how many dB it is too hopeful."""
    fs = protocol.FS if name == "Holter" else hospital.FS
    return pd.concat(
        pd.DataFrame(
            {"Estimate": of, "noise": kind, "error": np.ravel(snr - true_snr(x, clean, fs))}
        )
        for kind, _, clean, found in runs(name, split, noises)
        for of, (x, snr) in found.items()
    )


def accuracy(split):
    tables = {}
    for name in EVERY:
        seconds = errors(name, split)
        seconds = seconds.assign(
            size=seconds.error.abs(), over=100.0 * (seconds.error > _TOO_HOPEFUL)
        )
        whole, by_noise = (
            seconds.groupby(keys, sort=False).agg({"size": "median", "over": "mean"})
            for keys in ("Estimate", ["Estimate", "noise"])
        )
        worst = by_noise.groupby("Estimate", sort=False)

        def named(column, worst=worst):
            return worst[column].agg(lambda of: f"{of.max():.1f} (`{of.idxmax()[1]}`)")

        tables[name] = pd.DataFrame(
            {
                "Median error (dB)": whole["size"],
                "In the worst noise": named("size"),
                f"Too hopeful by over {_TOO_HOPEFUL} dB (%)": whole["over"],
                "In the worst noise (%)": named("over"),
            }
        ).rename(lambda of, name=name: f"{name}, {of}")
    return pd.concat(tables.values())
