"""Fit the network to pieces that were drawn beforehand."""

import logging
from typing import Any

import numpy as np
import torch

from skecg.dsp.learned.network import Array, Weights
from skecg.dsp.snr.network import layer_shapes, log_factors, powers_from
from skecg.dsp.snr.windows import MOST_SNR
from skecg.training._torch import Muon, TorchOps
from skecg.training.snr._examples import Pieces

_BATCH = 96
_RATE, _WEIGHT_DECAY, _WARM_UP = 0.006, 0.08, 50
_SPREADS = {"head": 0, "cleaner": 0.3, "nearby": 0.5, "up": 0.5, "out": 0.5}  # of initial weights
_REPORT_EVERY = 1000
_LEAST_SNR = 0.01  # the loss sees no difference below -20 dB
# A hopeful error counts this much more beyond so many dB. To punish smaller ones too would make
# every estimate gloomy.
_RASH_DB, _RASH_PENALTY = 4.5, 3
# Above this true SNR in dB no decision hangs on an error, and it counts for less.
_AMPLE_DB, _AMPLE_WEIGHT = 25, 0.6
_STEP_WEIGHT = 0.2
_FLOOR, _STEP_FLOOR = 1e-6, 1e-3  # of the level
_log = logging.getLogger("skecg.training")


def optimise(pieces: Pieces, steps: int) -> Weights:
    """Return the weights after so many seeded steps, at a rate that falls to zero."""
    rng = np.random.default_rng(0)
    start = _initial_weights(rng)
    weights = {name: torch.tensor(array, requires_grad=True) for name, array in start.items()}
    inner = {name for name in weights if name.endswith("weight")} - {
        "head.weight",
        "cleaner.weight",
    }
    optimisers = [
        Muon([weights[name] for name in sorted(inner)], _RATE, _WEIGHT_DECAY, momentum=0.9),
        torch.optim.Adam([w for name, w in weights.items() if name not in inner], _RATE / 3),
    ]
    losses = []
    for step in range(1, steps + 1):
        chosen = rng.integers(len(pieces.values), size=_BATCH)
        loss = _loss(weights, Pieces._make(torch.from_numpy(array[chosen]) for array in pieces))
        loss.backward()
        for optimiser in optimisers:
            for group in optimiser.param_groups:
                share = min(step / _WARM_UP, 1 - (step - 1) / steps)
                group["lr"] = share * group.setdefault("peak", group["lr"])
            optimiser.step()
            optimiser.zero_grad()
        losses.append(loss.item())
        if step % _REPORT_EVERY == 0:
            _log.info("step %d of %d: loss %.3f", step, steps, np.mean(losses[-_REPORT_EVERY:]))
    return {name: tensor.detach().numpy() for name, tensor in weights.items()}


def _loss(weights: Weights, pieces: Any) -> Array:
    """The mean error in dB of each second's two SNRs, and a little of each step's powers."""
    *truth, present = pieces.truth.unbind(-1)
    logs = log_factors(weights, pieces.values, pieces.nearby, pieces.codes, TorchOps())
    estimates = powers_from(logs.float().exp(), pieces.totals)
    both = torch.stack([*estimates, *truth]).unflatten(0, (2, 3)) * present

    sums = both.sum(-1) + _FLOOR
    ecg, noise = sums[:, :1], sums[:, 1:]
    estimate, true = 10 * torch.log10((ecg + _LEAST_SNR * noise) / (noise + ecg / MOST_SNR))
    hope = estimate - true
    errors = hope.abs() + _RASH_PENALTY * (hope - _RASH_DB).relu()
    of_seconds = torch.where(true > _AMPLE_DB, _AMPLE_WEIGHT, 1.0) * errors
    estimate, true = 10 * torch.log10(both + _STEP_FLOOR)
    return of_seconds.mean() + _STEP_WEIGHT * (estimate - true).abs().mean()


def _initial_weights(rng: np.random.Generator) -> Weights:
    weights = {}
    for layer, shape in layer_shapes().items():
        spread = _SPREADS.get(layer.rpartition(".")[2], 1)
        weights[f"{layer}.weight"] = rng.normal(0, spread / shape[0] ** 0.5, shape).astype("f4")
        weights[f"{layer}.bias"] = np.zeros(shape[1], np.float32)
    return weights
