"""Stores the alarms for the slow changes that retraining has found."""

from typing import Any

from clearwell.detectors.protocol import Detector
from clearwell.scoring.alarms import Alarm
from clearwell.scoring.slow_changes import slow_change_alarms
from clearwell.scoring.watch import Watch
from clearwell.support.durations import LONG_AGO
from clearwell.tasks.alarm_rows import alarm_row
from clearwell.tasks.fleet import Fleet
from clearwell.tasks.rescore.retirement import without_retired
from clearwell.tasks.run import Run
from clearwell.warehouse import alarms, models
from clearwell.warehouse.models import TrackKey
from clearwell.water.series import SLOW_CHANGE


def store_slow_changes(run: Run, fleet: Fleet) -> None:
    """Stores each once, though several detectors may have found it. A shadow's never stands for another's."""
    found: dict[tuple[object, ...], tuple[TrackKey, Detector[Any], Alarm]] = {}
    points = models.latest_points(run.warehouse)
    for site, tracks in fleet.sites:
        for member in sorted(tracks, key=lambda one: one.track.detector.settings.shadow):
            watches = [point.watch for point in points.get(member.stored.track_id, []) if point.watch]
            changes = Watch.from_json(watches[-1]).changes if watches else ()
            key = site.network, site.data.name, member.track.detector.name, SLOW_CHANGE
            for alarm in without_retired(slow_change_alarms(changes, member.track.signals), site):
                if alarm.ended_at is None or alarm.ended_at > (site.score_from or LONG_AGO):
                    found.setdefault(
                        (*key[:2], alarm.lane, alarm.raised_at), (key, member.track.detector, alarm)
                    )
    keys = {key for key, _, _ in found.values()} | {key for key in fleet.stored if key[3] == SLOW_CHANGE}
    if not keys:
        return
    fleet.stored.update(models.ensure_tracks(run.warehouse, keys))
    rows = [
        alarm_row(alarm, fleet.stored[key], alarm.raised_at, detector)
        for key, detector, alarm in found.values()
    ]
    since = {fleet.stored[key].track_id: LONG_AGO for key in keys}
    with run.warehouse.transaction():
        run.counts["Scoring new alarms"] += alarms.save_alarms(run.warehouse, rows, since, run.run_id)
