"""Works out the rules that span samples, for every site and network, and raises an alarm for each breach."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from clearwell.detectors.protocol import Detector
from clearwell.scoring.compliance.breaches import breaches, in_words, name_of, unit_of
from clearwell.scoring.compliance.methods import METHODS
from clearwell.scoring.compliance.periods import Assessment, assess
from clearwell.scoring.compliance.samples import Samples, samples_for, together
from clearwell.scoring.track import Track
from clearwell.support.durations import DAY, LONG_AGO, MINUTE, to_datetime
from clearwell.support.zones import wall_clock
from clearwell.tasks.alarm_rows import alarm_row
from clearwell.tasks.fleet import Fleet
from clearwell.tasks.fleet_sites import FleetSite
from clearwell.tasks.run import Run
from clearwell.warehouse import alarms, compliance, measurements, models
from clearwell.warehouse.compliance import COMPLIANCE, WHOLE_NETWORK
from clearwell.warehouse.connection import Warehouse
from clearwell.water.series import Signal
from clearwell.water.standards.rules import Rule

# Readings are counted in periods that no zone's midnight cuts.
_BUCKET = 15 * MINUTE
_COLIFORMS = Signal("total_coliform", "total_coliform")


def assess_compliance(run: Run, fleet: Fleet) -> None:
    subjects: dict[tuple[str, str | None, str, str], list[tuple[FleetSite, Rule, Samples]]] = defaultdict(
        list
    )
    for site, _ in fleet.sites:
        for rule, samples in _samples_at(run.warehouse, site):
            place = site.data.name if rule.scope == "site" else None
            subjects[site.network, place, rule.standard, name_of(rule)].append((site, rule, samples))
    rows, found = [], []
    for (network, place, *_), members in subjects.items():
        # Where sites' own limits differ, a network's figure is held to the strictest.
        site, rule, _ = min(members, key=lambda member: member[1].value)
        delivered_by = np.array([run.as_of - run.settings.delivery_delay])
        today = int(wall_clock(delivered_by, site.data.timezone)[0]) // DAY
        periods = assess(rule, together([samples for *_, samples in members]), today)
        rows += [_row(network, place, rule, period) for period in periods]
        detector = site.settings.detector("limits")
        found += [
            ((network, place or WHOLE_NETWORK, "limits", COMPLIANCE), alarm, detector)
            for alarm in breaches(rule, periods, run.as_of, rule.filtered and not detector.settings.filtered)
            if alarm.ended_at is None or alarm.ended_at > (site.score_from or LONG_AGO)
        ]
    stored = models.ensure_tracks(run.warehouse, {key: None for key, *_ in found})
    since = {track.track_id: LONG_AGO for key, track in stored.items() if key[3] == COMPLIANCE}
    alarm_rows = [alarm_row(alarm, stored[key], 0, detector) for key, alarm, detector in found]
    with run.warehouse.transaction():
        compliance.replace_rows(run.warehouse, "compliance", rows)
        run.counts["Scoring new alarms"] += alarms.save_alarms(run.warehouse, alarm_rows, since, run.run_id)


def _samples_at(warehouse: Warehouse, site: FleetSite) -> Iterator[tuple[Rule, Samples]]:
    """Each rule that applies at the site, with its samples. Sensors count only towards filtered turbidity."""
    detector: Detector[Any] = site.settings.detector("limits")
    for signal in site.data.signals if detector.settings.enabled else ():
        for rule in detector.settings.spanning_rules_for(signal):
            if site.data.kind == "sensor":
                if rule.filtered and signal.role in ("auto", "watched"):
                    samples = _readings_over(warehouse, site, signal.name, rule.over)
                    yield from [(rule, samples)] * bool(len(samples.times))
            elif detector.settings.filtered or not rule.filtered:
                block, _ = Track(site.data, detector, signal.name, (signal,)).block(LONG_AGO, -LONG_AGO)
                yield rule, samples_for(rule, block)
    if detector.settings.enabled and site.data.kind == "lab":
        yield from _implied_coliforms(site, detector)


def _implied_coliforms(site: FleetSite, detector: Detector[Any]) -> Iterator[tuple[Rule, Samples]]:
    """E. coli is a coliform, so a sample that was tested for it alone counts as one, if it is positive or a repeat."""
    if not (rules := detector.settings.spanning_rules_for(_COLIFORMS)):
        return
    tested = [
        time for one in site.data.series if one.signal.parameter == _COLIFORMS.parameter for time in one.times
    ]
    for signal in (signal for signal in site.data.signals if signal.name == "e_coli"):
        block, _ = Track(site.data, detector, signal.name, (signal,)).block(LONG_AGO, -LONG_AGO)
        for rule in rules:
            samples = samples_for(rule, block)
            samples = samples[
                ~np.isin(samples.times, tested) & ((samples.values > 0) | (rule.kind == "repeat_sample"))
            ]
            yield from [(rule, samples)] * bool(len(samples.times) and not METHODS[rule.kind].figure)


def _readings_over(warehouse: Warehouse, site: FleetSite, name: str, limit: float) -> Samples:
    times, counts, over = (
        measurements.counts_over(warehouse, site.signal_ids[name], limit, _BUCKET).to_numpy().T
    )
    marks, kept = over.astype(np.float64), ~site.data.in_maintenance(times)
    return Samples(times, wall_clock(times, site.data.timezone) // DAY, marks, marks, marks, counts)[kept]


def _row(network: str, site: str | None, rule: Rule, period: Assessment) -> dict[str, Any]:
    return {
        "network": network,
        "site": site,
        "standard": rule.standard,
        "rule": name_of(rule),
        "parameter": rule.parameter,
        "period_start": to_datetime(period.first_day * DAY).date(),
        "period_end": to_datetime(period.last_day * DAY).date(),
        "value": None if period.value is None else float(period.value),
        "limit_value": float(period.limit),
        "unit": unit_of(rule),
        **{name: getattr(period, name) for name in ("samples", "met", "complete")},
        "detail": in_words(rule, period),
        "source": rule.source,
    }
