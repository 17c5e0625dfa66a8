"""Gradient-boosted trees on the inputs at a window's last step, which sum up the hours before it."""

import numpy as np
from scipy.special import expit, logit

from clearwell.detectors.ammonia.inputs import Windows
from clearwell.detectors.ammonia.labels import USUAL_SHARE
from clearwell.detectors.protocol import Arrays
from clearwell.water.series import Bools, Floats

_TREES, _RATE = 120, 0.12


def fit_trees(windows: Windows, faulty: Bools, most_windows: int, seed: int) -> Arrays:
    """Fits the trees, and returns the nodes of them all as one table, since a model is never a pickle."""
    from sklearn.ensemble import HistGradientBoostingClassifier
    from threadpoolctl import threadpool_limits

    rng = np.random.default_rng(seed)
    # Each class is sampled by itself, so that a rare one is never left out.
    share = min(1, most_windows / len(windows))
    classes = (np.flatnonzero(faulty), np.flatnonzero(~faulty))
    chosen = np.concatenate([rng.permutation(rows)[: int(np.ceil(share * len(rows)))] for rows in classes])
    booster = HistGradientBoostingClassifier(
        max_iter=_TREES,
        learning_rate=_RATE,
        max_bins=63,
        min_samples_leaf=40,
        l2_regularization=5,
        max_features=0.3,
        early_stopping=False,
        random_state=seed,
    )
    # Tanks are trained side by side, and OpenMP's threads spin when they have to share cores.
    with threadpool_limits(1, "openmp"):
        booster.fit(windows.inputs[windows.ends[chosen]], faulty[chosen])
    trees = [tree.nodes for (tree,) in booster._predictors]
    sizes, nodes = [len(tree) for tree in trees], np.concatenate(trees)
    roots = np.cumsum([0, *sizes[:-1]])
    children = np.array([nodes["left"], nodes["right"]]) + np.repeat(roots, sizes)
    # Made-up faults make faults common, so the odds are brought back to a tank's.
    correction = min(0, logit(USUAL_SHARE) - logit(faulty.mean()))
    return {
        "roots": roots,
        # A leaf leads to itself.
        "children": np.where(nodes["is_leaf"], np.arange(len(nodes)), children).astype(np.int32),
        "feature": nodes["feature_idx"].astype(np.int32),
        "cut": nodes["num_threshold"].copy(),
        "value": nodes["value"].copy(),
        "intercept": np.array(booster._baseline_prediction.item() + correction),
    }


def score_trees(arrays: Arrays, windows: Windows) -> Floats:
    """Each window's probability of a fault."""
    inputs, nodes = windows.inputs[windows.ends], np.tile(arrays["roots"], (len(windows), 1))
    while True:
        above = np.take_along_axis(inputs, arrays["feature"][nodes], axis=1) > arrays["cut"][nodes]
        nodes, before = arrays["children"][above.astype(np.intp), nodes], nodes
        if (nodes == before).all():
            return expit(arrays["value"][nodes].sum(axis=1) + arrays["intercept"])
