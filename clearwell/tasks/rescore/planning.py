"""Works out from where each track must be scored."""

from math import inf

from clearwell.scoring.schedule import sensor_points
from clearwell.scoring.walk import Checkpoint
from clearwell.support.digests import digest
from clearwell.support.durations import DAY, LONG_AGO, midnight_before
from clearwell.tasks.fleet import FleetTrack
from clearwell.tasks.rescore.jobs import ScoringPlan
from clearwell.warehouse.models import StoredPoint, Timeline

_MONTHLY_CHECKPOINTS = 3


def timeline_of(points: list[StoredPoint]) -> Timeline:
    return [
        (point.point, point.model_id)
        for point in points
        if point.model_id and point.outcome in ("trained", "restored")
    ]


def scoring_digest(member: FleetTrack, timeline: Timeline, time: float) -> str:
    """A digest of all that the track's scores before this time depend on."""
    # A model that comes into service after the site's last data has scored nothing.
    served = [entry for entry in timeline if entry[0] < min(time, member.site.spans.last + DAY)]
    shadow = member.track.detector.settings.shadow
    return digest(member.data_digest(time), served, shadow, *member.context_digest(time))


def plan_for_track(member: FleetTrack, timeline: Timeline, checkpoints: list[tuple[int, str]]) -> ScoringPlan:
    """Plans to score from the latest checkpoint that still holds. Readings, models and state are added later."""
    track = member.track

    def in_data(time: int) -> bool:
        return any(first < time <= last for first, last in track.stretches)

    resume = next(
        (
            time
            for time, stored_digest in checkpoints
            if in_data(time) and stored_digest == scoring_digest(member, timeline, time)
        ),
        None,
    )
    last_midnight = midnight_before(track.stretches[-1][1])
    save_at = {last_midnight} if resume is None else {last_midnight, resume}
    since = LONG_AGO if resume is None else resume
    if track.site.kind == "sensor":
        save_at |= {last_midnight - DAY, *sensor_points(track.stretches)[-_MONTHLY_CHECKPOINTS:]}
        # The first step after the checkpoint can hold readings from before it.
        since = since if resume is None else track.grid.end_of_step(resume) - track.grid.interval
    first_needed = max(0, sum(start <= (LONG_AGO if resume is None else resume) for start, _ in timeline) - 1)
    return ScoringPlan(
        member.stored.track_id,
        track,
        [(start, model_id, b"") for start, model_id in timeline[first_needed:]],
        None if resume is None else Checkpoint(resume, b""),
        since,
        member.site.score_from,
        {time: scoring_digest(member, timeline, time) for time in save_at if time >= since and in_data(time)},
        scoring_digest(member, timeline, inf),
    )
