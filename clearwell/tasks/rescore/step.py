"""Scores each track from its latest checkpoint that still holds, and writes alarms and KPIs."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf

from clearwell.scoring.walk import Checkpoint, with_pooled
from clearwell.support.durations import LONG_AGO
from clearwell.tasks.fleet import Fleet
from clearwell.tasks.fleet_sites import UNSCORED, FleetSite
from clearwell.tasks.jobs import Job, Unprepared, reason_of
from clearwell.tasks.links import linked_fleet
from clearwell.tasks.rescore.compliance import assess_compliance
from clearwell.tasks.rescore.cross_checks import cross_check
from clearwell.tasks.rescore.jobs import ScoringJob, ScoringPlan
from clearwell.tasks.rescore.kpis import refresh_kpis
from clearwell.tasks.rescore.limits import describe_limits
from clearwell.tasks.rescore.misspellings import likely_misspellings
from clearwell.tasks.rescore.planning import plan_for_track, scoring_digest
from clearwell.tasks.rescore.retirement import notes_on_lapsed_retirements
from clearwell.tasks.rescore.risk import assess_risks
from clearwell.tasks.rescore.silence import watch_for_silence
from clearwell.tasks.rescore.slow_changes import store_slow_changes
from clearwell.tasks.rescore.storing import ScoredBatch
from clearwell.tasks.run import Run
from clearwell.tasks.track_status import describe_tracks
from clearwell.warehouse import alarms, models, scores
from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.scores import Scored


def rescore(run: Run) -> None:
    """Scores every track that is out of date, looks for silence, and brings the KPIs up to date."""
    with run.stage("rescore"):
        fleet = linked_fleet(run)
        timelines, pool_ids = models.all_timelines(run.warehouse), fleet.pool_ids()
        checkpoints = scores.all_checkpoints(run.warehouse)
        work, batch = [], ScoredBatch(run, fleet.stored)
        for site, tracks in fleet.sites:
            plans = []
            for member in tracks:
                track_id = member.stored.track_id
                own, pooled = (timelines.get(key, []) for key in (track_id, pool_ids.get(track_id, -1)))
                try:
                    if (
                        scoring_digest(member, timeline := with_pooled(own, pooled), inf)
                        != member.stored.scoring_digest
                    ):
                        plans.append(plan_for_track(member, timeline, checkpoints.get(track_id, [])))
                except Exception as error:
                    batch.fail(site, member.track, track_id, reason_of(error))
            if plans:
                work.append((site, plans))
        for outcome, (site, plans) in zip(
            run.results("Scoring", _jobs(run.warehouse, work), len(work)), work, strict=True
        ):
            batch.add(
                site,
                plans,
                [reason_of(outcome)] * len(plans) if isinstance(outcome, Exception) else outcome,
            )
        cross_check(run, fleet, batch)
        batch.save()
        run.counts["Scoring sites"] += len({(site.network, site.data.name) for site, _ in work})
        _retire_dropped_tracks(run.warehouse, fleet, run.run_id)
        with run.stage("rescore: risk"), run.surviving("Working out the wells' risks"):
            assess_risks(run, fleet)
        run.dismiss_workers()
        with run.surviving("Storing the slow changes"):
            store_slow_changes(run, fleet)
        scores.prune_checkpoints(run.warehouse)
        watch_for_silence(run, fleet)
        with run.surviving("Working out compliance"):
            assess_compliance(run, fleet)
        with run.surviving("Listing the limits"):
            describe_limits(run, fleet)
        run.fleet = fleet
        run.notes += likely_misspellings(run.settings, fleet, run.renames) + notes_on_lapsed_retirements(
            run.warehouse
        )
        describe_tracks(run.warehouse, fleet)
    with run.stage("kpis"), run.surviving("Working out the KPIs"):
        refresh_kpis(run, fleet)


def _jobs(warehouse: Warehouse, work: list[tuple[FleetSite, list[ScoringPlan]]]) -> Iterator[Job]:
    """Yields a job for each site, reading its data only when its turn comes."""
    for index, (site, plans) in enumerate(work):
        if index % models.SITES_AT_ONCE == 0:
            coming = [plan for _, own in work[index : index + models.SITES_AT_ONCE] for plan in own]
            states = scores.checkpoint_bytes(
                warehouse, {plan.track_id: plan.resume.time for plan in coming if plan.resume}
            )
            stored = models.model_bytes(
                warehouse, {model_id for plan in coming for _, model_id, _ in plan.models}
            )
        since = min(LONG_AGO if plan.start is None else plan.start for plan in plans)
        try:
            data = site.for_tracks(warehouse, [plan.track for plan in plans], since, scoring=True)
        except Exception as error:
            yield Unprepared(f"score {site.title}", reason_of(error))
            continue
        loaded = [
            replace(
                plan,
                track=replace(plan.track, site=data),
                models=[(start, model_id, stored.get(model_id, b"")) for start, model_id, _ in plan.models],
                resume=plan.resume and Checkpoint(plan.resume.time, states[plan.track_id]),
            )
            for plan in plans
        ]
        yield ScoringJob(f"score {site.title}", loaded)


def _retire_dropped_tracks(warehouse: Warehouse, fleet: Fleet, run_id: str) -> None:
    """Retracts the alarms of tracks whose detector was switched off, or whose signal is gone."""
    current = {member.stored.track_id for _, tracks in fleet.sites for member in tracks}
    current |= {pool.stored.track_id for pool in (*fleet.pools, *fleet.risk_pools)}
    current |= {member.stored.track_id for pool in fleet.risk_pools for member in pool.members}
    current |= {fleet.stored[site.silence_key].track_id for site, _ in fleet.sites}
    current |= {fleet.stored[comparison.key].track_id for comparison in fleet.comparisons}
    dropped = [
        track.track_id
        for key, track in fleet.stored.items()
        if track.track_id not in current and key[3] not in UNSCORED
    ]
    with warehouse.transaction():
        scores.save_scored(warehouse, [Scored(track_id, LONG_AGO, None) for track_id in dropped])
        models.save_trained(
            warehouse, [models.Trained(key, LONG_AGO, [], [], None) for key in dropped], run_id
        )
        alarms.save_alarms(warehouse, [], dict.fromkeys(dropped, LONG_AGO), run_id)
