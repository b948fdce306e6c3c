"""The cross-validation that every classifier of whole records shares."""

from sklearn.model_selection import StratifiedKFold


def folds(y):
    """The indices to train and to test on."""
    return StratifiedKFold(5, shuffle=True, random_state=0).split(y, y)
