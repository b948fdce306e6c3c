"""The file that holds the network of `skecg.estimate_snr`. It comes with the package."""

import json
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from skecg._utils.atomic import atomic_files
from skecg.dsp.learned.network import Weights

SHIPPED = Path(__file__).with_name("snr.npz")
_HEADER = {"format": "skecg-snr-weights", "version": 2}


def save_weights(path: Path, weights: Weights, training: dict[str, Any]) -> None:
    """Write half-precision weights, and in ``header`` the version and how they were trained."""
    arrays: dict[str, Any] = {name: array.astype("<f2") for name, array in weights.items()}
    with atomic_files([path]) as (file,):
        np.savez_compressed(file, header=json.dumps(_HEADER | {"training": training}), **arrays)


@cache
def load_weights(path: Path = SHIPPED) -> Weights:
    """Return the float32 weights in a file."""
    with np.load(path) as archive:
        if not _HEADER.items() <= json.loads(archive["header"].item()).items():
            raise ValueError(f"{path} is not of the format {_HEADER}. Install skecg again.")
        return {name: archive[name].astype(np.float32) for name in archive if name != "header"}
