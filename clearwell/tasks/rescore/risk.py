"""Brings `outburst_risk` up to date. It is trained here, after scoring, since the other detectors' scores feed it."""

from dataclasses import replace
from math import inf
from typing import Any

import numpy as np
import polars as pl

from clearwell.detectors.risk.wells import Well
from clearwell.scoring.risk.walk import risk_points
from clearwell.support.digests import digest, digests_up_to
from clearwell.support.durations import DAY, HOUR, LONG_AGO
from clearwell.support.text import some_of
from clearwell.tasks.fleet import Fleet, FleetTrack, Pool
from clearwell.tasks.jobs import Job, Unprepared, reason_of, stops_the_run
from clearwell.tasks.rescore.planning import timeline_of
from clearwell.tasks.rescore.risk_inputs import NetworkInputs
from clearwell.tasks.rescore.risk_jobs import Assessed, AssessedWell, Member, RiskJob, RiskPlan
from clearwell.tasks.retrain.jobs import RetrainingPoint, TrainingPlan
from clearwell.tasks.retrain.planning import what_is_left
from clearwell.tasks.retrain.step import report_damage, report_trained
from clearwell.tasks.run import Run
from clearwell.warehouse import models, risks, scores
from clearwell.warehouse.models import StoredPoint
from clearwell.warehouse.scores import Scored

Row = dict[str, Any]


def assess_risks(run: Run, fleet: Fleet) -> None:
    """Scores every midnight up to the run's, and ranks each network's sites. One that fails has no ranking."""
    points = models.points_of(run.warehouse, [pool.stored.track_id for pool in fleet.risk_pools])
    networks: dict[str, list[Pool]] = {}
    for pool in sorted(fleet.risk_pools, key=lambda pool: pool.network):
        networks.setdefault(pool.network, []).append(pool)
    jobs = (_job(run, fleet, network, pools, points) for network, pools in networks.items())
    rows: list[Row] = []
    for outcome, (network, pools) in zip(
        run.results("Risks", jobs, len(networks)), networks.items(), strict=True
    ):
        try:
            if isinstance(outcome, Exception):
                raise outcome
            found = [
                row
                for pool, assessed in zip(pools, outcome, strict=True)
                for row in _store(run, pool, assessed, points.get(pool.stored.track_id, []))
            ]
        except Exception as error:
            if stops_the_run(error):
                raise
            run.problems.append(f"outburst_risk failed at {network}: {reason_of(error)}")
            for member in (member for pool in pools for member in pool.members):
                scores.mark_failed(
                    run.warehouse, member.stored.track_id, f"Scoring failed: {reason_of(error)}"
                )
            report_damage(run, [pool.stored.track_id for pool in pools])
        else:
            extra = run.settings.for_site(network).detector("outburst_risk").settings.extra_samples_per_week
            rows += _ranked(found, extra)
    with run.warehouse.transaction():
        risks.replace_risks(run.warehouse, rows)


def _job(
    run: Run, fleet: Fleet, network: str, pools: list[Pool], points: dict[int, list[StoredPoint]]
) -> Job:
    title = f"assess the risks in {network}"
    try:
        inputs = NetworkInputs(run.warehouse, fleet, network)
        if sites := inputs.without_gauge():
            run.notes.append(
                f"{network} has several rain gauges, so rain is left out of the risk at {some_of(sites)}. "
                "Name one with `rain_gauge`."
            )
        return RiskJob(
            title, [_plan(run, pool, inputs, points.get(pool.stored.track_id, [])) for pool in pools]
        )
    except Exception as error:
        if stops_the_run(error):
            raise
        return Unprepared(title, reason_of(error))


