"""Objects to a window that looks more like those before an outburst than like the clean ones."""

import numpy as np

from clearwell.detectors.outburst.labels import History
from clearwell.detectors.outburst.record import Record
from clearwell.detectors.outburst.settings import WellSettings
from clearwell.detectors.outburst.spectrum import coefficients, random_places
from clearwell.detectors.protocol import Arrays
from clearwell.water.series import Floats, Times

TITLE = "the SVM"
PENALTY = 1.0
_MOST_OF_A_CLASS = 600


def kernel_width(settings: WellSettings) -> float:
    """The squared distance between no counts and one of three stray counts' size."""
    return (3 * settings.stray_count) ** 2 * settings.coefficients / settings.days


def _examples(histories: list[History], contaminated: bool, places: Times) -> tuple[Floats, Floats]:
    """One class's latest windows, and weights that add up to 1. One row stands for all that are zeros."""
    days, windows = [], []
    for history in histories:
        days.append(history.record.days[history.contaminated if contaminated else history.clean])
        windows.append(history.record.windows_ending(days[-1], history.length))
    latest = np.vstack(windows)[np.argsort(np.concatenate(days), kind="stable")[-_MOST_OF_A_CLASS:]]
    active = latest.any(axis=1)
    points = np.vstack([coefficients(latest[active], places), np.zeros(len(places))])
    weights = np.append(np.ones(active.sum()), (~active).sum()) / len(latest)
    return points[weights > 0], weights[weights > 0]


def fit(histories: list[History], settings: WellSettings) -> Arrays:
    """Fits an SVM that parts contaminated windows from clean ones, by their DCT coefficients."""
    from sklearn import config_context
    from sklearn.svm import SVC

    places = random_places(settings.days, settings.coefficients, settings.seed)
    clean, clean_weights = _examples(histories, False, places)
    contaminated, contaminated_weights = _examples(histories, True, places)
    points = np.vstack([clean, contaminated])
    # Class weights: the few windows before outbursts weigh as much as all the clean ones.
    weights = np.append(clean_weights, contaminated_weights) * len(points) / 2
    gamma = 1 / kernel_width(settings)
    machine = SVC(C=PENALTY, gamma=gamma, random_state=0)
    with config_context(assume_finite=True, skip_parameter_validation=True):
        machine.fit(points, np.arange(len(points)) >= len(clean), sample_weight=weights)
    return {
        "days": np.array(settings.days),
        "places": places,
        "support": machine.support_vectors_,
        "weights": machine.dual_coef_[0],
        "intercept": np.array(machine.intercept_[0]),
        "gamma": np.array(gamma),
        "threshold": np.array(0.0),
    }


def score(arrays: Arrays, record: Record, rows: Times) -> Floats:
    """The SVM's decision value for each row's window, which is positive on the contaminated side."""
    points = coefficients(record.windows(rows, int(arrays["days"])), arrays["places"])
    support = arrays["support"]
    squared = (points**2).sum(axis=1)[:, None] - 2 * points @ support.T + (support**2).sum(axis=1)
    return np.exp(-arrays["gamma"] * squared) @ arrays["weights"] + arrays["intercept"]
