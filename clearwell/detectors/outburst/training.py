"""What a well's results teach at a retraining point.

The vote and its shadows ask for the same labels and fits one after the other, so the latest are remembered.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from clearwell.detectors.outburst.labels import History, WellClass, classify, history_of
from clearwell.detectors.outburst.methods import METHODS
from clearwell.detectors.outburst.record import record_of
from clearwell.detectors.outburst.settings import WellSettings
from clearwell.detectors.outburst.trials import rise_in
from clearwell.detectors.protocol import Arrays
from clearwell.support.digests import digest
from clearwell.support.durations import DAY
from clearwell.support.zones import wall_clock
from clearwell.water.series import Block

T = TypeVar("T")

POOLED_WELLS = 24
OLDEST_MODEL = 365 * DAY

# Enough for a pool's wells at every point of twelve years.
_REMEMBERED = 3000
_memo: OrderedDict[str, Any] = OrderedDict()
_memo_lock = threading.Lock()


def _once(key: str, work: Callable[[], T]) -> T:
    with _memo_lock:
        found = _memo.get(key)
    if found is None:
        found = work()
        with _memo_lock:
            _memo[key] = found
            if len(_memo) > _REMEMBERED:
                _memo.popitem(last=False)
    return found


@dataclass(frozen=True)
class TrainingWell:
    """A well's labelled history and its class, at one retraining point."""

    # Names the samples, the point and the settings that the rest came from.
    key: str
    history: History
    well_class: WellClass
    fingerprint: str
    _rises: dict[tuple[int, float], str] = field(default_factory=dict)

    def rise(self, first_day: int, usual_from: float = -np.inf) -> str:
        """As `rise_in`, or recalls the result."""
        if (asked := (first_day, usual_from)) not in self._rises:
            self._rises[asked] = rise_in(self.history, *asked)
        return self._rises[asked]


def history_at(block: Block, point: int, settings: WellSettings) -> History:
    """A well's windows, labelled as far as was known at `point`."""
    today = int(wall_clock(np.array([point]), block.timezone)[0]) // DAY
    return history_of(record_of(block, settings.limit), settings.days, today)


def training_well_at(block: Block, point: int, settings: WellSettings) -> TrainingWell:
    """Labels and classifies a well at `point`, or recalls the result."""
    key = digest(
        block.times,
        block.values,
        block.censored,
        (block.timezone, point, float(settings.limit), settings.window),
    )

    def labelled() -> TrainingWell:
        history = history_at(block, point, settings)
        well_class = classify([history])
        fingerprint = digest(point // OLDEST_MODEL, well_class.name, *_lessons(history))
        return TrainingWell(key, history, well_class, fingerprint)

    return _once(key, labelled)


def _lessons(history: History) -> list[np.ndarray]:
    """The parts of a history whose change is worth retraining for.

    They are all but the zeros, which teach too little to retrain for until the model is old.
    """
    record = history.record
    labelled = history.active & (history.clean | history.contaminated)
    telling = record[(record.counts > 0) | record.undecided]
    return [record.days[labelled], history.contaminated[labelled], *telling.columns().values()]


def fit_method(method: str, wells: list[TrainingWell], settings: WellSettings) -> Arrays:
    """Fits one method to these wells, or recalls the fit."""
    key = digest((method, settings.coefficients, settings.seed, [well.key for well in wells]))
    return _once(key, lambda: METHODS[method].fit([well.history for well in wells], settings))


def pool(blocks: Sequence[Block], point: int, settings: WellSettings) -> list[TrainingWell]:
    """The wells with the most to teach, whatever order they are given in."""

    def promise(block: Block) -> tuple[bool, int, bytes, bytes]:
        values = block.values[:, 0]
        counts = values if block.censored is None else values[block.censored >= 0]
        under_limit = np.count_nonzero((counts > 0) & (counts <= settings.limit))
        return (
            bool((counts > settings.limit).any()),
            int(under_limit),
            block.times.tobytes(),
            values.tobytes(),
        )

    chosen = sorted(filter(len, blocks), key=promise, reverse=True)[:POOLED_WELLS]
    return [training_well_at(block, point, settings) for block in chosen]