def _plan(run: Run, pool: Pool, inputs: NetworkInputs, stored: list[StoredPoint]) -> RiskPlan:
    """Plans to train what is due, and to score from the last point that still stands."""
    wells, first = [inputs.well(member) for member in pool.members], pool.members[0].track
    until = max([run.as_of, *(int(well.times[-1]) for well in wells if len(well.times))])
    times = risk_points(wells, until)
    *digests, whole = _digests(pool, wells, [*times, inf])
    key = pool.network, "", first.detector.name, first.signals[0].parameter or ""
    due = [RetrainingPoint(time, basis) for time, basis in zip(times, digests, strict=True)]
    plan = TrainingPlan(key, pool.stored.track_id, pool.stored.id_seed, [first], due, "{}", whole)
    plan = what_is_left(plan, stored)
    # A track that has never been scored needs every model.
    is_new = [member.stored.scoring_digest is None for member in pool.members]
    timeline = timeline_of(plan.earlier)[0 if any(is_new) else -1 :]
    needed = plan.models_needed | {model_id for _, model_id in timeline}
    members = [
        Member(
            one.stored.track_id,
            well,
            LONG_AGO if new or not plan.earlier else plan.earlier[-1].point,
            one.site.score_from,
        )
        for one, well, new in zip(pool.members, wells, is_new, strict=True)
    ]
    return RiskPlan(replace(plan, stored=models.model_bytes(run.warehouse, needed)), members, timeline, until)


def _store(run: Run, pool: Pool, assessed: Assessed, stored: list[StoredPoint]) -> list[Row]:
    """Stores the models and scores. Returns each well's latest risk."""
    plan, trained = assessed.training, assessed.trained
    rows, scored, unknown = [], [], []
    for member, found in zip(pool.members, assessed.wells, strict=True):
        basis = digest(plan.training_digest, found.risks.times[-1:])
        if basis != member.stored.scoring_digest or plan.due:
            columns = {
                "time": found.risks.times,
                "score": found.risks.risks.astype(np.float32),
                "threshold": None,
            }
            steps = pl.DataFrame(columns, schema_overrides={"threshold": pl.Float32})
            scored.append(Scored(member.stored.track_id, found.since, basis, {"internal.step_scores": steps}))
        if len(found.risks.times):
            rows.append(_row(member, found, assessed.until))
            if found.risks.lacks_rain and rows[-1]["in_use"]:
                unknown.append(member.site.title)
    if unknown:
        run.notes.append(
            f"Yesterday's rain hasn't come, so it is left out of the risk at {some_of(unknown)}."
        )
    with run.warehouse.transaction():
        if plan.due or len(plan.earlier) < len(stored):
            models.save_trained(run.warehouse, [trained], run.run_id)
        scores.save_scored(run.warehouse, scored)
    report_trained(run, f"{pool.network} (pooled)", [plan], [trained])
    return rows


def _digests(pool: Pool, wells: list[Well], times: list[float]) -> list[str]:
    """For each time, a digest of all that the models and scores up to it depend on."""
    gauges = {id(well.rain): well.rain for well in wells}
    rain = {key: digests_up_to(gauge.known_at, gauge.values, times) for key, gauge in gauges.items()}
    parts: list[list[str]] = [[] for _ in times]
    for member, well in zip(pool.members, wells, strict=True):
        samples = digests_up_to(
            well.known_at, np.column_stack([well.exceeded, well.levels, well.methods]), times
        )
        turbidity = digests_up_to(well.turbidity.known_at, well.turbidity.values, times)
        place = digest(member.stored.id_seed, well.timezone, member.site.score_from)
        for part, *own in zip(parts, samples, turbidity, rain[id(well.rain)], strict=True):
            part += [" ".join([place, *own])] * bool(own[0])
    return [digest(time, sorted(part)) for time, part in zip(times, parts, strict=True)]


def _row(member: FleetTrack, well: AssessedWell, until: int) -> Row:
    track, found = member.track, well.risks
    return {
        "network": member.site.network,
        "site": track.site.name,
        "signal": track.channel,
        "time": int(found.times[-1]),
        "risk": float(np.float32(found.risks[-1])),
        "limit_value": float(track.detector.settings.limit_for(track.signals[0])),
        "reasons": found.reasons,
        "last_sampled": well.last_sampled,
        # A day can have 25 hours.
        "in_use": not member.site.is_retired and until - found.times[-1] <= DAY + HOUR,
    }


def _ranked(rows: list[Row], extra_samples: int) -> list[Row]:
    """A network's rows with their sites' ranks. Of equal risks, the site that has waited longest comes first."""
    in_use = sorted(
        (row for row in rows if row.pop("in_use")), key=lambda row: (-row["risk"], row["last_sampled"])
    )
    ranks = {site: rank for rank, site in enumerate(dict.fromkeys(row["site"] for row in in_use), start=1)}
    return [
        row
        | {"risk_rank": ranks.get(row["site"]), "sample_next": ranks.get(row["site"], inf) <= extra_samples}
        for row in rows
    ]
