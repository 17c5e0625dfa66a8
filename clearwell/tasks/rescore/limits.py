"""Lists the limits in force and the results that they can't decide, and remarks on limits that look wrong."""

from collections import defaultdict
from typing import Any

import numpy as np

from clearwell.detectors.limits.fitness import MAY_NOT_BE_DRUNK, looser_limits, mostly_fails
from clearwell.detectors.limits.judging import judged, results_in
from clearwell.detectors.limits.wording import result_at
from clearwell.scoring.track import Track
from clearwell.support.durations import LONG_AGO, WEEK, to_datetime
from clearwell.support.text import some_of
from clearwell.tasks.fleet import Fleet
from clearwell.tasks.fleet_sites import FleetSite
from clearwell.tasks.run import Run
from clearwell.warehouse import compliance
from clearwell.water.standards.rules import OWN

Row = dict[str, Any]


def describe_limits(run: Run, fleet: Fleet) -> None:
    warehouse, limits, undecided = run.warehouse, list[Row](), list[Row]()
    doubted, looser = set[tuple[str, str]](), defaultdict(set)
    time_past = compliance.seconds_past_limits(warehouse)
    for site, members in fleet.sites:
        own = [member for member in members if member.track.detector.name == "limits"]
        tracks, place = [member.track for member in own], (site.network, site.data.name)
        for track in tracks:
            limits += _limits_of(site, track)
            undecided += _undecided_in(site, track) if site.data.kind == "lab" else []
            for words in looser_limits(track.detector.settings, track.signals[0]):
                looser[words].add(site.title)
        if site.data.kind == "lab":
            fails = mostly_fails(
                [(track.detector.settings, track.block(LONG_AGO, -LONG_AGO)[0]) for track in tracks]
            )
        else:
            half = max(np.ptp(site.spans.bounds) / 2, WEEK)
            fails = any(time_past.get(m.stored.track_id, 0) > half and _is_assumed(m.track) for m in own)
        doubted |= {place} if fails else set()
    known = compliance.undecided_keys(warehouse)
    with warehouse.transaction():
        compliance.replace_rows(warehouse, "site_limits", limits)
        compliance.replace_rows(warehouse, "undecided_results", undecided)
        new = compliance.doubt_waters(warehouse, sorted(doubted))
    if new:
        run.notes.append(
            MAY_NOT_BE_DRUNK.format(sites=some_of([f"{network}/{site}" for network, site in new]))
        )
    run.notes += [f"{words}, at {some_of(sorted(sites))}." for words, sites in looser.items()]
    if fresh := [
        row for row in undecided if (row["network"], row["site"], row["signal"], row["time"]) not in known
    ]:
        last = max(fresh, key=lambda row: row["time"])
        run.notes.append(
            f"{len(fresh):,} undecided: a result such as {last['signal']} {last['result']} at {last['site']} could lie "
            f"on either side of its limit of {last['limit_value']:g}. They are in the table `undecided_results`."
        )


def _is_assumed(track: Track) -> bool:
    """Whether its limits are only those of the drinking water that it is taken to be."""
    settings = track.detector.settings
    return not settings.water and all(rule.standard != OWN for rule in settings.limits_for(track.signals[0]))


def _limits_of(site: FleetSite, track: Track) -> list[Row]:
    (signal,) = track.signals
    place = {"network": site.network, "site": site.data.name, "kind": site.data.kind, "signal": signal.name}
    return [
        place
        | {"rule": limit.kind, "limit_value": float(limit.value), "unit": signal.unit}
        | {"severity": limit.severity, "source": limit.source}
        for limit in track.detector.settings.limits_for(signal)
    ]


def _undecided_in(site: FleetSite, track: Track) -> list[Row]:
    (signal,), (block, _) = track.signals, track.block(LONG_AGO, -LONG_AGO)
    results, failed, by_row = results_in(block), np.zeros(len(block), np.bool_), dict[int, float]()
    for limit in track.detector.settings.limits_for(signal):
        verdicts = judged(results, limit)
        failed |= verdicts.failed
        by_row |= dict.fromkeys(np.flatnonzero(verdicts.undecided).tolist(), float(limit.value))
    return [
        {
            "network": site.network,
            "site": site.data.name,
            "signal": signal.name,
            "time": to_datetime(block.times[row]),
        }
        | {
            "result": result_at(block, row),
            "limit_value": value,
            "is_latest": bool(block.times[row] == block.times[-1]),
        }
        for row, value in sorted(by_row.items())
        if not failed[row]
    ]
