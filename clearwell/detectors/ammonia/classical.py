"""The paper's three comparisons: a variance threshold, ARIMA's residuals, and PCA with an SVM.

Each scores a window from 0 to 1, and calls it faulty from a half.
"""

import warnings

import numpy as np
from scipy.special import expit

from clearwell.detectors.ammonia.inputs import Windows
from clearwell.detectors.protocol import Arrays
from clearwell.errors import NotEnoughData
from clearwell.water.series import Bools, Floats

_ARIMA_ORDER, _ARIMA_STEPS = (4, 1, 4), 2000
_COMPONENTS = 30
_TINY = 1e-12


def f1_score(called: Bools, faulty: Bools) -> float:
    return float(2 * (called & faulty).sum() / max(called.sum() + faulty.sum(), 1))


def _best_cut(values: Floats, faulty: Bools) -> tuple[float, float]:
    """The best F1 of calling the values up to a cut faulty, and that cut."""
    order = np.argsort(values, kind="stable")
    ordered = values[order]
    f1 = 2 * np.cumsum(faulty[order]) / (np.arange(1, len(order) + 1) + faulty.sum())
    best = int(np.where(np.append(np.diff(ordered) > 0, True), f1, 0).argmax())
    return float(f1[best]), float(ordered[best : best + 2].mean())


def _log_variances(windows: Windows) -> Floats:
    return np.log(windows.cut(windows.ammonia).var(axis=1) + _TINY)


def fit_variance(windows: Windows, faulty: Bools) -> Arrays:
    """Finds the variance under which a window is best called faulty."""
    return {"log_variance": np.array(_best_cut(_log_variances(windows), faulty)[1])}


def score_variance(arrays: Arrays, windows: Windows) -> Floats:
    return expit(arrays["log_variance"] - _log_variances(windows))


def _log_errors(arrays: Arrays, windows: Windows) -> Floats:
    """The log of each window's mean squared error in one-step forecasts from its own past."""
    from scipy.signal import lfilter

    errors = lfilter(arrays["ar"], arrays["ma"], np.diff(windows.cut(windows.ammonia), axis=1), axis=1)
    return np.log((errors**2).mean(axis=1) + _TINY)


def fit_arima(windows: Windows, faulty: Bools) -> Arrays:
    """Fits ARIMA to the normal windows, and finds the cut in its errors that best marks the faulty ones."""
    from statsmodels.tsa.arima.model import ARIMA

    normal = np.full(len(windows.ammonia), np.nan)
    steps = windows[~faulty].cut(np.arange(len(normal)))
    normal[steps] = windows.ammonia[steps]
    with warnings.catch_warnings(action="ignore"):
        try:
            fitted = ARIMA(normal[: steps.max() + 1][-_ARIMA_STEPS:], order=_ARIMA_ORDER).fit(cov_type="none")
        except np.linalg.LinAlgError as error:
            raise NotEnoughData("ARIMA can't be fitted to these readings") from error
    arrays = {"ar": fitted.polynomial_ar, "ma": fitted.polynomial_ma}
    errors = _log_errors(arrays, windows)
    # The paper looked for large errors, and found faults easier to forecast. Both are tried.
    _, cut, sign = max((*_best_cut(sign * errors, faulty), sign) for sign in (1.0, -1.0))
    return arrays | {"cut": np.array(cut), "sign": np.array(sign)}


def score_arima(arrays: Arrays, windows: Windows) -> Floats:
    return expit(arrays["cut"] - arrays["sign"] * _log_errors(arrays, windows))


def _flattened(windows: Windows) -> Floats:
    return windows.sequences().reshape(len(windows), -1).astype(np.float64)


def fit_pca_svm(windows: Windows, faulty: Bools, seed: int) -> Arrays:
    """Fits an SVM to the windows' principal components."""
    from sklearn.decomposition import PCA
    from sklearn.svm import SVC

    flat = _flattened(windows)
    pca = PCA(min(_COMPONENTS, *flat.shape), svd_solver="randomized", random_state=seed).fit(flat)
    gamma = 1 / max(pca.explained_variance_.sum(), _TINY)
    svm = SVC(C=10, gamma=gamma, class_weight="balanced").fit(pca.transform(flat), faulty)
    return {
        "mean": pca.mean_,
        "components": pca.components_,
        "support": svm.support_vectors_,
        "weights": svm.dual_coef_[0],
        "intercept": svm.intercept_,
        "gamma": np.array(gamma),
    }


def score_pca_svm(arrays: Arrays, windows: Windows) -> Floats:
    from scipy.spatial.distance import cdist

    points = (_flattened(windows) - arrays["mean"]) @ arrays["components"].T
    kernel = np.exp(-arrays["gamma"] * cdist(points, arrays["support"], "sqeuclidean"))
    return expit(2 * (kernel @ arrays["weights"] + arrays["intercept"]))
