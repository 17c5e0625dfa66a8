"""Scores each track from its latest checkpoint that still holds, and writes alarms and KPIs."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

from clearwell.scoring.schedule import sensor_points
from clearwell.scoring.walk import Checkpoint, with_pooled
from clearwell.support.digests import digest
from clearwell.support.durations import DAY, LONG_AGO, midnight_before
from clearwell.tasks.fleet import Fleet, Place, Planned, silence_key, survey
from clearwell.tasks.rescore.jobs import Pass, ScoringJob
from clearwell.tasks.rescore.kpis import refresh_kpis
from clearwell.tasks.rescore.silence import note_unwatched, watch_for_silence
from clearwell.tasks.rescore.storing import ScoredBatch
from clearwell.tasks.run import Run, reason_of
from clearwell.tasks.track_status import describe_tracks
from clearwell.warehouse import alarms, models, scores
from clearwell.warehouse.models import Point
from clearwell.warehouse.scores import Scored

Timeline = list[tuple[int, str]]
_MONTHLY_CHECKPOINTS = 3


def rescore(run: Run) -> None:
    with run.stage("rescore"):
        fleet = survey(run)
        points, pool_ids = models.all_points(run.warehouse), fleet.pool_ids()
        checkpoints = scores.all_checkpoints(run.warehouse)
        plans = []
        for place, tracks in fleet.places:
            passes = []
            for planned in tracks:
                own, pooled = (
                    points.get(key, [])
                    for key in (planned.stored.track_id, pool_ids.get(planned.stored.track_id, -1))
                )
                timeline = with_pooled(_timeline(own), _timeline(pooled))
                if _basis(planned, timeline, inf) != planned.stored.scored_on:
                    passes.append(_plan(planned, timeline, checkpoints.get(planned.stored.track_id, [])))
            if passes:
                plans.append((place, passes))
        batch = ScoredBatch(run)
        for outcome, (place, passes) in zip(
            run.results("Scoring", _jobs(run, plans), len(plans)), plans, strict=True
        ):
            batch.add(
                place,
                passes,
                [reason_of(outcome)] * len(passes) if isinstance(outcome, Exception) else outcome,
            )
        batch.save()
        run.counts["Scoring sites"] += len({(place.network, place.site.name) for place, _ in plans})
        _retire_dropped_tracks(run, fleet)
        scores.prune_checkpoints(run.warehouse)
        watch_for_silence(run, fleet)
        note_unwatched(run, fleet)
        describe_tracks(run, fleet)
    with run.stage("kpis"):
        refresh_kpis(run, fleet)


def _timeline(points: list[Point]) -> Timeline:
    return [
        (point.point, point.model_id)
        for point in points
        if point.model_id and point.outcome in ("trained", "restored")
    ]


def _basis(planned: Planned, timeline: Timeline, time: float) -> str:
    # A model that comes into service after the site's last data has scored nothing.
    served = [entry for entry in timeline if entry[0] < min(time, planned.place.coverage.last + DAY)]
    return digest(planned.data_before(time), served, planned.track.detector.settings.shadow)


def _plan(planned: Planned, timeline: Timeline, checkpoints: list[tuple[int, str]]) -> Pass:
    """The pass, still without its readings, models and state."""
    track = planned.track

    def in_data(time: int) -> bool:
        return any(first < time <= last for first, last in track.stretches)

    resume = next(
        (time for time, basis in checkpoints if in_data(time) and basis == _basis(planned, timeline, time)),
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
    return Pass(
        planned.stored.track_id,
        track,
        [(start, model_id, b"") for start, model_id in timeline[first_needed:]],
        None if resume is None else Checkpoint(resume, b""),
        since,
        planned.place.score_from,
        {time: _basis(planned, timeline, time) for time in save_at if time >= since and in_data(time)},
        _basis(planned, timeline, inf),
    )


def _jobs(run: Run, plans: list[tuple[Place, list[Pass]]]) -> Iterator[ScoringJob]:
    """Reads each site's data only when its turn comes."""
    for index, (place, passes) in enumerate(plans):
        if index % models.SITES_AT_ONCE == 0:
            coming = [one for _, own in plans[index : index + models.SITES_AT_ONCE] for one in own]
            states = scores.checkpoint_bytes(
                run.warehouse, {one.track_id: one.resume.time for one in coming if one.resume}
            )
            stored = models.model_bytes(
                run.warehouse, {model_id for one in coming for _, model_id, _ in one.services}
            )
        since = min(LONG_AGO if one.start is None else one.start for one in passes)
        site = place.with_readings(
            run, {signal.name for one in passes for signal in one.track.signals}, since
        )
        loaded = [
            replace(
                one,
                track=replace(one.track, site=site),
                services=[
                    (start, model_id, stored.get(model_id, b"")) for start, model_id, _ in one.services
                ],
                resume=one.resume and Checkpoint(one.resume.time, states[one.track_id]),
            )
            for one in passes
        ]
        yield ScoringJob(f"score {place.title}", loaded)


def _retire_dropped_tracks(run: Run, fleet: Fleet) -> None:
    """A detector that was switched off, or whose signal is gone, no longer supports its alarms."""
    current = {planned.stored.track_id for _, tracks in fleet.places for planned in tracks}
    current |= {pool.stored.track_id for pool in fleet.pools}
    current |= {fleet.stored[silence_key(place)].track_id for place, _ in fleet.places}
    dropped = [track.track_id for track in fleet.stored.values() if track.track_id not in current]
    with run.warehouse.transaction():
        scores.save_scored(run.warehouse, [Scored(track_id, LONG_AGO, None) for track_id in dropped])
        models.save_trained(
            run.warehouse, [models.Trained(key, LONG_AGO, [], [], None) for key in dropped], run.run_id
        )
        alarms.save_alarms(run.warehouse, [], dict.fromkeys(dropped, LONG_AGO), run.run_id)
