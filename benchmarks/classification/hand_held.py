"""Rhythms from the hand-held recordings of ``challenge-2017``, with no noise but their own."""

import numpy as np
import pandas as pd

from benchmarks.challenges import CLASSES_2017, FS_2017, labels_2017, read_2017
from benchmarks.classification.beat_network import beat_tables, cross_probabilities
from benchmarks.classification.cache import cached
from benchmarks.classification.classifiers import cross_predict, cross_probabilities_of_trees
from benchmarks.classification.features import feature_table
from benchmarks.classification.methods import BAND_PASS, RAW, clean
from benchmarks.classification.rocket import rocket_features
from benchmarks.classification.scores import f1, mean_f1, paired_table, record_counts
from skecg.analysis.noise_features import describe_removed

_SCORED = 3  # as in the Challenge, which leaves out the noisy class
_SECONDS = 30
#: The copies of a record that the beat network reads. The trees get the features of the first and
#: the last side by side, and those of what was removed from the last.
RECIPES = {
    "without cleaning": (RAW,),
    "with filters": (RAW, "NeuroKit2", BAND_PASS),
    "with presets": (RAW, "default", "ambulatory"),
}


def tables(methods):
    dev, test = labels_2017("dev"), labels_2017("test")
    y = np.array([CLASSES_2017.index(label) for label in (dev | test).values()])
    raw = [*map(read_2017, dev | test)]
    recipes = {name: copies for name, copies in RECIPES.items() if set(copies) <= set(methods)}

    def counts(predicted):
        return record_counts(y, predicted, len(CLASSES_2017))

    def scores(probabilities):
        each = counts(probabilities.argmax(axis=1))
        return {
            "all records": mean_f1(each, _SCORED),
            "untouched half": mean_f1(each[len(dev) :], _SCORED),
        }

    features, removed, beats, alone = {}, {}, {}, {}
    for method in methods:
        cleaned = clean(method, raw, FS_2017)
        features[method] = feature_table(cleaned, FS_2017)
        waveform = rocket_features(cleaned, cleaned, FS_2017, _SECONDS)
        by_trees = scores(cross_probabilities_of_trees(features[method], y))
        alone[method] = {f"trees, {column}": values for column, values in by_trees.items()} | {
            "MiniRocket, all records": mean_f1(
                counts(*cross_predict("ridge", waveform, y)), _SCORED
            )
        }
        if any(method in copies for copies in recipes.values()):
            beats[method] = beat_tables(cleaned, FS_2017)
        if any(method in copies[1:][-1:] for copies in recipes.values()):
            removed[method] = cached(describe_removed)(raw, cleaned, FS_2017)

    found = {}
    for name, copies in recipes.items():
        last = [features[copies[-1]], removed[copies[-1]]] if copies[1:] else []
        trees = cross_probabilities_of_trees(np.hstack([features[RAW], *last]), y)
        network = cross_probabilities([beats[method] for method in copies], y)
        for model, each in {"trees": trees, "network": network, "both": trees + network}.items():
            found[f"{model}, {name}"] = each
    joined = {name: scores(each) for name, each in found.items()}
    both = {name: each for name, each in joined.items() if name.startswith("both")}
    classes = {name: f1(counts(found[name].argmax(axis=1)).sum(axis=0)) for name in found}
    return {
        "hand-held": paired_table(alone),
        "recipe": paired_table(joined, "trees, without cleaning"),
        "control": paired_table(both, "both, without cleaning"),
        "hand-held-classes": pd.DataFrame(
            classes, ["normal", "AF", "other", "noisy"], dtype=float
        ).T,
    }
