"""The paper's three methods, side by side in one model."""

from typing import Protocol

from clearwell.detectors.outburst import energy, mve, svm
from clearwell.detectors.outburst.labels import History
from clearwell.detectors.outburst.record import Record
from clearwell.detectors.outburst.settings import WellSettings
from clearwell.detectors.protocol import Arrays, Model
from clearwell.water.series import Bools, Floats, Times


class Method(Protocol):
    """What the module of each of the three methods provides."""

    TITLE: str

    def fit(self, histories: list[History], settings: WellSettings) -> Arrays:
        """Learns the method's arrays.

        Among them is the `threshold`, above which a score is an objection.
        """

    def score(self, arrays: Arrays, record: Record, rows: Times) -> Floats: ...


METHODS: dict[str, Method] = {"energy": energy, "svm": svm, "mve": mve}


def joined(parts: dict[str, Arrays]) -> Arrays:
    """Several methods' arrays as one model's, each named after its method."""
    return {f"{method}.{name}": array for method, part in parts.items() for name, array in part.items()}


def part_of(model: Model, method: str) -> Arrays:
    """One method's arrays, out of a model's."""
    prefix = f"{method}."
    return {
        name.removeprefix(prefix): array for name, array in model.arrays.items() if name.startswith(prefix)
    }


def can_predict(record: Record, length: int) -> Bools:
    """Marks the rows whose window holds a positive count and no exceedance."""
    return (record.age_of(record.counts > 0) < length) & (record.age_of(record.exceeded) >= length)


def objections(model: Model, method: str, record: Record, rows: Times) -> Bools:
    """Marks the rows whose score by this method is over its threshold."""
    part = part_of(model, method)
    return METHODS[method].score(part, record, rows) > part["threshold"]
