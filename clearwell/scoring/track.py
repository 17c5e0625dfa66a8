"""A track is one detector on one group of a site's signals."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from clearwell.detectors.protocol import Detector
from clearwell.scoring import patterns, schedule
from clearwell.scoring.grid import Grid, cadence_of, grid_for, leading_cadence, sample
from clearwell.scoring.network import upstream
from clearwell.water.series import Block, Bools, Cadence, Series, Signal, Site, Times


@dataclass(frozen=True)
class Track:
    site: Site
    detector: Detector[Any]
    channel: str
    signals: tuple[Signal, ...]

    @cached_property
    def _series(self) -> list[Series]:
        by_name = {series.signal.name: series for series in self.site.series}
        chosen = [by_name[signal.name] for signal in self.signals]
        if self.detector.sees_failed_readings:
            return chosen
        return [
            s if s.failed is None else replace(s, values=np.where(s.failed, np.nan, s.values)) for s in chosen
        ]

    @cached_property
    def cadences(self) -> list[Cadence]:
        return [series.cadence or cadence_of(series.times) for series in self._series]

    @cached_property
    def grid(self) -> Grid:
        cadence = leading_cadence(self.cadences)
        return grid_for(cadence, self.detector.interval(self.site.interval or cadence.interval))

    @cached_property
    def _spans(self) -> Times:
        return schedule.spans_of(self.site)

    @cached_property
    def stretches(self) -> list[tuple[int, int]]:
        spans = self._spans
        if self.site.kind == "lab":
            return [(int(spans[0, 0]), int(spans[-1, 1]))]
        return schedule.stretches_of(spans)

    def retraining_points(self) -> list[int]:
        if not self.detector.trains:
            return []
        if self.site.kind == "lab":
            usual = schedule.lab_points(self.samples.times)
            return sorted(set(self.detector.retraining_points(usual, self.samples)))
        return sorted(set(self.detector.retraining_points(schedule.sensor_points(self.stretches), None)))

    def checking_points(self) -> list[int]:
        """The points at which a sensor's inputs are looked at, whether or not a model is due."""
        if not self.detector.trains or self.site.kind == "lab":
            return []
        return schedule.sensor_points(self.stretches, (), every=schedule.CHECK_DAYS)

    def block(
        self, start: int, stop: int, links_at: int | None = None, alone: bool = False
    ) -> tuple[Block, Times]:
        """The steps in [start, stop), and the time at which each became known.

        With `links_at`, the links that were in service then stand for all the steps. `alone` leaves out
        what came from upstream.
        """
        if self.site.kind == "lab":
            times = self.samples.times
            block = self.samples[times.searchsorted(start) : times.searchsorted(stop)]
            return block, block.times
        steps = self.grid.times(start, stop)
        values = np.empty((len(steps), len(self.signals)))
        read_at = np.full(len(steps), np.iinfo(np.int64).min)
        highest = self.detector.step_value == "max"
        for column, (series, cadence) in enumerate(zip(self._series, self.cadences, strict=True)):
            values[:, column], times = sample(series, cadence, self.grid, steps, self.site.max_gap, highest)
            np.maximum(read_at, times, out=read_at)
        read_at = np.where(read_at == np.iinfo(np.int64).min, steps, read_at)
        muted = self.site.in_maintenance(read_at)
        values[muted] = np.nan
        due = self._due(steps) & ~muted[:, None] if self.detector.sees_failed_readings else None
        block = Block(steps, values, self.signals, self.grid.interval, self.site.timezone, due=due)
        if self.detector.consults_upstream and self.site.feeds and not alone:
            ranges = [
                upstream.explained_range(self.site, one, self.grid, steps, links_at) for one in self._series
            ]
            block = replace(block, upstream=np.stack(ranges, axis=1))
        return block, read_at

    @property
    def is_traced(self) -> bool:
        return self.site.kind == "sensor" and self.detector.is_traced

    @property
    def is_excusable(self) -> bool:
        """Whether known patterns can lower its alarms."""
        return self.detector.excuses and bool(patterns.labels_behind(self.site, np.inf))

    def trace(self, step: int, expected: dict[str, float | None]) -> upstream.Trace | None:
        """Where a change at this step came from, given the expected value of each signal that changed."""
        if not (self.is_traced and self.site.feeds_at(step)):
            return None
        changes = [(one, expected[one.signal.name]) for one in self._series if one.signal.name in expected]
        return upstream.trace(self.site, self.grid, step, changes)

    def _due(self, steps: Times) -> Bools:
        """[step, signal]: whether the signal had begun, and the site was sending data of any signal."""
        edges = steps + self.grid.slack
        span = np.searchsorted(self._spans[:, 0], edges, side="right") - 1
        sending = (span >= 0) & (self._spans[span, 1] > edges - self.grid.interval)
        return sending[:, None] & (edges[:, None] >= [cadence.first for cadence in self.cadences])

    @cached_property
    def samples(self) -> Block:
        """A lab track's samples. If it has several series, they have the same times."""
        series, values = self._series[0], np.column_stack([one.values for one in self._series])
        censored = np.zeros(len(series.times), np.int8) if series.censored is None else series.censored
        return Block(
            series.times,
            values,
            self.signals,
            0,
            self.site.timezone,
            censored,
            series.units,
            series.columns,
            series.partial,
        )


def tracks_of(site: Site, detector: Detector[Any]) -> list[Track]:
    if not (fitting := detector.for_kind(site.kind)):
        return []
    present = [series.signal for series in site.series if series.cadence or len(series.times)]
    return [
        Track(site, fitting.for_channel(signals), name, signals)
        for name, signals in fitting.channels(present).items()
    ]
