"""Trains whatever retraining points are due."""

import getpass
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime
from math import inf

from clearwell.errors import UsageError
from clearwell.scoring.training import points_for_pool
from clearwell.support.digests import digest
from clearwell.support.durations import DAY, LONG_AGO, format_time, midnight_before, to_datetime
from clearwell.tasks.fleet import Fleet, Place, Planned, Pool, survey
from clearwell.tasks.retrain.jobs import Chain, Due, TrainingJob
from clearwell.tasks.run import Run, reason_of
from clearwell.tasks.track_status import describe_tracks
from clearwell.warehouse import models
from clearwell.warehouse.models import Point, Trained

_MODELS_AT_ONCE = 500
Requests = dict[int, tuple[str | None, str]]


def retrain(run: Run, force: bool = False, restore: str | None = None) -> None:
    """`force` retrains every site's models, and `restore` puts one back. Both count from the next day of data."""
    with run.stage("retrain"):
        report_damage(run)
        fleet = survey(run)
        if force or restore:
            _request(run, fleet, restore)
        points, requests = models.all_points(run.warehouse), models.all_requests(run.warehouse)
        plans: list[tuple[str, Place | None, list[Chain]]] = [
            (f"{pool.network} (pooled)", None, [chain])
            for pool in fleet.pools
            if (chain := _pool_chain(pool, points))
        ]
        for place, tracks in fleet.places:
            own = (_chain(planned, points, requests.get(planned.stored.track_id, {})) for planned in tracks)
            if chains := [chain for chain in own if chain]:
                plans.append((place.title, place, chains))
        outcomes = run.results("Retraining", _jobs(run, plans), len(plans))
        unsaved: list[Trained] = []
        for outcome, (title, _, chains) in zip(outcomes, plans, strict=True):
            results = [reason_of(outcome)] * len(chains) if isinstance(outcome, Exception) else outcome
            _report(run, title, chains, results)
            unsaved += [result for result in results if isinstance(result, Trained)]
            if sum(len(result.models) + 1 for result in unsaved) >= _MODELS_AT_ONCE:
                _save(run, unsaved)
        _save(run, unsaved)
        describe_tracks(run, fleet)


def report_damage(run: Run, track_ids: list[int] | None = None) -> None:
    for network, site, detector, model_id in models.mark_damaged(run.warehouse, track_ids):
        problem = f"Model {model_id} ({detector} at {network}/{site}) is damaged. Retraining makes it again."
        run.problems += [problem] * (problem not in run.problems)


def _request(run: Run, fleet: Fleet, restore: str | None) -> None:
    chosen = [planned for _, tracks in fleet.places for planned in tracks if planned.track.detector.trains]
    if restore:
        track_id = models.track_of_model(run.warehouse, restore)
        chosen = [planned for planned in chosen if planned.stored.track_id == track_id]
        if not chosen:
            raise UsageError(f"No site has a model {restore!r} to put back. The table `models` lists them.")
    asked = {"model_id": restore, "requested_at": datetime.now(UTC), "requested_by": getpass.getuser()}
    rows = [
        asked
        | {
            "track_id": p.stored.track_id,
            "effective_from": to_datetime(midnight_before(p.place.coverage.last) + DAY),
        }
        for p in chosen
    ]
    models.add_requests(run.warehouse, rows)


def _chain(planned: Planned, points: dict[int, list[Point]], requests: Requests) -> Chain | None:
    place, track = planned.place, planned.track
    if not track.detector.trains:
        return None
    trained_on = digest(planned.data_before(inf), place.site.labels, sorted(requests.items()))
    if trained_on == planned.stored.trained_on:
        return None
    labelled = {label.known_from for label in place.site.labels if label.known_from is not None}
    wanted = []
    for point in _bounded(sorted({*track.retraining_points(), *labelled, *requests}), place.score_from):
        request = requests.get(point)
        wanted.append(
            Due(point, digest(planned.knowable_at(point), request), bool(request), request and request[0])
        )
    key = (place.network, place.site.name, track.detector.name, track.channel)
    chain = Chain(
        key, planned.stored.track_id, [track], 0, wanted, None, {}, planned.settings_json, trained_on
    )
    return _what_is_left(chain, points.get(chain.track_id, []))


