"""Saves scores and alarms many sites at a time, since each statement has a fixed cost."""

from itertools import groupby
from typing import Any, NamedTuple

from clearwell.scoring.alarms import Alarm
from clearwell.scoring.track import Track
from clearwell.tasks.alarm_rows import alarm_row, doubt_about
from clearwell.tasks.fleet_sites import FleetSite
from clearwell.tasks.jobs import reason_of, stops_the_run
from clearwell.tasks.rescore.jobs import ScoringPlan
from clearwell.tasks.rescore.retirement import without_retired
from clearwell.tasks.retrain.step import report_damage
from clearwell.tasks.run import Run
from clearwell.warehouse import alarms, measurements, scores
from clearwell.warehouse.models import StoredTrack, TrackKey
from clearwell.warehouse.scores import Scored

_MOST_ROWS, _MOST_TRACKS = 1_000_000, 400


class _Result(NamedTuple):
    site: FleetSite
    track: Track
    scored: Scored
    alarms: list[Alarm]


class ScoredBatch:
    def __init__(self, run: Run, tracks: dict[TrackKey, StoredTrack]) -> None:
        self._run, self._tracks = run, tracks
        self._results: list[_Result] = []

    def add(
        self, site: FleetSite, plans: list[ScoringPlan], results: list[tuple[Scored, list[Alarm]] | str]
    ) -> None:
        """Adds a site's results. One that is text says why its track failed."""
        for plan, result in zip(plans, results, strict=True):
            if isinstance(result, str):
                self.fail(site, plan.track, plan.track_id, result)
            else:
                self._results.append(_Result(site, plan.track, *result))
        rows = sum(len(steps) for result in self._results for steps in result.scored.steps.values())
        if rows >= _MOST_ROWS or len(self._results) >= _MOST_TRACKS:
            self.save()

    def fail(self, site: FleetSite, track: Track, track_id: int, reason: str) -> None:
        self._run.problems.append(f"{track.detector.name} failed at {site.title}: {reason}")
        scores.mark_failed(self._run.warehouse, track_id, f"Scoring failed: {reason}")
        report_damage(self._run, [track_id])

    def save(self) -> None:
        with self._run.stage("rescore: store"):
            self._save(self._results)
        self._results = []

    def _save(self, results: list[_Result]) -> None:
        """Stores the results together, or else in halves, so that a fault costs only its own track."""
        run, since = self._run, {result.scored.track_id: result.scored.since for result in results}
        try:
            rows = self._alarm_rows(results)
            with run.warehouse.transaction():
                scores.save_scored(run.warehouse, [result.scored for result in results])
                new = alarms.save_alarms(run.warehouse, rows, since, run.run_id)
            run.counts["Scoring new alarms"] += new
        except Exception as error:
            if stops_the_run(error) or not results:
                raise
            if len(results) == 1:
                site, track, scored, _ = results[0]
                self.fail(site, track, scored.track_id, f"its results can't be stored: {reason_of(error)}")
            else:
                self._save(results[: len(results) // 2])
                self._save(results[len(results) // 2 :])

    def _alarm_rows(self, results: list[_Result]) -> list[dict[str, Any]]:
        rows = []
        for _, own in groupby(
            (result for result in results if result.alarms), lambda result: id(result.site)
        ):
            of_site = list(own)
            site, suspects = of_site[0].site, {}
            if site.data.kind == "sensor":
                earliest = min(alarm.raised_at for result in of_site for alarm in result.alarms)
                suspects = measurements.suspect_times(
                    self._run.warehouse, list(site.signal_ids.values()), earliest
                )
            for _, track, _, found in of_site:
                sensor = track.site.kind == "sensor"
                for alarm in without_retired(found, site):
                    step = track.grid.end_of_step(alarm.raised_at) if sensor else alarm.raised_at
                    doubt = (
                        doubt_about(alarm, suspects)
                        if sensor and not track.detector.sees_failed_readings
                        else ""
                    )
                    rows.append(
                        alarm_row(alarm, self._tracks[site.key_of(track)], step, track.detector, doubt)
                    )
        return rows
