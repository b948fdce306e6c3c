"""A small convolutional network that reads a record beat by beat. Needs torch."""

import numpy as np
import torch
from torch import nn

from benchmarks.classification.cache import cached
from benchmarks.classification.features import BEAT, beat_windows, upright, whole_beats
from benchmarks.classification.folds import folds

_BIN = 5  # samples
_RHYTHM_INPUTS = 5
_USUAL_INTERVAL = 0.8  # seconds
_WIDTH, _BATCH = 32, 64
_EPOCHS, _RATE, _WEIGHT_DECAY = 42, 8e-3, 0.2
# Each time a record is drawn, its waves get a gain, at times the other sign, and an offset.
_GAIN_SPREAD, _FLIPPED_SHARE, _MOST_OFFSET = 0.2, 0.15, 0.2


@cached
def beat_tables(records, fs):
    """For each record, a row for each beat: its wave, that less the median beat, and its timing."""
    return [_beat_table(upright(record.astype(float), fs), fs) for record in records]


def _beat_table(lead, fs):
    beats = whole_beats(lead, fs)
    windows = beat_windows(lead, beats, fs, BEAT)
    windows -= np.median(windows, axis=1, keepdims=True)
    waves = windows[:, : windows.shape[1] // _BIN * _BIN].reshape(len(beats), -1, _BIN).mean(axis=2)
    waves /= np.ptp(np.median(waves, axis=0)) + 1e-6
    usual = np.median(np.diff(beats))
    intervals = np.log(np.r_[usual, np.diff(beats), usual] / usual)
    pace = np.log(usual / fs / _USUAL_INTERVAL)
    # The factors bring each input to about unit size, and the curves tame artefacts.
    return np.c_[
        np.arcsinh(8 * waves) / 2,
        np.arcsinh(15 * (waves - np.median(waves, axis=0))) / 2,
        2 * np.tanh(3 * intervals[:-1]),
        2 * np.tanh(3 * intervals[1:]),
        np.tanh(15 * np.diff(intervals)),
        3 * (pace + intervals[1:]).clip(-1, 1),
        np.full(len(beats), 4 * pace),
    ].astype(np.float32)


class BeatNetwork(nn.Module):
    """Two layers on each beat, two across neighbours, and then their mean and their largest."""

    def __init__(self, inputs, classes):
        super().__init__()
        self.wave = nn.Sequential(
            nn.Linear(inputs - _RHYTHM_INPUTS, _WIDTH), nn.ReLU(), nn.Linear(_WIDTH, _WIDTH)
        )
        self.rhythm = nn.Linear(_RHYTHM_INPUTS, _WIDTH)
        self.neighbours = nn.ModuleList(nn.Linear(3 * _WIDTH, _WIDTH) for _ in range(2))
        self.head = nn.Sequential(
            nn.Linear(2 * _WIDTH, _WIDTH), nn.ReLU(), nn.Dropout(0.1), nn.Linear(_WIDTH, classes)
        )

    def forward(self, waves, rhythm, present):
        beats = (self.wave(waves) + self.rhythm(rhythm)).relu() * present
        for layer in self.neighbours:
            padded = nn.functional.pad(beats, (0, 0, 1, 1))
            beats = beats + layer(torch.cat([padded[:, :-2], beats, padded[:, 2:]], dim=-1))
            beats = beats.relu() * present
        return self.head(torch.cat([beats.sum(1) / present.sum(1), beats.amax(1)], dim=-1))


def fit(copies, y, epochs=_EPOCHS):
    """Train on lists of `beat_tables` of the same records, one list after another by epochs."""
    rng = np.random.default_rng(0)
    torch.manual_seed(0)
    network = BeatNetwork(copies[0][0].shape[1], y.max() + 1)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=_WEIGHT_DECAY, fused=True)
    steps = epochs * max(len(y) // _BATCH, 1)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, _RATE, total_steps=steps)
    for epoch in range(epochs):
        for records, waves, *others in _batches(copies[epoch % len(copies)], rng):
            each = len(waves), 1, 1
            waves = waves * torch.exp(_GAIN_SPREAD * torch.randn(each))
            waves *= torch.where(torch.rand(each) < _FLIPPED_SHARE, -1.0, 1.0)
            waves += _MOST_OFFSET * torch.rand(each) * torch.randn(len(waves), 1, waves.shape[2])
            nn.functional.cross_entropy(
                network(waves, *others), torch.tensor(y[records])
            ).backward()
            optimiser.step()
            schedule.step()
            optimiser.zero_grad()
    return network.eval()


@torch.no_grad()
def probabilities(network, copies):
    """Each record's class probabilities: their mean over the copies."""
    found = np.zeros((len(copies[0]), network.head[-1].out_features))
    for tables in copies:
        for records, *inputs in _batches(tables, np.random.default_rng(0)):
            found[records] += network(*inputs).softmax(1).numpy() / len(copies)
    return found


@cached
def cross_probabilities(copies, y):
    """Each record's `probabilities` from the fold that left it out."""
    torch.set_num_threads(1)
    found = np.empty((len(y), y.max() + 1))
    for train, test in folds(y):
        network = fit([[tables[i] for i in train] for tables in copies], y[train])
        found[test] = probabilities(network, [[tables[i] for i in test] for tables in copies])
    return found


def _batches(tables, rng):
    """Yield records of about equal length: their indices, and the network's padded inputs."""
    lengths = np.array([*map(len, tables)])
    order = np.argsort(lengths * np.exp(rng.normal(0, 0.15, len(tables))))
    batches = np.array_split(order, max(len(order) // _BATCH, 1))
    rng.shuffle(batches)
    for records in batches:
        present = np.arange(lengths[records].max()) < lengths[records, None]
        padded = np.zeros((*present.shape, tables[0].shape[1]), np.float32)
        padded[present] = np.concatenate([tables[i] for i in records])
        inputs = *np.split(padded, [-_RHYTHM_INPUTS], axis=2), np.float32(present[..., None])
        yield records, *map(torch.from_numpy, inputs)