def _pool_chain(pool: Pool, points: dict[int, list[Point]]) -> Chain | None:
    first = pool.members[0]

    def knowable_at(point: float) -> str:
        known = [(m.place.site.name, m.place.coverage.digest_before(point)) for m in pool.members]
        return digest(first.setup, point, [pair for pair in known if pair[1]])

    if knowable_at(inf) == pool.stored.trained_on:
        return None
    tracks = [member.track for member in pool.members]
    wanted = [
        Due(point, knowable_at(point)) for point in _bounded(points_for_pool(tracks), first.place.score_from)
    ]
    key = (pool.network, "", first.track.detector.name, first.track.channel)
    chain = Chain(
        key, pool.stored.track_id, tracks, 0, wanted, None, {}, first.settings_json, knowable_at(inf)
    )
    return _what_is_left(chain, points.get(chain.track_id, []))


def _bounded(points: list[int], score_from: int | None) -> list[int]:
    """Of the points before `score_from`, only the last makes a model that will score anything."""
    earlier = sum(point <= score_from for point in points) if score_from is not None else 0
    return points[max(0, earlier - 1) :]


def _what_is_left(chain: Chain, stored: list[Point]) -> Chain:
    """Stored points stand up to the first whose basis has changed. A failure at the last is tried again."""
    standing = 0
    for due, point in zip(chain.due, stored, strict=False):
        if due.basis != point.basis or (point.outcome == "failed" and due is chain.due[-1]):
            break
        standing += 1
    last = stored[standing - 1] if standing else None
    return replace(chain, since=last.point + 1 if last else LONG_AGO, due=chain.due[standing:], standing=last)


def _models_needed(chains: list[Chain]) -> set[str]:
    restored = {due.restore for chain in chains for due in chain.due}
    in_service = {chain.standing.model_id for chain in chains if chain.due and chain.standing}
    return {model_id for model_id in restored | in_service if model_id}


def _jobs(run: Run, plans: list[tuple[str, Place | None, list[Chain]]]) -> Iterator[TrainingJob]:
    """Reads each site's data only when its turn comes."""
    for index, (title, place, chains) in enumerate(plans):
        if index % models.SITES_AT_ONCE == 0:
            coming = [chain for *_, own in plans[index : index + models.SITES_AT_ONCE] for chain in own]
            fetched = models.model_bytes(run.warehouse, _models_needed(coming))
        busy = [chain for chain in chains if chain.due]
        stored = {model_id: fetched[model_id] for model_id in _models_needed(busy) & fetched.keys()}
        site = None
        if place and busy:
            since = min(chain.due[0].point - chain.tracks[0].detector.training_span for chain in busy)
            site = place.with_readings(
                run, {s.name for chain in busy for s in chain.tracks[0].signals}, since
            )
        loaded = [
            replace(
                chain, stored=stored, tracks=[replace(chain.tracks[0], site=site)] if site else chain.tracks
            )
            if chain.due
            else replace(chain, standing=None)
            for chain in chains
        ]
        yield TrainingJob(f"retrain {title}", loaded)


def _report(run: Run, title: str, chains: list[Chain], results: list[Trained | str]) -> None:
    for chain, result in zip(chains, results, strict=True):
        if isinstance(result, str):
            run.problems.append(f"Retraining {chain.key[2]} at {title} failed: {result}")
            report_damage(run, [chain.track_id])
            continue
        for point in result.points:
            run.counts[f"Models {point.outcome}"] += 1
        if failed := [point for point in result.points if point.outcome == "failed"]:
            outlook = (
                "The previous model stays in service." if failed[-1].model_id else "It has no model yet."
            )
            when = format_time(failed[-1].point)[:10]
            run.problems.append(
                f"Training {chain.key[2]} at {title} for {when} failed: {failed[-1].reason}. {outlook}"
            )


def _save(run: Run, unsaved: list[Trained]) -> None:
    """Empties the list."""
    with run.stage("retrain: store"), run.warehouse.transaction():
        models.save_trained(run.warehouse, unsaved, run.run_id)
    unsaved.clear()
