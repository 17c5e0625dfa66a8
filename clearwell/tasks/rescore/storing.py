"""Saves scores and alarms many sites at a time, since each statement has a fixed cost."""

from typing import Any

from clearwell.scoring.alarms import Alarm
from clearwell.tasks.alarm_rows import alarm_row, doubt_about
from clearwell.tasks.fleet import FleetSite
from clearwell.tasks.rescore.jobs import ScoringPlan
from clearwell.tasks.retrain.step import report_damage
from clearwell.tasks.run import Run
from clearwell.warehouse import alarms, measurements, scores
from clearwell.warehouse.scores import Scored

_MOST_ROWS, _MOST_TRACKS = 1_000_000, 400


class ScoredBatch:
    def __init__(self, run: Run) -> None:
        self._run = run
        self._scored: list[Scored] = []
        self._alarms: list[dict[str, Any]] = []

    def add(
        self, site: FleetSite, plans: list[ScoringPlan], results: list[tuple[Scored, list[Alarm]] | str]
    ) -> None:
        """Adds a site's results. One that is text says why its track failed."""
        run, done = self._run, []
        for plan, result in zip(plans, results, strict=True):
            if isinstance(result, str):
                run.problems.append(f"{plan.track.detector.name} failed at {site.title}: {result}")
                scores.mark_failed(run.warehouse, plan.track_id, f"Scoring failed: {result}")
                report_damage(run, [plan.track_id])
            else:
                self._scored.append(result[0])
                done += [(plan, alarm) for alarm in result[1]]
        sensor, suspects = site.data.kind == "sensor", {}
        if sensor and done:
            earliest = min(alarm.raised_at for _, alarm in done)
            suspects = measurements.suspect_times(run.warehouse, list(site.signal_ids.values()), earliest)
        for plan, alarm in done:
            track = plan.track
            key = site.key_of(track)
            step = track.grid.end_of_step(alarm.raised_at) if sensor else alarm.raised_at
            doubt = "" if track.detector.sees_failed_readings else doubt_about(alarm, suspects)
            self._alarms.append(alarm_row(alarm, key, plan.track_id, step, track.detector, doubt))
        rows = sum(len(steps) for scored in self._scored for steps in scored.steps.values())
        if rows >= _MOST_ROWS or len(self._scored) >= _MOST_TRACKS:
            self.save()

    def save(self) -> None:
        run, since = self._run, {scored.track_id: scored.since for scored in self._scored}
        with run.stage("rescore: store"), run.warehouse.transaction():
            scores.save_scored(run.warehouse, self._scored)
            run.counts["Scoring new alarms"] += alarms.save_alarms(
                run.warehouse, self._alarms, since, run.run_id
            )
        self._scored, self._alarms = [], []
