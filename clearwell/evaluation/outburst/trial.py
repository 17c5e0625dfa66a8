"""Walks the detectors and their comparators forward over the same wells."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from clearwell.detectors.outburst.labels import History, classify
from clearwell.detectors.outburst.settings import VoteSettings, WellSettings
from clearwell.detectors.outburst.training import history_at
from clearwell.detectors.protocol import Progress, no_progress
from clearwell.detectors.registry import detector_class, make_detector
from clearwell.errors import UsageError
from clearwell.evaluation.outburst.measures import Tally, tally
from clearwell.evaluation.outburst.neural import neural_warnings
from clearwell.evaluation.outburst.wells import Episode, Well
from clearwell.scoring.track import tracks_of
from clearwell.scoring.walk import walk_forward
from clearwell.support.durations import DAY
from clearwell.water.series import Bools, Site, Times

DETECTORS = ("outburst", "outburst_energy", "outburst_svm", "outburst_mve")

# What each comparator warns of, on each sampled day.
COMPARATORS: dict[str, Callable[[History, WellSettings], Bools]] = {
    "neural": lambda history, settings: neural_warnings(history, settings.limit, settings.seed),
    "naive": lambda history, _: history.active,
    "naive_twice": lambda history, _: (
        history.record.days_marked(history.record.counts > 0, history.length) > 1
    ),
}


@dataclass(frozen=True)
class Subject:
    """One organism at one site, with all that hindsight knows of it."""

    site: str
    organism: str
    history: History
    day_ends: Times
    with_precursor: Times

    @property
    def well_class(self) -> str:
        return classify([self.history]).name


@dataclass
class Trial:
    """A set of wells on which every method is measured in the same way."""

    sites: Sequence[Site]
    settings: VoteSettings
    # What was put into simulated wells, by name.
    episodes: dict[str, tuple[Episode, ...]] = field(default_factory=dict)
    progress: Progress = no_progress
    subjects: list[Subject] = field(init=False)

    def __post_init__(self) -> None:
        self.subjects = []
        for site in self.sites:
            for track in tracks_of(site, detector_class("outburst")(self.settings)):
                first, last = track.stretches[0]
                block, _ = track.block(first, last + 1)
                history = history_at(block, int(block.times[-1]) + DAY, self.settings)
                day_ends = np.searchsorted(block.local_times() // DAY, history.record.days, side="right") - 1
                self.subjects.append(
                    Subject(site.name, track.channel, history, day_ends, self._with_precursor(site, history))
                )
        if not self.subjects:
            raise UsageError(
                f"The data has no lab results for {', '.join(self.settings.organisms)}. "
                "Name the organism with --set organisms=NAME; `clearwell read FILE` shows what was found."
            )

    @classmethod
    def of_wells(
        cls, wells: Sequence[Well], settings: VoteSettings, progress: Progress = no_progress
    ) -> "Trial":
        return cls([well.site for well in wells], settings, {w.name: w.episodes for w in wells}, progress)

    def _with_precursor(self, site: Site, history: History) -> Times:
        """The days of the outbursts that had a precursor.

        In simulation, those are the ones that followed growth, even if no sample caught it.
        """
        if site.name not in self.episodes:
            return history.outbursts_with_precursor
        grown = [episode for episode in self.episodes[site.name] if episode.kind != "sudden"]
        days = history.outbursts
        return days[[any(e.start <= day * DAY < e.end for e in grown) for day in days]]

    def warnings(self, method: str, **changes: int) -> list[Bools]:
        """For each subject, the sampled days on which this method warns."""
        if method in COMPARATORS:
            found = []
            for done, subject in enumerate(self.subjects, start=1):
                found.append(COMPARATORS[method](subject.history, self.settings))
                self.progress(f"Scoring with {method}", done, len(self.subjects))
            return found
        keys = set(detector_class(method).Settings.model_fields)
        detector = make_detector(method, self.settings.model_dump(mode="json", include=keys) | changes)
        walks = walk_forward(detector, self.sites, self.progress)
        return [walk.column("warned")[s.day_ends] for walk, s in zip(walks, self.subjects, strict=True)]

    def tallies(self, method: str, **changes: int) -> list[Tally]:
        return [
            tally(subject.history, warned, subject.with_precursor)
            for subject, warned in zip(self.subjects, self.warnings(method, **changes), strict=True)
        ]
