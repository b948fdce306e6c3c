import numpy as np
import pytest

import skecg
from skecg.training.snr._examples import Examples, Pieces, pieces_of


def test_a_short_run_learns_from_drawn_examples():
    torch = pytest.importorskip("torch")
    from skecg.training.snr._loop import _loss, optimise

    heart = skecg.datasets.simulate_ecg(360, duration=15, n_leads=2, random_state=0).signals
    examples, rng = Examples([heart.astype(np.float32)], []), np.random.default_rng(0)
    drawn = [examples.draw(rng, cleaner) for cleaner in 8 * ["fast"] + ["other"]]
    pieces = Pieces.join([*map(pieces_of, drawn)])
    assert pieces.codes[:, 0, 1].any() and not pieces.codes[-1].any()

    def loss(steps):
        weights = {name: torch.tensor(array) for name, array in optimise(pieces, steps).items()}
        return _loss(weights, Pieces(*map(torch.from_numpy, pieces))).item()

    assert loss(150) < 0.8 * loss(0)
