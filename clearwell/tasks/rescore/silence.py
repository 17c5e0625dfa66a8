"""Makes sure that silence is never taken for safety."""

from clearwell.scoring.silence import silence_alarms
from clearwell.support.durations import LONG_AGO
from clearwell.tasks.alarm_rows import alarm_row
from clearwell.tasks.fleet import Fleet
from clearwell.tasks.run import Run
from clearwell.warehouse import alarms


def watch_for_silence(run: Run, fleet: Fleet) -> None:
    rows, since = [], {}
    for site, _ in fleet.sites:
        detector, key = site.settings.detector("sensor_health"), site.silence_key
        track_id = fleet.stored[key].track_id
        since[track_id] = LONG_AGO
        if detector.settings.enabled:
            rows += [
                alarm_row(alarm, key, track_id, alarm.raised_at, detector)
                for alarm in silence_alarms(
                    site.data, detector.settings, run.as_of, run.settings.delivery_delay
                )
                if alarm.ended_at is None or alarm.ended_at > (site.score_from or LONG_AGO)
            ]
    with run.warehouse.transaction():
        run.counts["Scoring new alarms"] += alarms.save_alarms(run.warehouse, rows, since, run.run_id)
