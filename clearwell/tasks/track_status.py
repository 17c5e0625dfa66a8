"""Says of each track whether it is scoring, why it has no model of its own, and what is doubtful about its model."""

from collections import defaultdict
from typing import Any

from clearwell.config.settings import Settings
from clearwell.scoring.promotion import skill_of
from clearwell.scoring.watch import Watch
from clearwell.support.text import some_of
from clearwell.tasks.fleet import Fleet, FleetTrack
from clearwell.tasks.fleet_sites import UNSCORED
from clearwell.warehouse import models, records, scores
from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.models import StoredPoint
from clearwell.warehouse.scores import TrackStatus


def describe_tracks(warehouse: Warehouse, fleet: Fleet) -> None:
    points, pool_ids = models.latest_points(warehouse), fleet.pool_ids()
    by_track = {record["track_id"]: record for record in records.latest_records(warehouse)} if points else {}
    statuses = []
    for site, tracks in fleet.sites:
        for member in tracks:
            track_id = member.stored.track_id
            own, pooled = (points.get(key, []) for key in (track_id, pool_ids.get(track_id, -1)))
            status = _status(track_id, member, own, bool(pooled and pooled[-1].model_id))
            record = by_track.get(track_id if status.model_id else pool_ids.get(track_id, -1))
            statuses.append(_with_doubts(status, record, own, quietly=member.track.detector.settings.shadow))
        if site.settings.detector("sensor_health").settings.enabled:
            statuses.append(TrackStatus(fleet.stored[site.silence_key].track_id))
    for pool in (*fleet.pools, *fleet.risk_pools):
        track_id = pool.stored.track_id
        status = _status(track_id, pool.members[0], points.get(track_id, []), False)
        statuses.append(_with_doubts(status, by_track.get(track_id), []))
        for member in pool.members if pool.members[0].track.detector.forecasts else ():
            shared = TrackStatus(
                member.stored.track_id, status.status, "" if status.model_id else status.message
            )
            statuses.append(_with_doubts(shared, by_track.get(shared.track_id), []))
    statuses += [TrackStatus(track.track_id) for key, track in fleet.stored.items() if key[3] in UNSCORED]
    statuses += [TrackStatus(fleet.stored[one.key].track_id) for one in fleet.comparisons]
    scores.set_statuses(warehouse, statuses)


def _status(track_id: int, member: FleetTrack, points: list[StoredPoint], pooled: bool) -> TrackStatus:
    detector = member.track.detector
    if not detector.trains:
        return TrackStatus(track_id, message=detector.note(None))
    latest = next(
        (point for point in reversed(points) if point.outcome not in ("unchanged", "checked")), None
    )
    reason = latest.reason.rstrip(".") if latest else "there is too little data for a first training"
    if latest and latest.outcome == "failed":
        return TrackStatus(track_id, "failed", f"Training failed: {reason}.", latest.model_id)
    if latest and latest.model_id:
        watch = Watch.from_json(points[-1].watch) if points[-1].watch else Watch(0)
        reason = watch.hold or ("" if latest.outcome == "held" else reason)
        return TrackStatus(
            track_id, "scoring", f"The model was kept: {reason}." * bool(reason), latest.model_id
        )
    if pooled:
        return TrackStatus(
            track_id, message=f"Uses the network's pooled model, having none of its own: {reason}."
        )
    return TrackStatus(track_id, "waiting", f"No model: {reason}. {detector.note(None)}")


def _with_doubts(
    status: TrackStatus, record: dict[str, Any] | None, points: list[StoredPoint], quietly: bool = False
) -> TrackStatus:
    """The status with the model's skill and drift, and with words for any bad news unless `quietly`."""
    names = ("events", "others", "error", "naive_error", "forecasts")
    skill = skill_of(*(record[name] for name in names)) if record else None
    drift = Watch.from_json(points[-1].watch).drift if points and points[-1].watch else ""
    sentences = [f"Its inputs have drifted: {drift}."] * bool(drift)
    if record and skill == "none":
        sentences.append(_words_for_no_skill(record))
    message = " ".join(filter(None, (*([] if quietly else sentences), status.message)))
    return status._replace(message=message, skill=skill, drift=drift or None)


def _words_for_no_skill(record: dict[str, Any]) -> str:
    opening = f"{'Its' if record['site'] else 'The pooled'} model has shown no skill: on unseen"
    if record["forecasts"]:
        return f"{opening} samples it did no better than the site's own past rate."
    events = "injected events" if record["injected"] else "windows before an outburst"
    return (
        f"{opening} data it missed {record['missed']:.0f} of {record['events']} {events}, "
        f"and objected to {record['false_alarms']:.0f} of {record['others']} quiet periods."
    )


def notes_on_models(warehouse: Warehouse, settings: Settings) -> list[str]:
    """For each detector but the shadows, a line on the sites where it has no skill, and one on those that drifted."""
    sites = defaultdict(list)
    for one in records.doubted_models(warehouse):
        if not settings.for_site(one["network"], one["site"]).detector(one["detector"]).settings.shadow:
            findings = {
                "has shown no skill": one["skill"] == "none",
                "has inputs that have drifted": one["drift"],
            }
            for words in filter(findings.get, findings):
                sites[one["detector"], words].append(f"{one['network']}/{one['site']}")
    return [
        f"The model of {detector} {words} at {some_of(list(dict.fromkeys(named)))}. See Models."
        for (detector, words), named in sorted(sites.items())
    ]
