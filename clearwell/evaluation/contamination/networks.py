"""Watches a whole network in memory, as the nightly run would, and measures its network incidents."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from clearwell.alerting.incidents import form_incidents
from clearwell.alerting.network_incidents import NetworkIncident, Networks, form_network_incidents
from clearwell.alerting.records import AlarmRecord
from clearwell.detectors.protocol import Detector
from clearwell.detectors.registry import make_detector
from clearwell.evaluation.metrics import GRACE_STEPS
from clearwell.evaluation.placing import free_times, interval_of
from clearwell.scoring.network.linking import links_of, with_feeds
from clearwell.scoring.walk import walk_forward
from clearwell.support.durations import DAY, HOUR
from clearwell.water.links import Link
from clearwell.water.series import Label, Site

WATER_QUALITY = ("events", "chlorine_decay", "turbidity", "limits")
WARM_UP = 2 * DAY
_NETWORK = "network"
_LENGTH = 3 * HOUR


@dataclass(frozen=True)
class Outcome:
    """What became of one event: how long it took to be found, and the origin that its incident was given."""

    delay: int | None = None
    origin: str | None = None
    # The network incidents that its alarms are in.
    groups: int = 0


def watch(
    sites: Sequence[Site],
    given: Mapping[str, Sequence[Link]] | None = None,
    detectors: Sequence[Detector[Any]] = (),
    linked: bool = True,
) -> list[NetworkIncident]:
    """The network incidents from these detectors, or else from all those of water quality, with their defaults."""
    links = links_of(sites, given or {}) if linked else []
    fed, records = with_feeds(sites, links), list[AlarmRecord]()
    for detector in detectors or map(make_detector, WATER_QUALITY):
        for walk in walk_forward(detector, fed):
            site, last = walk.track.site.name, walk.track.stretches[-1][1]
            for a in walk.alarms:
                place = f"A{len(records):08}", 0, _NETWORK, site
                times = a.raised_at, a.escalated_at, a.ended_at
                words = a.signals, a.text, json.dumps(a.evidence)
                record = AlarmRecord(
                    *place, "sensor", *times, a.severity, a.magnitude, False, *words, None, last
                )
                records.append(replace(record, detector=detector.name, arrived=a.arrived))
    return form_network_incidents(form_incidents(records), Networks({_NETWORK: links}))


def outcome_of(
    groups: Sequence[NetworkIncident], start: int, seen: Mapping[str, Label], interval: int
) -> Outcome:
    """The outcome of an event that began at `start`, and was at each site in `seen` for that period."""
    raised = [
        (alarm.raised_at, index)
        for index, group in enumerate(groups)
        for alarm in group.alarms
        if (period := seen.get(alarm.site))
        and period.start <= alarm.raised_at <= period.end + GRACE_STEPS * interval
    ]
    if not raised:
        return Outcome()
    time, first = min(raised)
    return Outcome(time - start, groups[first].origin, len({index for _, index in raised}))


def with_local_events(
    sites: Sequence[Site], chlorine_lost: float, conductivity_gained: float, rng: np.random.Generator
) -> tuple[list[Site], list[tuple[str, Label]]]:
    """The sites, each with a three-hour event of its own that reaches no other; and those events."""
    changed, events = [], []
    for site in sites:
        moved = {"chlorine": bool(chlorine_lost), "conductivity": bool(conductivity_gained)}
        chosen = [one for one in site.series if moved.get(one.signal.parameter or "")]
        # A sensor that reads zero is dead, and no event would show in it.
        live = [
            replace(one, times=one.times[one.values > 0]) for one in chosen if (one.values > 0).sum() > 100
        ]
        starts = (
            free_times(site, [min(live, key=lambda one: len(one.times))], WARM_UP, _LENGTH, DAY, 1, rng)
            if live
            else []
        )
        series = list(site.series)
        for start in starts:
            events.append((site.name, Label(start, start + _LENGTH - interval_of(live))))
            for index, one in enumerate(series):
                during = (one.times >= start) & (one.times < start + _LENGTH)
                if one.signal.parameter == "chlorine":
                    series[index] = replace(one, values=one.values * (1 - chlorine_lost * during))
                elif one.signal.parameter == "conductivity":
                    series[index] = replace(one, values=one.values + conductivity_gained * during)
        changed.append(replace(site, series=tuple(series)))
    return changed, events
