"""Objects to a window that lies outside the least ellipsoid around the clean ones."""

import numpy as np

from clearwell.detectors.outburst.ellipsoid import Ellipsoid, enclosing_ellipsoid
from clearwell.detectors.outburst.labels import History
from clearwell.detectors.outburst.record import Record
from clearwell.detectors.outburst.settings import WellSettings
from clearwell.detectors.outburst.spectrum import coefficients, random_places
from clearwell.detectors.protocol import Arrays
from clearwell.water.series import Floats, Times

TITLE = "the ellipsoid"
TOLERANCE = 0.02
_MOST_WINDOWS = 4000
# The windows on the surface are clean ones, and rounding must not put them outside.
_SURFACE = 1 + 1e-6


def clean_windows(histories: list[History], settings: WellSettings) -> Floats:
    """The latest clean windows, with the all-zero window and a lone stray count on each day.

    Clean windows are mostly zeros, so alone they would give a flat ellipsoid that any count lies
    outside. The stray counts give it every dimension, and say what too small to matter means.
    """
    days = [history.clean_days() for history in histories]
    earliest = np.sort(np.concatenate(days))[-_MOST_WINDOWS:].min(initial=histories[0].today)
    seen = [
        history.record.windows_ending(ends[ends >= earliest], settings.days)
        for history, ends in zip(histories, days, strict=True)
    ]
    return np.vstack([np.zeros(settings.days), settings.stray_count * np.eye(settings.days), *seen])


def fit(histories: list[History], settings: WellSettings) -> Arrays:
    """Fits the least ellipsoid around the clean windows' DCT coefficients."""
    places = random_places(settings.days, settings.coefficients, settings.seed)
    points = coefficients(clean_windows(histories, settings), places)
    ellipsoid = enclosing_ellipsoid(points / settings.stray_count, TOLERANCE)
    return {
        "days": np.array(settings.days),
        "places": places,
        "centre": ellipsoid.centre * settings.stray_count,
        "shape": ellipsoid.shape / settings.stray_count**2,
        "threshold": np.array(_SURFACE),
    }


def score(arrays: Arrays, record: Record, rows: Times) -> Floats:
    """The ellipsoid's distance for each row's window, which is 1 on the surface."""
    points = coefficients(record.windows(rows, int(arrays["days"])), arrays["places"])
    return Ellipsoid(arrays["centre"], arrays["shape"]).distance(points)
