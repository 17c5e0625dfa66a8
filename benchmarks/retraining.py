"""What retraining buys: the schedule against a model that is never retrained, on the longest real series."""

import argparse
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np

from benchmarks.real_sites import all_of_bristol, gecco, sites_in, station_b
from clearwell.detectors.registry import make_detector
from clearwell.evaluation.metrics import measure
from clearwell.scoring.attempts import Attempt, Retraining, Served, Standing
from clearwell.scoring.promotion import Comparison
from clearwell.scoring.training import train_in_turn
from clearwell.scoring.walk import ModelInService, Walk, score_track, walk_forward
from clearwell.support.durations import DAY, WEEK
from clearwell.water.series import Site

# A sensor's model is frozen once it has had this much data. A well's first model is.
SETTLED = 14 * DAY


def frozen_of(walk: Walk) -> Attempt | None:
    trained = [attempt for attempt in walk.attempts if attempt.outcome == "trained"]
    settled = walk.track.stretches[0][0] + SETTLED - DAY if walk.track.site.kind == "sensor" else -np.inf
    return next((attempt for attempt in trained if attempt.point >= settled), None)


def records_of(walk: Walk, frozen: Attempt) -> tuple[list[Comparison], list[Comparison]]:
    """The forward records of the schedule's models and of the frozen one, over the same periods."""
    later = [one for one in walk.attempts if one.point >= frozen.point and one.outcome != "checked"]
    assert frozen.model
    served, scheduled, never = Served(frozen.model, frozen.point), [], []
    for last, attempt in pairwise(later):
        watches = tuple(one.watch for one in walk.attempts if one.watch and one.point < attempt.point)
        standing = Standing(served, recorded_until=last.point, watches=watches)
        asked = Retraining(attempt.point, restore=frozen.model)
        never += next(train_in_turn([walk.track], [asked], standing)).comparisons
        scheduled += [one for one in attempt.comparisons if one.stage == "service"]
    return scheduled, never


def summed(record: list[Comparison], whose: str) -> str:
    missed, false = np.sum([getattr(one, whose) for one in record], axis=0)
    events, others = sum(one.events for one in record), sum(one.others for one in record)
    return (
        f"balanced error {(missed / events + false / others) / 2:.1%} "
        f"(missed {missed:.0f} of {events}, false {false:.0f} of {others})"
    )


def alarms_with(pairs: list[tuple[Walk, Attempt]], retrained_for: float) -> str:
    """The alarms on the untouched data after each freeze, with the models of so many seconds after it."""
    detected = events = false = seconds = 0
    for walk, frozen in pairs:
        since, track = frozen.point, walk.track
        trained = [
            one for one in walk.attempts if one.outcome == "trained" and one.point <= since + retrained_for
        ]
        scored = score_track(
            track, [ModelInService(one.point, "", one.model) for one in trained if one.model]
        )
        watched = ((scored.times >= since) & ~np.isnan(scored.column("score"))).sum() * track.grid.interval
        raised = [alarm.raised_at for alarm in scored.alarms if alarm.raised_at >= since]
        found = measure(
            raised, [one for one in track.site.labels if one.start >= since], track.grid.interval, watched
        )
        detected, events, seconds = detected + found.detected, events + found.events, seconds + watched
        false += found.false_alarms_per_week * watched / WEEK if watched else 0
    return f"{detected} of {events} real events, {false * WEEK / seconds:.2f} other alarms a week"


def report(title: str, name: str, sites: list[Site], **settings: object) -> None:
    walks = walk_forward(make_detector(name, settings), sites)
    pairs = [(walk, frozen) for walk in walks if (frozen := frozen_of(walk))]
    scheduled, never = (
        [one for part in parts for one in part]
        for parts in zip(*(records_of(*p) for p in pairs), strict=True)
    )
    outcomes = Counter(attempt.outcome for walk in walks for attempt in walk.attempts)
    print(f"{title}, {name}: {dict(outcomes)}")
    print(f"  The schedule:    {summed(scheduled, 'model')}")
    print(f"  Never retrained: {summed(never, 'model')}")
    print(f"  The naive rule:  {summed(scheduled, 'naive')}", flush=True)
    if sites[0].kind == "sensor":
        slow = [
            a.signals[0] for walk in walks for a in walk.alarms if a.message.startswith("A lasting change")
        ]
        weeks = sum(len(walk.times) * walk.track.grid.interval for walk in walks) / WEEK
        print(f"  {len(slow)} slow changes in {weeks:.0f} site-weeks: {dict(Counter(slow))}")
        print(f"  The schedule:    {alarms_with(pairs, np.inf)}")
        print(f"  Never retrained: {alarms_with(pairs, 0)}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=("sensors", "wells"))
    if parser.parse_args().part == "wells":
        portal = sites_in("bacteria/water_quality_portal.tsv.gz")
        for name in ("outburst", "outburst_energy", "outburst_svm", "outburst_mve"):
            report("The Portal", name, portal, limit=235)
        report("Maine", "outburst", sites_in("bacteria/maine_beaches.csv"), limit=104)
        return
    report("Station B", "events", [station_b()])
    report("Station B", "chlorine_decay", [station_b()])
    report("GECCO", "events", [gecco()])
    report("Bristol", "events", all_of_bristol())
    rivers = [
        sites_in(f"rivers/{name}2019.csv", "cond,ph,turb")[0] for name in ("BlackSmithFork", "MainStreet")
    ]
    report("Logan River", "events", [replace(site, is_drinking_water=False) for site in rivers])
    report("Logan River, taken for drinking water", "events", rivers)


if __name__ == "__main__":
    main()
