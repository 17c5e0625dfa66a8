"""Works out which retraining points are due."""

from dataclasses import replace
from math import inf

from clearwell.scoring.training import points_for_pool
from clearwell.support.digests import digest
from clearwell.support.durations import LONG_AGO
from clearwell.tasks.fleet import FleetTrack, Pool
from clearwell.tasks.retrain.jobs import RetrainingPoint, TrainingPlan
from clearwell.warehouse.models import StoredPoint

Requests = dict[int, tuple[str | None, str]]


def plan_for_track(
    member: FleetTrack, points: dict[int, list[StoredPoint]], requests: Requests
) -> TrainingPlan | None:
    """The track's plan, or None if its models are up to date."""
    site, track = member.site, member.track
    if not track.detector.trains:
        return None
    upstream = member.upstream_digest(inf, site.data.feeds if track.detector.consults_upstream else ())
    training_digest = digest(member.data_digest(inf), site.data.labels, sorted(requests.items()), *upstream)
    if training_digest == member.stored.training_digest:
        return None
    labelled = {label.known_from for label in site.data.labels if label.known_from is not None}
    # The upgrade changed how these are calibrated, so that isn't left until their next usual point.
    upgraded = (
        {site.data.upgraded_at}
        if track.detector.excuses and 0 < site.data.upgraded_at <= site.spans.last
        else ()
    )
    wanted = []
    for point in _bounded(
        sorted({*track.retraining_points(), *labelled, *requests, *upgraded}), site.score_from
    ):
        request = requests.get(point)
        wanted.append(
            RetrainingPoint(
                point, digest(member.knowable_digest(point), request), bool(request), request and request[0]
            )
        )
    key = site.key_of(track)
    plan = TrainingPlan(
        key,
        member.stored.track_id,
        member.stored.id_seed,
        [track],
        0,
        wanted,
        None,
        {},
        member.settings_json,
        training_digest,
    )
    return _what_is_left(plan, points.get(plan.track_id, []))


def plan_for_pool(pool: Pool, points: dict[int, list[StoredPoint]]) -> TrainingPlan | None:
    """The pool's plan, or None if its models are up to date."""
    first = pool.members[0]

    def knowable_digest(point: float) -> str:
        known = [(m.site.data.name, m.site.spans.digest_before(point)) for m in pool.members]
        return digest(first.settings_digest, point, [pair for pair in known if pair[1]])

    if knowable_digest(inf) == pool.stored.training_digest:
        return None
    tracks = [member.track for member in pool.members]
    wanted = [
        RetrainingPoint(point, knowable_digest(point))
        for point in _bounded(points_for_pool(tracks), first.site.score_from)
    ]
    key = (pool.network, "", first.track.detector.name, first.track.channel)
    plan = TrainingPlan(
        key,
        pool.stored.track_id,
        pool.stored.id_seed,
        tracks,
        0,
        wanted,
        None,
        {},
        first.settings_json,
        knowable_digest(inf),
    )
    return _what_is_left(plan, points.get(plan.track_id, []))


def _bounded(points: list[int], score_from: int | None) -> list[int]:
    """Drops the points before `score_from` but the last, whose model is the first to score anything."""
    earlier = sum(point <= score_from for point in points) if score_from is not None else 0
    return points[max(0, earlier - 1) :]


def _what_is_left(plan: TrainingPlan, stored: list[StoredPoint]) -> TrainingPlan:
    """Cuts a plan down to start at the first point whose inputs have changed, or at a last one that failed."""
    standing = 0
    for due, point in zip(plan.due, stored, strict=False):
        if due.inputs_digest != point.inputs_digest or (point.outcome == "failed" and due is plan.due[-1]):
            break
        standing += 1
    last = stored[standing - 1] if standing else None
    return replace(plan, since=last.point + 1 if last else LONG_AGO, due=plan.due[standing:], standing=last)
