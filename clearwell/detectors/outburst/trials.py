"""What a well's later results say of a model: the windows to try it on, and whether the counts have risen."""

from collections.abc import Callable, Sequence

import numpy as np

from clearwell.detectors.outburst.labels import History
from clearwell.detectors.outburst.record import Record
from clearwell.detectors.protocol import Model, Trial
from clearwell.detectors.quantiles import median_of
from clearwell.support.durations import DAY
from clearwell.water.series import Bools, Floats, Times

# A whole year is compared, so that a season doesn't pass for a rise.
RECENT_DAYS = 365
_FEWEST_RECENT, _FEWEST_EARLIER = 6, 20
# A well's counts come in runs, so this is well past the usual bar for independent samples.
_STANDARD_ERRORS = 4.5


def window_trial(
    histories: Sequence[History], since: int, objects: Callable[[Model, Record, Times], Bools]
) -> Trial | None:
    """A trial on the labelled windows that end from `since` on. The naive rule warns on any positive count.

    A window counts only once all of its outlook is over, or outbursts would be known sooner than clean ones.
    """
    cases = []
    for history in histories:
        days = history.record.days
        over = (days * DAY >= since) & (days + history.length < history.today)
        if len(rows := np.flatnonzero(over & (history.clean | history.contaminated))):
            cases.append((history, rows))
    if not cases:
        return None

    def verdicts(model: Model) -> Floats:
        parts = []
        for history, rows in cases:
            warned = history.active[rows]
            if warned.any():
                warned[warned] = objects(model, history.record, rows[warned])
            parts.append(warned)
        return np.concatenate(parts).astype(np.float64)

    return Trial(
        np.concatenate([history.record.days[rows] * DAY for history, rows in cases]),
        np.concatenate([history.contaminated[rows] for history, rows in cases]),
        np.concatenate([history.active[rows] for history, rows in cases]).astype(np.float64),
        verdicts,
    )


def rise_in(history: History, first_day: int, usual_from: float = -np.inf) -> str:
    """How the counts under the limit have risen, from this day or in the last year. Empty if they haven't.

    With no exceedance their windows are clean ones, and a model would take them for normal. Days before
    `usual_from` are left out.
    """
    record = history.record[~(history.record.exceeded | history.record.undecided)]
    record = record[record.days >= usual_from]
    is_recent = record.days >= min(first_day, history.today - RECENT_DAYS)
    recent, earlier = record.counts[is_recent], record.counts[~is_recent]
    if len(recent) < _FEWEST_RECENT or len(earlier) < _FEWEST_EARLIER:
        return ""
    usual = median_of(earlier)
    over, before = int((recent > usual).sum()), int((earlier > usual).sum())
    share = (over + before) / len(record)
    error = np.sqrt(share * (1 - share) * (1 / len(recent) + 1 / len(earlier)))
    if 2 * over <= len(recent) or over / len(recent) - before / len(earlier) <= _STANDARD_ERRORS * error:
        return ""
    return (
        f"{over} of the last {len(recent)} counts within the limit are over {usual:g}, "
        f"against {before} of {len(earlier)} before"
    )
