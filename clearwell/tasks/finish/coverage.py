"""Gathers what is known of each signal, and stores whether it is watched."""

import re
from collections import defaultdict
from typing import Any

from clearwell.alerting.attention import Review
from clearwell.alerting.coverage import UNKNOWN_ORGANISM, Coverage, SignalFacts, Watcher, coverage_of
from clearwell.alerting.records import AlarmRecord
from clearwell.config.settings import Settings
from clearwell.config.sites import lab_series_name
from clearwell.detectors.registry import DETECTORS
from clearwell.scoring.schedule import stretches_of
from clearwell.scoring.silence import silence_limit
from clearwell.scoring.track import Track, tracks_of
from clearwell.support.durations import DAY, HOUR, to_datetime
from clearwell.tasks.finish.review import says_missing
from clearwell.tasks.fleet import Fleet, FleetTrack, survey
from clearwell.tasks.fleet_sites import FleetSite
from clearwell.warehouse import compliance, coverage, discoveries, signals
from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.signals import StoredSignal
from clearwell.water.parameters import CHLORINE_FORMS, ORGANISMS, RESIDUALS

# Chemistry that is tested for once a year is not overdue before this.
_OCCASIONAL = 400 * DAY
_COUNT = re.compile(r"(?<![a-z])(mpn|nmp|npp|colilert)(?![a-z])|100\s*ml", re.IGNORECASE)


def refresh_coverage(
    warehouse: Warehouse, settings: Settings, review: Review, as_of: int, fleet: Fleet | None = None
) -> list[str]:
    """Stores every signal's coverage. Returns a problem for each unjudged count that is new to a known site."""
    fleet = fleet or survey(warehouse, settings)
    gatherer = _Gatherer(warehouse, settings.delivery_delay, review, as_of)
    rows = [
        _row(
            (site.network, site.data.name, signal.name),
            facts.kind,
            facts.parameter,
            coverage_of(facts, as_of),
        )
        | {"latest": to_datetime(facts.latest)}
        for site, tracks in fleet.sites
        for signal, facts in gatherer.facts_at(site, tracks)
    ]
    closed = {(site.network, site.data.name) for site, _ in fleet.sites if site.is_retired}
    for network, name, column, parameter in coverage.never_read(warehouse):
        expected = settings.for_site(network, name).signal(column, parameter, "").watched
        expected &= (network, name) not in closed
        found = Coverage("silent", "Files have a column for it, which has never had a value.", expected)
        rows.append(_row((network, name, column), "sensor", parameter, found))
    # A site at which nothing is even meant to be watched has usually been misread.
    meant = {
        (row["network"], row["site"])
        for row in rows
        if row["watched"] or row["blind_spot"] or row["reason"] == "retired"
    }
    for row in rows:
        row["blind_spot"] |= (row["network"], row["site"]) not in meant and row["reason"] == "no parameter"
    before = coverage.covered_signals(warehouse)
    with warehouse.transaction():
        coverage.replace_coverage(warehouse, rows)
    return _new_unjudged_counts(rows, before)


def _row(key: tuple[str, str, str], kind: str, parameter: str | None, found: Coverage) -> dict[str, Any]:
    names = dict(zip(("network", "site", "signal"), key, strict=True))
    return (
        names
        | found._asdict()
        | {"kind": kind, "parameter": parameter, "watched": not found.reason, "latest": None}
    )


def _new_unjudged_counts(rows: list[dict[str, Any]], before: set[tuple[str, str, str]]) -> list[str]:
    known_sites, unjudged = {key[:2] for key in before}, defaultdict(list)
    for row in rows:
        network, site, signal = key = row["network"], row["site"], row["signal"]
        if row["detail"] == UNKNOWN_ORGANISM and key[:2] in known_sites and key not in before:
            unjudged[network, signal].append(site)
    return [
        f"{signal!r} is new at {', '.join(sites[:5])} ({network}). {UNKNOWN_ORGANISM}"
        for (network, signal), sites in unjudged.items()
    ]


