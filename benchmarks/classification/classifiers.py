"""The classifiers of whole records, and their cross-validation. Classes count from 0."""

import numpy as np
from lightgbm import LGBMClassifier
from sklearn.linear_model import RidgeClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.classification.cache import cached
from benchmarks.classification.folds import folds


def trees(X, y):
    return LGBMClassifier(
        n_estimators=150,
        learning_rate=0.08,
        num_leaves=15,
        colsample_bytree=0.15,
        reg_lambda=1,
        max_bin=63,
        force_col_wise=True,
        n_jobs=1,
        verbose=-1,
    ).fit(X, y)


def ridge(X, y):
    weights = dict(enumerate(np.sqrt(len(y) / np.bincount(y))))
    return make_pipeline(StandardScaler(), RidgeClassifier(200, class_weight=weights)).fit(X, y)


CLASSIFIERS = {"trees": trees, "ridge": ridge}


@cached
def cross_probabilities_of_trees(X, y):
    """Each record's class probabilities from the fold that left it out."""
    found = np.empty((len(y), y.max() + 1))
    for train, test in folds(y):
        found[test] = trees(X[train], y[train]).predict_proba(X[test])
    return found


@cached
def cross_predict(classifier, X, y, *versions):
    """Each record's class from the fold that left it out, for ``X`` and other versions of it."""
    predicted = np.empty((1 + len(versions), len(y)), y.dtype)
    for train, test in folds(y):
        model = CLASSIFIERS[classifier](X[train], y[train])
        predicted[:, test] = [model.predict(version[test]) for version in (X, *versions)]
    return predicted


@cached
def fit_predict(classifier, X, y, others):
    """The classes of ``others``, after training on all of ``X``."""
    return CLASSIFIERS[classifier](X, y).predict(others)
