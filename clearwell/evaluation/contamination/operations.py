"""Repeats of a flush or a switch of source, added to a site's history, to measure what labelling them saves."""

from dataclasses import dataclass, replace

import numpy as np

from clearwell.support.durations import HOUR
from clearwell.water.series import Floats, Label, Site


@dataclass(frozen=True)
class Operation:
    """A change of typical size and length. Chlorine's is a share of the residual; the others have units."""

    changes: dict[str, float]
    length: int
    # The share of its length in which it sets in, and again dies away.
    ramp: float


FLUSH = Operation({"turbidity": 1.1, "chlorine": 0.15, "flow": 12.0, "pressure": -6.0}, 2 * HOUR, 0.2)
SOURCE_SWITCH = Operation({"conductivity": 70.0, "chlorine": -0.25, "ph": -0.2}, 6 * HOUR, 0.08)
CONTAMINATION = Operation({"chlorine": -0.35, "conductivity": 30.0, "toc": 0.5}, 3 * HOUR, 0.05)
# No two repeats are the same: sizes vary by this share either way, and lengths by twice that.
_VARIES = 0.2


def with_operation(
    site: Site, operation: Operation, start: int, rng: np.random.Generator | None = None
) -> tuple[Site, Label]:
    """The site with one more such change, and its period. With `rng`, its size and length vary."""
    size, stretch = 1 + _VARIES * rng.uniform(-1, 1, 2) * [1, 2] if rng else (1, 1)
    length, series = int(operation.length * stretch), []
    for one in site.series:
        through = (one.times - start + 1) / length
        share: Floats = np.clip(np.minimum(through, 1 - through) / operation.ramp, 0, 1)
        change = operation.changes.get(one.signal.parameter or "", 0) * size * share
        series.append(
            replace(
                one, values=one.values + change * (one.values if one.signal.parameter == "chlorine" else 1)
            )
        )
    return replace(site, series=tuple(series)), Label(start, start + length, "operational")
