"""Makes sure that silence is never taken for safety."""

from collections import defaultdict
from typing import Any

from clearwell.alerting.outages import LAB_GAP, Silence, in_lab_gaps, simultaneous
from clearwell.scoring.alarms import Alarm
from clearwell.scoring.silence import long_maintenance_alarms, silence_alarms
from clearwell.support.durations import LONG_AGO
from clearwell.tasks.alarm_rows import alarm_row
from clearwell.tasks.fleet import Fleet
from clearwell.tasks.fleet_sites import MUTED, SILENCE, FleetSite
from clearwell.tasks.rescore.retirement import without_retired
from clearwell.tasks.run import Run
from clearwell.warehouse import alarms, coverage, models
from clearwell.warehouse.models import TrackKey

Row = dict[str, Any]


def watch_for_silence(run: Run, fleet: Fleet) -> None:
    """Stores the alarms for silent sites, overdue wells and long maintenance, with the outages that they form."""
    found: dict[TrackKey, list[Alarm]] = {key: [] for key in fleet.stored if key[3] == MUTED}
    for site, _ in fleet.sites:
        with run.surviving(f"Looking for silence at {site.title}"):
            found |= _alarms_of(site, run.as_of, run.settings.delivery_delay)
    stored = models.ensure_tracks(run.warehouse, found)
    by_source: dict[tuple[str, str], list[Row]] = defaultdict(list)
    for key, own in found.items():
        detector = run.settings.for_site(*key[:2]).detector("sensor_health")
        by_source[key[0], key[3]] += [
            alarm_row(alarm, stored[key], alarm.raised_at, detector) for alarm in own
        ]
    gaps, grouped = coverage.lab_gaps(run.warehouse, LAB_GAP, run.as_of), []
    for (network, channel), rows in by_source.items():
        silences = [Silence(row["alarm_id"], row["raised_at"], row["ended_at"]) for row in rows]
        outages = (
            in_lab_gaps(silences, gaps.get(network, []))
            if channel == SILENCE["lab"]
            else simultaneous(silences)
        )
        grouped += [row | outages[row["alarm_id"]]._asdict() for row in rows]
    since = {stored[key].track_id: LONG_AGO for key in found}
    with run.warehouse.transaction():
        run.counts["Scoring new alarms"] += alarms.save_alarms(run.warehouse, grouped, since, run.run_id)


def _alarms_of(site: FleetSite, as_of: int, delivery_delay: int) -> dict[TrackKey, list[Alarm]]:
    """A site's alarms by track."""
    detector, organisms = (
        site.settings.detector("sensor_health"),
        site.settings.detector("outburst").settings.organisms,
    )
    found = {site.silence_key: silence_alarms(site.data, detector.settings, as_of, delivery_delay, organisms)}
    if muted := long_maintenance_alarms(site.data, as_of):
        found[*site.silence_key[:3], MUTED] = muted
    return {
        key: [
            alarm
            for alarm in without_retired(own, site)
            if detector.settings.enabled
            and (alarm.ended_at is None or alarm.ended_at > (site.score_from or LONG_AGO))
        ]
        for key, own in found.items()
    }
