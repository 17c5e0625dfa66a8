"""Says of each track whether it is scoring, and if it has no model of its own, why."""

from clearwell.tasks.fleet import Fleet, FleetTrack
from clearwell.tasks.fleet_sites import UNSCORED
from clearwell.warehouse import models, scores
from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.models import StoredPoint


def describe_tracks(warehouse: Warehouse, fleet: Fleet) -> None:
    points, pool_ids = models.all_points(warehouse), fleet.pool_ids()
    statuses: list[tuple[int, str, str, str | None]] = []
    for site, tracks in fleet.sites:
        for member in tracks:
            track_id = member.stored.track_id
            pooled = points.get(pool_ids.get(track_id, -1), [])
            statuses.append(
                (track_id, *_status(member, points.get(track_id, []), bool(pooled and pooled[-1].model_id)))
            )
        if site.settings.detector("sensor_health").settings.enabled:
            statuses.append((fleet.stored[site.silence_key].track_id, "scoring", "", None))
    statuses += [
        (pool.stored.track_id, *_status(pool.members[0], points.get(pool.stored.track_id, []), False))
        for pool in fleet.pools
    ]
    statuses += [
        (track.track_id, "scoring", "", None) for key, track in fleet.stored.items() if key[3] in UNSCORED
    ]
    statuses += [(fleet.stored[one.key].track_id, "scoring", "", None) for one in fleet.comparisons]
    scores.set_statuses(warehouse, statuses)


def _status(member: FleetTrack, points: list[StoredPoint], pooled: bool) -> tuple[str, str, str | None]:
    detector = member.track.detector
    if not detector.trains:
        return "scoring", detector.note(None), None
    latest = next((point for point in reversed(points) if point.outcome != "unchanged"), None)
    reason = latest.reason.rstrip(".") if latest else "there is too little data for a first training"
    if latest and latest.outcome == "failed":
        return "failed", f"Training failed: {reason}.", latest.model_id
    if latest and latest.model_id:
        return "scoring", f"The model was kept: {reason}." if reason else "", latest.model_id
    if pooled:
        return "scoring", f"Uses the network's pooled model, having none of its own: {reason}.", None
    return "waiting", f"No model: {reason}. {detector.note(None)}", None