class _Gatherer:
    """Fetches the facts about every signal once, and hands them out by site."""

    def __init__(self, warehouse: Warehouse, delivery_delay: int, review: Review, as_of: int) -> None:
        self._delivery_delay, self._review, self._as_of = delivery_delay, review, as_of
        self._signals, self._latest = signals.all_signals(warehouse), coverage.latest_times(warehouse, as_of)
        self._tracks, self._deliveries = (
            coverage.track_states(warehouse),
            discoveries.all_deliveries(warehouse),
        )
        self._undecided = compliance.latest_undecided(warehouse)
        self._troubles = {
            (alarm.network, alarm.site, alarm.signals[0]): alarm
            for alarm in review.alarms.values()
            if alarm.subject == "instrument"
            and alarm.ended_at is None
            and not (alarm.retracted or alarm.awaited)
        }

    def facts_at(self, site: FleetSite, tracks: list[FleetTrack]) -> list[tuple[StoredSignal, SignalFacts]]:
        kind, where, as_of = site.data.kind, (site.network, site.data.name), self._as_of
        stored = [signal for signal in self._signals[*where, kind] if signal.signal_id in self._latest]
        watchers, switched_off = self._watchers(tracks), _switched_off(site)
        consulted = {signal.name for one in tracks for signal in one.track.signals}
        health = site.settings.detector("sensor_health").settings
        stretch = max((first for first, _ in stretches_of(site.spans.bounds) if first <= as_of), default=0)
        sampled = {
            signal.parameter
            for signal in stored
            if kind == "lab" and as_of - self._latest[signal.signal_id] <= health.overdue_after
        }
        found, limited = [], site.settings.own_limits()
        for signal in stored:
            name = (
                signal.name
                if kind == "sensor"
                else lab_series_name(signal.name, signal.parameter, limited) or ""
            )
            occasional = kind == "lab" and signal.parameter not in ORGANISMS
            given = site.settings.signal(signal.name, signal.parameter, signal.unit)
            trouble = self._troubles.get((*where, signal.name)) if kind == "sensor" else None
            missing = bool(trouble and says_missing(trouble))
            interval = signal.cadence.interval if signal.cadence else HOUR
            limit = silence_limit(health, interval) if kind == "sensor" else health.overdue_after
            limit = max(limit, _OCCASIONAL * occasional)
            latest, patience = self._latest[signal.signal_id], limit + self._delivery_delay
            facts = SignalFacts(
                kind,
                signal.parameter,
                max(stretch, signal.cadence.first if signal.cadence else 0),
                latest,
                patience,
                *_who_judges(kind, watchers[name], switched_off[name]),
                excused=given.role != "auto"
                or given.ignore_changes == "all"
                or (not given.parameter and name in consulted),
                muted_until=_muted_until(site, latest, patience, as_of),
                unscored=any(delivery.kind == kind for delivery in self._deliveries.get(where, ())),
                missing=missing,
                trouble=trouble.message if trouble and not _reads_no_chlorine(trouble) else None,
                replaced=self._is_retired(trouble)
                if kind == "sensor"
                else bool(signal.parameter) and signal.parameter in sampled,
                looks_like_a_count=signal.parameter not in ORGANISMS
                and bool(_COUNT.search(f"{signal.name} {signal.unit}")),
                retired=signal.name in site.retired,
                site_is_sampled=not occasional and any(watchers[one] for one in ORGANISMS if one in sampled),
                occasional=occasional,
                timezone=site.settings.timezone,
                undecided=self._undecided_at(*where, name) if kind == "lab" else None,
            )
            found.append((signal, facts))
        return found

    def _watchers(self, tracks: list[FleetTrack]) -> dict[str, list[Watcher]]:
        watchers = defaultdict(list)
        for one in (one for one in tracks if not one.track.detector.settings.shadow):
            detector, (has_model, through, fault) = one.track.detector, self._tracks[one.stored.track_id]
            for name in _judged_by(one.track):
                watchers[name].append(
                    Watcher(
                        detector.name,
                        detector.needs_history,
                        has_model or not detector.trains,
                        through,
                        fault,
                    )
                )
        return watchers

    def _undecided_at(self, network: str, site: str, name: str) -> str | None:
        # A test kit's range often ends under a disinfectant's maximum, and its minimum is what matters.
        if name in CHLORINE_FORMS or not (latest := self._undecided.get((network, site, name))):
            return None
        return f"Its latest result, {latest[0]}, could lie on either side of its limit of {latest[1]:g}."

    def _is_retired(self, trouble: AlarmRecord | None) -> bool:
        return trouble is not None and trouble.replaced and not self._review.is_open_work(trouble)


def _who_judges(
    kind: str, watchers: list[Watcher], off: list[str]
) -> tuple[tuple[Watcher, ...], tuple[str, ...]]:
    """The detectors that judge a signal, and those that should. A limit doesn't watch a sensor's changes."""
    others = [watcher for watcher in watchers if watcher.detector != "limits"]
    if kind == "sensor" and (others or set(off) - {"limits"}):
        watchers = others + [watcher for watcher in watchers if watcher not in others and watcher.fault]
    return tuple(watchers), tuple(off)


def _muted_until(site: FleetSite, latest: int, patience: int, as_of: int) -> int | None:
    """The end of a mute that is in force, or that has just ended with no reading since to judge."""
    ends = [
        end
        for start, end in site.data.maintenance
        if site.data.kind == "sensor"
        and (start <= as_of < end or (start <= latest <= end and as_of <= end + patience))
    ]
    ends += [site.score_from] if site.score_from and site.score_from > as_of else []
    return max(ends, default=None)


def _reads_no_chlorine(alarm: AlarmRecord) -> bool:
    """Zero chlorine may be the sensor's fault, but it is still judged as water."""
    seen = alarm.first_evidence
    return seen["parameter"] in RESIDUALS and seen["observed"] == 0


def _judged_by(track: Track) -> list[str]:
    return [signal.name for signal in track.signals if track.detector.watches(signal)]


def _switched_off(site: FleetSite) -> dict[str, list[str]]:
    """By signal, the detectors that would judge it by default, and have been silenced."""
    silenced = defaultdict(list)
    for detector in map(site.settings.detector, filter(site.settings.is_silenced, DETECTORS)):
        for name in (name for track in tracks_of(site.data, detector) for name in _judged_by(track)):
            silenced[name].append(detector.name)
    return silenced
