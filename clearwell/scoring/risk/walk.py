"""Trains a network's risk model each quarter, and scores every midnight with the one then in service."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from clearwell.detectors.protocol import Model, Training, Trial
from clearwell.detectors.risk.detector import OutburstRisk, is_case
from clearwell.detectors.risk.features import Features, column, lacks_rain
from clearwell.detectors.risk.wells import Well
from clearwell.scoring.attempts import Attempt, Retraining, Standing
from clearwell.scoring.promotion import Comparison
from clearwell.scoring.schedule import pooled_points
from clearwell.scoring.turns import Turn
from clearwell.support.durations import DAY, LONG_AGO
from clearwell.water.series import Floats, Times

# A site that has had no sample for this long is out of use, and gets no score until it has another.
OUT_OF_USE = 3 * 365 * DAY
# When each model came into service.
Timeline = Sequence[tuple[int, Model]]


@dataclass(frozen=True)
class Risks:
    """A well's risk at its midnights, and the reasons for the last."""

    times: Times
    risks: Floats
    reasons: str
    # Whether it has a gauge, which had no reading for the day before the last.
    lacks_rain: bool = False


def risk_points(wells: Sequence[Well], until: int) -> list[int]:
    """The start of each quarter, up to this time, while any well is in use."""
    sampled = [well.times for well in wells if len(well.times)]
    if not sampled:
        return []
    first, last = min(int(times[0]) for times in sampled), max(int(times[-1]) for times in sampled)
    return pooled_points(first, min(until, last + OUT_OF_USE))


def train_risk(
    detector: OutburstRisk, features: Features, points: Iterable[int], standing: Standing
) -> Iterator[Attempt]:
    for point in points:
        attempt = _RiskTurn(detector, features, point, standing).take()
        standing = standing.after(attempt)
        yield attempt


def score_well(
    detector: OutburstRisk, features: Features, number: int, timeline: Timeline, since: int, until: int
) -> Risks:
    """A well's risk at each of its midnights from `since` to `until`, from the one after its first sample."""
    well, times = features.wells[number], np.empty(0, np.int64)
    if len(well.times):
        first, last = well.days_at(
            np.array([max(since, well.times[0]), min(until, well.times[-1] + OUT_OF_USE)])
        )
        times = well.midnights_of(np.arange(first, last + 1))
        latest = np.append(LONG_AGO, well.times)[np.searchsorted(well.times, times)]
        times = times[(times >= since) & (times <= until) & (times - latest <= OUT_OF_USE)]
    block, risks, reasons = features.at(number, times), [np.empty(0)], ""
    edges = np.searchsorted(times, [start for start, _ in timeline])
    models = [None, *(model for _, model in timeline)]
    served = [
        (block[low:high], model)
        for (low, high), model in zip(pairwise([0, *edges, len(times)]), models, strict=True)
        if low < high
    ]
    for part, model in served:
        scores = detector.score(part, model, None)[0]
        risks.append(scores.score)
    if served:
        reasons = (
            f"{detector.explain(part, scores, -1)} {'' if model else 'There is no calibrated model yet.'}"
        )
    return Risks(times, np.concatenate(risks), reasons.strip(), bool(lacks_rain(block[-1:]).any()))


class _RiskTurn(Turn):
    """A network's turn. Its record is kept for each well apart."""

    def __init__(self, detector: OutburstRisk, features: Features, point: int, standing: Standing) -> None:
        self._samples = features.samples[: np.searchsorted(features.samples.times, point)]
        super().__init__(detector, Retraining(point), standing, int(features.samples.times[0]))
        self._wells = np.empty(0, np.int64)

    def train(self, until: int) -> Attempt:
        training = Training(until, self._samples[: np.searchsorted(self._samples.times, until)])
        if (fingerprint := self.detector.fingerprint(training)) == self.standing.fingerprint:
            return Attempt(self.asked.point, "unchanged", fingerprint=fingerprint)
        attempt = self.attempt(lambda: self.detector.fit(training), training.history.times)
        return replace(attempt, fingerprint=fingerprint)

    def trial(self, since: int) -> Trial | None:
        self._wells = column(self._samples, "well")[is_case(self._samples, since)].astype(np.int64)
        return self.detector.trial(Training(self.asked.point, self._samples), since)

    def service(self) -> list[Comparison | None]:
        if not self.cases:
            return []
        found = ((int(well), self.service_on(self._wells == well)) for well in np.unique(self._wells))
        return [replace(comparison, member=well) for well, comparison in found if comparison]
