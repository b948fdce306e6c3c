"""Rebuild the weights of skecg.estimate_snr. Do so whenever a main preset changes."""

import argparse
import logging
import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from skecg.dsp.learned.levelling import RATE
from skecg.stages.base import ShortSignalWarning
from skecg.training import _corpus
from skecg.training._train import _prepare
from skecg.training.snr._examples import Examples, Pieces, pieces_of
from skecg.weights.snr import save_weights

#: How many records each cleaner gets.
RECORDS = {"default": 24000, "fast": 14000, "diagnostic": 12000, "ambulatory": 16000, "other": 3000}
STEPS = 28000


def main(arguments: Sequence[str] | None = None) -> None:
    """Run the command."""
    parser = argparse.ArgumentParser(prog="python -m skecg.training.snr", description=__doc__)
    parser.add_argument("output", type=Path, help="the .npz file to write")
    parser.add_argument("--force", action="store_true", help="replace an existing output")
    options = parser.parse_args(arguments)
    if options.output.exists() and not options.force:
        parser.error(f"{options.output} exists; choose another name or add --force")
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s", datefmt="%X")
    try:
        from skecg.training.snr._loop import optimise

        clean, noise = _corpus.training_records(), _corpus.noise_records()
        examples = Examples(_prepare("clean", clean, RATE), _prepare("noise", noise, RATE))
        with warnings.catch_warnings(action="ignore", category=ShortSignalWarning):
            pieces = Pieces.join(
                [
                    pieces_of(examples.draw(np.random.default_rng([kind, number]), cleaner))
                    for kind, (cleaner, count) in enumerate(RECORDS.items())
                    for number in range(count)
                ]
            )
        save_weights(options.output, optimise(pieces, STEPS), {"records": RECORDS, "steps": STEPS})
    except (ValueError, OSError, ImportError) as error:
        parser.exit(1, f"error: {error}\n")


if __name__ == "__main__":
    main()
