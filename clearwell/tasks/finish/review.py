"""Applies the alerting policy to the stored alarms, and stores what follows: states, incidents and open work."""

import time
from collections import defaultdict

from clearwell.alerting.attention import Review, review
from clearwell.alerting.doubts import doubts_about
from clearwell.alerting.history import Delivery, discover
from clearwell.alerting.network_incidents import Networks
from clearwell.alerting.records import WITHDRAWN, AlarmRecord, Clock, Discovery, Subject
from clearwell.alerting.states import takes_over
from clearwell.config.settings import Settings
from clearwell.detectors.registry import detector_class
from clearwell.support.durations import HOUR, WEEK
from clearwell.tasks.fleet_sites import MUTED, REFUSED, SILENCE
from clearwell.warehouse import alarms, coverage, discoveries, incidents, links, notifications, runs, signals
from clearwell.warehouse.compliance import COMPLIANCE, WHOLE_NETWORK
from clearwell.warehouse.connection import Warehouse
from clearwell.water.series import LAB_CHANNEL

Place = tuple[str, str]
# By a track's signal, or else by its detector.
_SUBJECTS: dict[str, Subject] = {
    SILENCE["sensor"]: "silence",
    SILENCE["lab"]: "overdue",
    MUTED: "muted",
    REFUSED: "refused",
    COMPLIANCE: "compliance",
    "sensor_health": "instrument",
    "cross_check": "doubt",
}


def review_alarms(warehouse: Warehouse, settings: Settings) -> Review:
    """Works out again all that follows from alarms and people's actions."""
    started = runs.latest_start(warehouse)
    with warehouse.transaction():
        records = alarms.all_alarms(warehouse, _subject_of)
        _mention_doubts(warehouse, records)
        _explain_missing_signals(warehouse, records, int(started.as_of) - settings.delivery_delay)
        stored = discoveries.all_discoveries(warehouse)
        inherited = _follow_moved_alarms(warehouse, records, stored)
        watched, delivered = _watching(warehouse)
        found = {
            alarm.alarm_id: discover(
                alarm,
                stored.get(alarm.alarm_id) or inherited.get(alarm.alarm_id),
                watched.get((alarm.network, alarm.site)),
                delivered.get((alarm.network, alarm.site), []),
                int(started.as_of),
            )
            for alarm in records
        }
        result = _store_review(warehouse, settings, records, found, started)
        discoveries.save_discoveries(
            warehouse, {k: one for k, one in result.discoveries.items() if one != stored.get(k)}
        )
    return result


def review_actions(warehouse: Warehouse, settings: Settings) -> None:
    """Works out again what follows from people's actions, for alarms that haven't changed since their review."""
    started, records = runs.latest_start(warehouse), alarms.all_alarms(warehouse, _subject_of)
    _explain_missing_signals(warehouse, records, int(started.as_of) - settings.delivery_delay)
    _store_review(warehouse, settings, records, discoveries.all_discoveries(warehouse), started)


def _store_review(
    warehouse: Warehouse,
    settings: Settings,
    records: list[AlarmRecord],
    found: dict[str, Discovery],
    started: Clock,
) -> Review:
    now = Clock(wall := time.time(), started.as_of + wall - started.wall)
    actions, known = alarms.all_actions(warehouse), links.all_links(warehouse)
    networks = Networks(known, links.latest_readings(warehouse) if known else {})
    result = review(records, actions, found, now, settings.acknowledged_for, networks)
    alarms.save_states(warehouse, {key: result.states[key] for key in actions if key in result.states})
    incidents.replace_incidents(warehouse, result)
    incidents.replace_open_work(warehouse, result)
    return result


def says_missing(alarm: AlarmRecord) -> bool:
    """Whether it says that one signal sends nothing, while its site reports."""
    return alarm.subject == "instrument" and alarm.first_evidence["observed"] is None


def _subject_of(detector: str, channel: str) -> Subject:
    if channel in _SUBJECTS or detector in _SUBJECTS:
        return _SUBJECTS.get(channel) or _SUBJECTS[detector]
    if detector == "limits":
        return "lab" if channel.endswith(LAB_CHANNEL) else "sensor"
    return detector_class(detector).kind


