"""Works out which retraining points are due."""

from dataclasses import replace
from math import inf

from clearwell.scoring.training import points_for_pool, retrainings_at
from clearwell.support.digests import digest
from clearwell.support.durations import LONG_AGO
from clearwell.tasks.fleet import FleetTrack, Pool
from clearwell.tasks.retrain.jobs import RetrainingPoint, TrainingPlan
from clearwell.warehouse.models import StoredPoint

Requests = dict[int, tuple[str | None, str]]


def plan_for_track(member: FleetTrack, requests: Requests) -> TrainingPlan | None:
    """A plan of all the track's points, or None if its models are up to date."""
    site, track = member.site, member.track
    if not track.detector.trains:
        return None
    upstream = member.upstream_digest(inf, site.data.feeds if track.detector.consults_upstream else ())
    # Digests that were stored before there were kinds of water to tell apart must still hold.
    water = () if site.data.is_drinking_water else ("not drunk",)
    training_digest = digest(
        member.data_digest(inf), site.data.labels, sorted(requests.items()), *upstream, *water
    )
    if training_digest == member.stored.training_digest:
        return None
    labelled = {label.known_from for label in site.data.labels if label.known_from is not None}
    # The upgrade changed how these are calibrated, so that isn't left until their next usual point.
    if track.detector.excuses and 0 < site.data.upgraded_at <= site.spans.last:
        labelled.add(site.data.upgraded_at)
    times = _bounded(sorted({*track.retraining_points(), *labelled, *requests}), site.score_from)
    stored, wanted = member.stored, []
    for asked in retrainings_at(
        times, (point for point in track.checking_points() if point >= stored.trials_from)
    ):
        point, request = asked.point, requests.get(asked.point)
        basis = digest(member.knowable_digest(point), request, *(water if asked.is_check else ()))
        restore, at_once = request[0] if request else None, point in labelled or point < stored.trials_from
        wanted.append(RetrainingPoint(point, basis, bool(request), restore, at_once, asked.is_check))
    return TrainingPlan(
        site.key_of(track),
        stored.track_id,
        stored.id_seed,
        [track],
        wanted,
        member.settings_json,
        training_digest,
    )


def plan_for_pool(pool: Pool) -> TrainingPlan | None:
    """A plan of all the pool's points, or None if its models are up to date."""
    first = pool.members[0]

    def knowable_digest(point: float) -> str:
        known = [(m.site.data.name, m.site.spans.digest_before(point)) for m in pool.members]
        return digest(first.settings_digest, point, [pair for pair in known if pair[1]])

    if knowable_digest(inf) == pool.stored.training_digest:
        return None
    tracks = [member.track for member in pool.members]
    wanted = [
        RetrainingPoint(point, knowable_digest(point), at_once=point < pool.stored.trials_from)
        for point in _bounded(points_for_pool(tracks), first.site.score_from)
    ]
    key = (pool.network, "", first.track.detector.name, first.track.channel)
    return TrainingPlan(
        key,
        pool.stored.track_id,
        pool.stored.id_seed,
        tracks,
        wanted,
        first.settings_json,
        knowable_digest(inf),
    )


def _bounded(points: list[int], score_from: int | None) -> list[int]:
    """Drops the points before `score_from` but the last, whose model is the first to score anything."""
    earlier = sum(point <= score_from for point in points) if score_from is not None else 0
    return points[max(0, earlier - 1) :]


def what_is_left(plan: TrainingPlan, stored: list[StoredPoint]) -> TrainingPlan:
    """Cuts a plan down to start at the first point whose inputs have changed, or at a last one that failed."""
    last_training = max((due.time for due in plan.due if not due.is_check), default=LONG_AGO)
    earlier = []
    for due, point in zip(plan.due, stored, strict=False):
        if due.inputs_digest != point.inputs_digest or (
            point.outcome == "failed" and due.time >= last_training
        ):
            break
        earlier.append(point)
    return replace(plan, earlier=earlier, due=plan.due[len(earlier) :])
