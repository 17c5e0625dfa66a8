"""Walks `outburst_risk` and its rivals forward over sites in memory, as the nightly run would."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import logit

from clearwell.detectors.protocol import Detector, Model, Progress, no_progress
from clearwell.detectors.risk.detector import OutburstRisk
from clearwell.detectors.risk.features import Features, column
from clearwell.detectors.risk.wells import Observed, Well, well_of
from clearwell.errors import ClearwellError
from clearwell.scoring.attempts import Standing, trained_models
from clearwell.scoring.risk import inputs
from clearwell.scoring.risk.walk import Risks, risk_points, score_well, train_risk
from clearwell.scoring.track import Track
from clearwell.scoring.walk import walk_forward
from clearwell.support.durations import LONG_AGO
from clearwell.water.series import Floats, Series, Site

DetectorAt = Callable[[str, str], Detector[Any]]
_PLAIN_FEATURES = ("last_result", "season_sine", "season_cosine", "rain_yesterday", "rain_lately")
# The steadied rate is a site's own, as if it had also had this many samples at the network's.
_BORROWED = 2


def wells_by_organism(
    sites: Sequence[Site], detector_at: DetectorAt, progress: Progress = no_progress
) -> dict[str, list[Well]]:
    """The wells of one network, with its rain, their turbidity, and the scores of the paper's methods."""

    def measuring(name: str | None, parameter: str, *kinds: str) -> list[Series]:
        own = (site for site in sites if site.name == name and site.kind in kinds)
        return [series for site in own for series in site.series if series.signal.parameter == parameter]

    detectors = [(site, detector_at(site.name, OutburstRisk.name)) for site in sites if site.kind == "lab"]
    tracks = [
        Track(site, detector, name, signals)
        for site, detector in detectors
        for name, signals in detector.channels(site.signals).items()
    ]
    zones, sampled = {site.name: site.timezone for site in sites}, {track.site.name for track in tracks}
    gauges = {name: found for name in zones if (found := measuring(name, "rainfall", "lab", "sensor"))}
    rain = {name: inputs.rain_of(series, zones[name]) for name, series in gauges.items()}
    scores, wells = _method_scores(sites, detector_at, progress), defaultdict(list)
    for track in tracks:
        site, (signal,) = track.site, track.signals
        sensors = map(inputs.hourly_turbidity, measuring(site.name, "turbidity", "sensor"))
        well = well_of(
            track.samples,
            track.detector.settings.limit_for(signal),
            inputs.methods_at(track.samples.times, scores[site.name, track.channel]),
            rain.get(inputs.gauge_for(site.name, site.rain_gauge, gauges, sampled) or "", Observed()),
            inputs.turbidity_of(measuring(site.name, "turbidity", "lab"), list(sensors)),
        )
        if len(well.times):
            wells[signal.parameter or ""].append(well)
    return dict(wells)


def _method_scores(
    sites: Sequence[Site], detector_at: DetectorAt, progress: Progress
) -> dict[tuple[str, str], dict[str, inputs.MethodScores]]:
    found: dict[tuple[str, str], dict[str, inputs.MethodScores]] = defaultdict(dict)
    for name, method in inputs.METHOD_DETECTORS.items():
        groups = defaultdict(list)
        for site in sites:
            if (detector := detector_at(site.name, name)).settings.enabled:
                groups[detector].append(site)
        for walk in (walk for pair in groups.items() for walk in walk_forward(*pair, progress)):
            scored = walk.times, walk.column("score"), walk.column("threshold")
            found[walk.track.site.name, walk.track.channel][method] = scored
    return found


@dataclass(frozen=True)
class Forecasts:
    """Each forecast is an array over all the wells' samples, one well after another, with NaN where there is none."""

    detector: OutburstRisk
    wells: Sequence[Well]

    @cached_property
    def features(self) -> Features:
        return Features(self.wells)

    @cached_property
    def timeline(self) -> list[tuple[int, Model]]:
        points = risk_points(self.wells, int(self.of_samples("times").max()))
        attempts = list(train_risk(self.detector, self.features, points, Standing()))
        if failed := [attempt.reason for attempt in attempts if attempt.outcome == "failed"]:
            raise ClearwellError(f"Training {self.detector.name} failed: {failed[0]}")
        return trained_models(attempts)

    def of_samples(self, name: str) -> np.ndarray:
        """One of the arrays of `Well`, over all the samples."""
        return np.concatenate([getattr(well, name) for well in self.wells])

    def daily(self, timeline: Sequence[tuple[int, Model]]) -> list[Risks]:
        """Each well's risk at every midnight up to its last sample."""
        return [
            score_well(self.detector, self.features, number, timeline, LONG_AGO, int(well.times[-1]))
            for number, well in enumerate(self.wells)
        ]

    def risks(self, timeline: Sequence[tuple[int, Model]] | None = None) -> Floats:
        """The risk at the midnight that began each sample's day."""
        daily = self.daily(self.timeline if timeline is None else timeline)
        return np.concatenate(
            [risk_at(own, well.midnights) for own, well in zip(daily, self.wells, strict=True)]
        )

    def without(self, **emptied: Callable[[Well], Any]) -> "Forecasts":
        """The same with some inputs taken away, and trained afresh."""
        wells = [
            replace(well, **{name: empty(well) for name, empty in emptied.items()}) for well in self.wells
        ]
        return Forecasts(self.detector, wells)

    @cached_property
    def _columns(self) -> Callable[[str], Floats]:
        blocks = [self.features.at(number, well.midnights) for number, well in enumerate(self.wells)]
        return lambda name: np.concatenate([column(block, name) for block in blocks])

    def past_rates(self) -> Floats:
        """The share of the site's earlier samples that exceeded."""
        return self._columns("past_rate")

    def steadied_rates(self) -> Floats:
        """The same, drawn towards the network's share, which is a harder rival where samples are few."""
        times, midnights = self.of_samples("times"), self.of_samples("midnights")
        order = np.argsort(times)
        so_far = np.searchsorted(times[order], midnights)
        network = (np.append(0, np.cumsum(self.of_samples("exceeded")[order]))[so_far] + 0.5) / (so_far + 1)
        counts = np.concatenate([np.searchsorted(well.times, well.midnights) for well in self.wells])
        return (np.nan_to_num(self.past_rates()) * counts + _BORROWED * network) / (counts + _BORROWED)

    def plain_logistic(self) -> Floats:
        """scikit-learn's, refitted each New Year, on the site's rate, its last result, the season and the rain."""
        from sklearn.linear_model import LogisticRegression

        found, exceeded = self.steadied_rates(), self.of_samples("exceeded")
        features = np.nan_to_num(np.column_stack([logit(found), *map(self._columns, _PLAIN_FEATURES)]))
        years = self.of_samples("times").astype("datetime64[s]").astype("datetime64[Y]")
        for year in np.unique(years):
            if len(set(exceeded[earlier := years < year])) == 2:
                model = LogisticRegression(max_iter=1000).fit(features[earlier], exceeded[earlier])
                found[years == year] = model.predict_proba(features[years == year])[:, 1]
        return found


def risk_at(daily: Risks, midnights: np.ndarray) -> Floats:
    """The risk at these midnights, with NaN at one that has no score."""
    place = np.searchsorted(daily.times, midnights)
    return np.where(
        np.append(daily.times, LONG_AGO)[place] == midnights, np.append(daily.risks, np.nan)[place], np.nan
    )
