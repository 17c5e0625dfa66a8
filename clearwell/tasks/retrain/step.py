"""Trains whatever retraining points are due."""

import getpass
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime

from clearwell.errors import UsageError
from clearwell.support.durations import DAY, format_time, midnight_before, to_datetime
from clearwell.tasks.fleet import Fleet
from clearwell.tasks.fleet_sites import FleetSite
from clearwell.tasks.jobs import Job, Unprepared, reason_of, stops_the_run
from clearwell.tasks.links import linked_fleet
from clearwell.tasks.retrain.jobs import TrainingJob, TrainingPlan
from clearwell.tasks.retrain.planning import plan_for_pool, plan_for_track, what_is_left
from clearwell.tasks.run import Run
from clearwell.tasks.track_status import describe_tracks
from clearwell.warehouse import models
from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.models import Trained

# Storing models takes several times their size in memory.
_MODELS_AT_ONCE, _BYTES_AT_ONCE = 2000, 8 << 20
# A title, the site unless it is a pool, and the plans.
Work = tuple[str, FleetSite | None, list[TrainingPlan]]


def retrain(run: Run, force: bool = False, restore: str | None = None) -> None:
    """Trains the models that are due.

    `force` retrains every site's models, and `restore` puts one back. Both count from the next day of data.
    """
    with run.stage("retrain"), run.surviving("Retraining"):
        report_damage(run)
        fleet = linked_fleet(run)
        if force or restore:
            _request(run.warehouse, fleet, restore)
        work = _work(run, fleet)
        outcomes = run.results("Retraining", _jobs(run.warehouse, work), len(work))
        unsaved: list[Trained] = []
        for outcome, (title, _, plans) in zip(outcomes, work, strict=True):
            results = [reason_of(outcome)] * len(plans) if isinstance(outcome, Exception) else outcome
            report_trained(run, title, plans, results)
            unsaved += [result for result in results if isinstance(result, Trained)]
            sizes = [len(model.data or b"") for result in unsaved for model in result.models]
            if len(unsaved) + len(sizes) >= _MODELS_AT_ONCE or sum(sizes) >= _BYTES_AT_ONCE:
                _save(run, unsaved)
        _save(run, unsaved)
        describe_tracks(run.warehouse, fleet)


def _work(run: Run, fleet: Fleet) -> list[Work]:
    """What is out of date, for each pool and site."""
    # The vote and its shadows share their labels and fits, so an organism's pools are one job.
    pooled: dict[tuple[str, str], list[TrainingPlan]] = {}
    for plan in filter(None, map(plan_for_pool, fleet.pools)):
        pooled.setdefault((plan.key[0], plan.key[3]), []).append(plan)
    work: list[Work] = [(f"{network} (pooled)", None, plans) for (network, _), plans in pooled.items()]
    requests = models.all_requests(run.warehouse)
    for site, tracks in fleet.sites:
        with run.surviving(f"Retraining at {site.title}"):
            own = (plan_for_track(one, requests.get(one.stored.track_id, {})) for one in tracks)
            if plans := [plan for plan in own if plan]:
                work.append((site.title, site, plans))
    points = models.points_of(run.warehouse, [plan.track_id for *_, plans in work for plan in plans])
    return [
        (title, site, [what_is_left(plan, points.get(plan.track_id, [])) for plan in plans])
        for title, site, plans in work
    ]


def report_damage(run: Run, track_ids: list[int] | None = None) -> None:
    """Reports stored models that fail their checksum, and has them trained again."""
    for network, site, detector, model_id in models.mark_damaged(run.warehouse, track_ids):
        problem = f"Model {model_id} ({detector} at {network}/{site}) is damaged. Retraining makes it again."
        run.problems += [problem] * (problem not in run.problems)


def _request(warehouse: Warehouse, fleet: Fleet, restore: str | None) -> None:
    chosen = [member for _, tracks in fleet.sites for member in tracks if member.track.detector.trains]
    if restore:
        track_id = models.track_of_model(warehouse, restore)
        chosen = [member for member in chosen if member.stored.track_id == track_id]
        if not chosen:
            raise UsageError(f"No site has a model {restore!r} to put back. The table `models` lists them.")
    asked = {"model_id": restore, "requested_at": datetime.now(UTC), "requested_by": getpass.getuser()}
    rows = [
        asked
        | {
            "track_id": p.stored.track_id,
            "effective_from": to_datetime(midnight_before(p.site.spans.last) + DAY),
        }
        for p in chosen
    ]
    models.add_requests(warehouse, rows)


def _models_needed(plans: list[TrainingPlan]) -> set[str]:
    return {model_id for plan in plans for model_id in plan.models_needed}


def _first_needed(plan: TrainingPlan) -> int:
    detector = plan.tracks[0].detector
    return plan.due[0].time - detector.training_span - detector.trial_period


def _jobs(warehouse: Warehouse, work: list[Work]) -> Iterator[Job]:
    """Yields a job for each site or pool, reading its data only when its turn comes."""
    for index, (title, site, plans) in enumerate(work):
        if index % models.SITES_AT_ONCE == 0:
            coming = [plan for *_, own in work[index : index + models.SITES_AT_ONCE] for plan in own]
            fetched = models.model_bytes(warehouse, _models_needed(coming))
        busy = [plan for plan in plans if plan.due]
        stored = {model_id: fetched[model_id] for model_id in _models_needed(busy) & fetched.keys()}
        data = None
        if site and busy:
            since = min(map(_first_needed, busy))
            try:
                data = site.for_tracks(warehouse, [plan.tracks[0] for plan in busy], since, scoring=False)
            except Exception as error:
                yield Unprepared(f"retrain {title}", reason_of(error))
                continue
        loaded = [
            replace(plan, stored=stored, tracks=[replace(plan.tracks[0], site=data)] if data else plan.tracks)
            if plan.due
            else replace(plan, earlier=plan.earlier[-1:])
            for plan in plans
        ]
        yield TrainingJob(f"retrain {title}", loaded)


def report_trained(run: Run, title: str, plans: list[TrainingPlan], results: list[Trained | str]) -> None:
    for plan, result in zip(plans, results, strict=True):
        if isinstance(result, str):
            run.problems.append(f"Retraining {plan.key[2]} at {title} failed: {result}")
            report_damage(run, [plan.track_id])
            continue
        for point in result.points:
            run.counts[f"Models {point.outcome}"] += 1
        if failed := [point for point in result.points if point.outcome == "failed"]:
            outlook = (
                "The previous model stays in service." if failed[-1].model_id else "It has no model yet."
            )
            when = format_time(failed[-1].point)[:10]
            run.problems.append(
                f"Training {plan.key[2]} at {title} for {when} failed: {failed[-1].reason}. {outlook}"
            )


def _save(run: Run, unsaved: list[Trained]) -> None:
    """Stores the results, and empties the list."""
    try:
        with run.stage("retrain: store"), run.warehouse.transaction():
            models.save_trained(run.warehouse, unsaved, run.run_id)
    except Exception as error:
        if stops_the_run(error):
            raise
        for result in unsaved:
            with run.surviving(f"Storing the models of track {result.track_id}"), run.warehouse.transaction():
                models.save_trained(run.warehouse, [result], run.run_id)
    unsaved.clear()