def _mention_doubts(warehouse: Warehouse, records: list[AlarmRecord]) -> None:
    doubts = doubts_about(records)
    changed = [alarm for alarm in records if alarm.doubt != doubts.get(alarm.alarm_id, "")]
    for alarm in changed:
        bare, alarm.doubt = alarm.message.removesuffix(alarm.doubt).strip(), doubts.get(alarm.alarm_id, "")
        alarm.message = f"{bare} {alarm.doubt}".strip()
    alarms.save_doubts(warehouse, changed)


def _watching(warehouse: Warehouse) -> tuple[dict[Place, int], dict[Place, list[Delivery]]]:
    """Since when each site has been watched, and its new data. A whole network has those of all its sites."""
    watched, delivered = discoveries.watched_sites(warehouse), discoveries.all_deliveries(warehouse)
    for (network, site), since in list(watched.items()):
        whole = network, WHOLE_NETWORK
        watched[whole] = min(since, watched.get(whole, since))
        delivered.setdefault(whole, []).extend(delivered.get((network, site), ()))
    return watched, delivered


def _explain_missing_signals(warehouse: Warehouse, records: list[AlarmRecord], delivered_by: int) -> None:
    """Marks the standing alarms about a missing signal that has been replaced, or whose files aren't late yet."""
    missing = [
        alarm for alarm in records if alarm.ended_at is None and not alarm.retracted and says_missing(alarm)
    ]
    sensors = signals.all_signals(warehouse) if missing else {}
    for alarm in missing:
        at_site = sensors.get((alarm.network, alarm.site, "sensor"), [])
        for own in (signal for signal in at_site if signal.name in alarm.signals and signal.cadence):
            assert own.cadence
            newer = max(own.cadence.first + 1, alarm.raised_at - WEEK)
            alarm.replaced = any(
                other.parameter == own.parameter and other.cadence and other.cadence.first >= newer
                for other in at_site
            )
            alarm.awaited = alarm.raised_at > delivered_by and coverage.arrives_apart(
                warehouse, own.signal_id, [signal.signal_id for signal in at_site]
            )


def _follow_moved_alarms(
    warehouse: Warehouse, records: list[AlarmRecord], found: dict[str, Discovery]
) -> dict[str, Discovery]:
    """Gives an alarm that rescoring has moved the actions, messages and discovery of the one it replaces."""
    retracted = [alarm for alarm in records if alarm.retracted]
    if not retracted:
        return {}
    by_track, runs_at = defaultdict(list), defaultdict[Place, list[AlarmRecord]](list)
    for alarm in (alarm for alarm in records if not alarm.retracted):
        by_track[alarm.track_id].append(alarm)
        runs_at[alarm.network, alarm.site] += [alarm] * alarm.is_run_of_failures
    actions, told = alarms.all_actions(warehouse), notifications.all_told(warehouse)
    still_told = {key for said in told.values() for key, words in said.items() if not words.is_withdrawn}
    copies, inherited = [], {}
    for old in retracted:
        handled = old.alarm_id in actions or old.alarm_id in still_told
        # An exceedance lives on in a run of failures, as when `water: treated` switches `outburst` off.
        heirs = by_track[old.track_id] + [
            run for run in runs_at[old.network, old.site] if run.track_id != old.track_id
        ]
        for new in (one for one in heirs if handled or one.alarm_id not in found):
            has = {action.action_id for action in actions.get(new.alarm_id, ())}
            copies += [
                (action.action_id, old.alarm_id, new.alarm_id)
                for action in actions.get(old.alarm_id, ())
                if action.action_id not in has and takes_over(new, old, action.start_time, action.end_time)
            ]
            # One that was retracted while it stood has no end, and must not pass for every later alarm.
            if not takes_over(new, old, old.raised_at, old.ended_at or old.escalated_at + 12 * HOUR):
                continue
            if old.alarm_id in found:
                inherited[new.alarm_id] = found[old.alarm_id]
            for recipient, said in told.items():
                if (words := said.get(old.alarm_id)) and not words.is_withdrawn:
                    known = said.get(new.alarm_id)
                    handed_over = {
                        new.alarm_id: known if known and not known.is_withdrawn else words,
                        old.alarm_id: words._replace(occasion=WITHDRAWN),
                    }
                    notifications.save_told(warehouse, recipient, handed_over)
    if copies:
        alarms.copy_actions(warehouse, copies)
    return inherited
