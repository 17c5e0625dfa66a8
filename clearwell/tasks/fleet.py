"""Every site with its detectors, and what their results depend on.

Nothing is marked as out of date. Each model, checkpoint and track is stored with a digest of all that it
depends on, and is made again when that digest changes. So a run that is cut off leaves nothing to repair.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from clearwell.config.settings import Settings, SiteSettings, seconds_of
from clearwell.config.sites import lab_series, make_site, sensor_series
from clearwell.scoring import patterns
from clearwell.scoring.network import upstream
from clearwell.scoring.network.linking import with_feeds
from clearwell.scoring.pairing import comparable
from clearwell.scoring.track import Track, tracks_of
from clearwell.scoring.training import labels_known
from clearwell.support.digests import digest
from clearwell.support.durations import DAY, midnight_before
from clearwell.tasks.names import retired_signals
from clearwell.warehouse import links, measurements, models, signals
from clearwell.warehouse.compliance import COMPLIANCE
from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.labels import all_labels
from clearwell.warehouse.models import StoredTrack, TrackKey
from clearwell.warehouse.signals import Spans
from clearwell.water.series import Feed, Label, Series, Signal, Site

# The tracks of `sensor_health` that score nothing, and hold the alarms about data that isn't there to score.
SILENCE = {"sensor": "(silence)", "lab": "(overdue)"}
MUTED, REFUSED = "(muted)", "(refused)"
# These tracks come and go with their alarms, and belong to no signal.
UNSCORED = (MUTED, REFUSED, COMPLIANCE)
Periods = Sequence[tuple[int, int]]


@dataclass(frozen=True)
class FleetSite:
    """A site's sensors or its lab results, with its settings. Sensor series are empty until `with_readings`."""

    network: str
    data: Site
    settings: SiteSettings
    spans: Spans
    signal_ids: dict[str, int]
    # The signals that people have retired, each with its last value's time.
    retired: dict[str, int]
    # The sites that its `data.feeds` come from, by name.
    upstream: dict[str, "FleetSite"] = field(default_factory=dict)

    @property
    def title(self) -> str:
        return f"{self.network}/{self.data.name}"

    @property
    def is_retired(self) -> bool:
        return self.retired.keys() >= self.signal_ids.keys()

    @property
    def score_from(self) -> int | None:
        moment = self.settings.score_from
        return seconds_of(moment, self.settings.timezone) if moment else None

    @property
    def silence_key(self) -> TrackKey:
        return self.network, self.data.name, "sensor_health", SILENCE[self.data.kind]

    def key_of(self, track: Track) -> TrackKey:
        return self.network, self.data.name, track.detector.name, track.channel

    def with_readings(self, warehouse: Warehouse, names: set[str], since: int, also: Periods = ()) -> Site:
        """The site alone, with these signals' readings from early enough to build the step at `since`."""
        if self.data.kind == "lab":
            return self.data
        chosen = [series for series in self.data.series if series.signal.name in names]
        slowest = max(
            [self.data.max_gap, self.data.interval or 0, *(s.cadence.interval for s in chosen if s.cadence)]
        )
        ids = [self.signal_ids[name] for name in names]
        found = measurements.sensor_values(warehouse, ids, since - 8 * slowest, also=also)
        series = (sensor_series(s.signal, *found[self.signal_ids[s.signal.name]], s.cadence) for s in chosen)
        return replace(self.data, series=tuple(series), feeds=())

    def for_tracks(self, warehouse: Warehouse, tracks: Sequence[Track], since: int, scoring: bool) -> Site:
        """The site with all that these tracks need from `since`: their signals, the sites upstream, and patterns."""
        names = {signal.name for track in tracks for signal in track.signals}
        tracing = [
            track for track in tracks if (track.is_traced if scoring else track.detector.consults_upstream)
        ]
        feeds = [feed for feed in self.data.feeds if feed.until > since and tracing]
        earlier, periods = upstream.LOOKBACK * bool(feeds), []
        if scoring and any(track.is_excusable for track in tracks):
            names |= {series.signal.name for series in patterns.signals_compared(self.data)}
            earlier, periods = max(earlier, patterns.LOOKBACK), patterns.periods_compared(self.data)
        site = self.with_readings(
            warehouse, names, since - earlier, [one for one in periods if one[0] < since]
        )
        sources = {}
        for name in {feed.link.upstream for feed in feeds}:
            shared = {signal.name for track in tracing for signal in self.upstream[name].like(track.signals)}
            first = max(
                since, min(feed.since for feed in feeds if feed.link.upstream == name) if scoring else since
            )
            sources[name] = self.upstream[name].with_readings(warehouse, shared, first - upstream.LOOKBACK)
        return replace(site, feeds=tuple(replace(feed, site=sources[feed.link.upstream]) for feed in feeds))

    def like(self, signals: Sequence[Signal]) -> list[Signal]:
        """The site's watched signals that measure the same as any of these."""
        parameters = {signal.parameter for signal in signals} - {None}
        return [own for own in self.data.signals if own.watched and own.parameter in parameters]

    def readings_digest(self, before: float) -> tuple[int, list[tuple[int, float]]]:
        """Sums up the data and the maintenance before a UTC midnight."""
        periods = self.data.maintenance if self.data.kind == "sensor" else ()
        return self.spans.digest_before(before), [
            (start, min(end, before)) for start, end in periods if start < before
        ]


@dataclass(frozen=True)
class FleetTrack:
    """A track, with its site, its stored row, and digests of what it depends on."""

    site: FleetSite
    track: Track
    stored: StoredTrack

    @cached_property
    def settings_json(self) -> str:
        return self.track.detector.settings.model_dump_json(exclude={"enabled", "shadow"})

    @cached_property
    def settings_digest(self) -> str:
        """A digest of the detector's settings, its signals and its grid.

        Defaults are left out, so that a release with a new setting changes nothing.
        """
        track, site = self.track, self.site.data
        chosen = track.detector.settings.model_dump_json(exclude={"enabled", "shadow"}, exclude_defaults=True)
        grid = (track.grid, track.cadences, site.max_gap) if site.kind == "sensor" else None
        basis = track.detector.depends_on(track.signals) or chosen
        return digest(track.detector.name, basis, track.signals, grid, site.timezone, self.site.score_from)

    def data_digest(self, before: float) -> str:
        """A digest of the settings, and of the data and maintenance before a UTC midnight."""
        return digest(self.settings_digest, *self.site.readings_digest(before))

    def upstream_digest(self, before: float, feeds: Sequence[Feed]) -> list[str]:
        """A digest of each feed that bears on the track: of its link, and its site's data before a midnight."""
        digests = []
        for feed in feeds:
            source, link = self.site.upstream[feed.link.upstream], feed.link
            if signals := source.like(self.track.signals):
                cadences = [series.cadence for series in source.data.series if series.signal in signals]
                timing = feed.since, link.upstream, link.soonest, link.delay, link.latest
                readings = source.readings_digest(until := min(before, feed.until))
                digests.append(digest(timing, until, signals, cadences, source.data.max_gap, readings))
        return digests

    def context_digest(self, before: float) -> list[object]:
        """Sums up what else the alarms before a UTC midnight depend on: the sites upstream, and known patterns."""
        site = self.site.data
        # What comes after the site's last data has borne on nothing.
        before = min(before, midnight_before(self.site.spans.last) + DAY)
        feeds = [feed for feed in site.feeds if feed.since < before and self.track.is_traced]
        context: list[object] = [*self.upstream_digest(before, feeds)]
        if self.track.detector.excuses and (labels := patterns.labels_behind(site, before)):
            context.append((labels, [(one.signal, one.cadence) for one in patterns.signals_compared(site)]))
        return context

    def knowable_digest(self, point: int) -> str:
        """A digest of all that was knowable at a retraining point, labels and the sites upstream included."""
        feeds = self.site.data.feeds_at(point) if self.track.detector.consults_upstream else []
        labels = labels_known(self.site.data.labels, point)
        return digest(self.data_digest(point), point, labels, *self.upstream_digest(point, feeds))


@dataclass(frozen=True)
class Pool:
    """The wells of a network that share a pooled model."""

    network: str
    members: list[FleetTrack]
    stored: StoredTrack


@dataclass(frozen=True)
class Comparison:
    """A sensor that has grab samples to be checked against."""

    sensors: FleetSite
    lab: FleetSite
    sensor: Signal
    samples: list[Series]

    @property
    def key(self) -> TrackKey:
        return self.sensors.network, self.sensors.data.name, "cross_check", self.sensor.name


@dataclass(frozen=True)
class Fleet:
    sites: list[tuple[FleetSite, list[FleetTrack]]]
    pools: list[Pool]
    stored: dict[TrackKey, StoredTrack]
    comparisons: list[Comparison]

    def pool_ids(self) -> dict[int, int]:
        """By track id, the track id of its pool."""
        return {
            member.stored.track_id: pool.stored.track_id for pool in self.pools for member in pool.members
        }


def survey(warehouse: Warehouse, settings: Settings, sites: list[FleetSite] | None = None) -> Fleet:
    """Lists every site that has data, with its tracks, and registers the new ones. `sites` saves finding them again."""
    sites = _linked(warehouse, all_sites(warehouse, settings) if sites is None else sites)
    with warehouse.transaction():
        signals.set_timezones(warehouse, sorted({(s.network, s.data.name, s.data.timezone) for s in sites}))
    tracks = [_tracks(site) for site in sites]
    pools: dict[TrackKey, list[TrackKey]] = {}
    for site, own in zip(sites, tracks, strict=True):
        for key, track in own.items():
            if track.detector.pools and _shares_a_pool(site, track, settings):
                pools.setdefault((key[0], "", *key[2:]), []).append(key)
    pools = {key: members for key, members in pools.items() if len(members) > 1}
    silences, comparisons = [site.silence_key for site in sites], _comparisons(sites)
    stored = models.ensure_tracks(
        warehouse,
        [*(key for own in tracks for key in own), *pools, *silences, *(one.key for one in comparisons)],
    )
    by_key = {
        key: FleetTrack(site, track, stored[key])
        for site, own in zip(sites, tracks, strict=True)
        for key, track in own.items()
    }
    return Fleet(
        [(site, [by_key[key] for key in own]) for site, own in zip(sites, tracks, strict=True)],
        [Pool(key[0], [by_key[member] for member in members], stored[key]) for key, members in pools.items()],
        stored,
        comparisons,
    )


def _shares_a_pool(site: FleetSite, track: Track, settings: Settings) -> bool:
    network_wide = settings.for_site(site.network).detector(track.detector.name)
    return track.detector.settings == network_wide.for_channel(track.signals).settings


def _comparisons(sites: list[FleetSite]) -> list[Comparison]:
    labs = {(site.network, site.data.name): site for site in sites if site.data.kind == "lab"}
    return [
        Comparison(site, lab, sensor, samples)
        for site in sites
        if site.data.kind == "sensor" and (lab := labs.get((site.network, site.data.name)))
        if (settings := site.settings.detector("cross_check").settings).enabled
        for samples, sensor in comparable(lab.data, site.data, settings)
    ]


def _tracks(site: FleetSite) -> dict[TrackKey, Track]:
    return {
        site.key_of(track): track
        for detector in site.settings.enabled_detectors()
        for track in tracks_of(site.data, detector)
    }


def _linked(warehouse: Warehouse, sites: list[FleetSite]) -> list[FleetSite]:
    """The sites, each with those that the stored links put upstream of it."""
    sites = list(sites)
    for network, own in links.all_links(warehouse).items():
        places = [
            index
            for index, site in enumerate(sites)
            if site.network == network and site.data.kind == "sensor"
        ]
        by_name = {sites[index].data.name: sites[index] for index in places}
        for index, data in zip(places, with_feeds([sites[index].data for index in places], own), strict=True):
            sources = {feed.link.upstream: by_name[feed.link.upstream] for feed in data.feeds}
            sites[index] = replace(sites[index], data=data, upstream=sources)
    return sites


def all_sites(warehouse: Warehouse, project_settings: Settings) -> list[FleetSite]:
    """Every site's sensors, and its lab results, each alone."""
    upgraded = links.upgraded_networks(warehouse)
    all_spans = signals.all_spans(warehouse)
    limited = {name for level in project_settings.levels() for name in level.own_limits()}
    results = measurements.lab_values(warehouse, limited).partition_by("network", "site", as_dict=True)
    labels: dict[str | None, list[tuple[str | None, Label]]] = {}
    for network, named, start, end, kind, known_from in all_labels(warehouse):
        labels.setdefault(named, []).append((network, Label(start, end, kind, known_from)))  # type: ignore[arg-type]
    sites, (retired, _) = [], retired_signals(warehouse)
    for (network, name, kind), stored in signals.all_signals(warehouse).items():
        if (spans := all_spans.get((network, name, kind))) is None:
            continue
        settings = project_settings.for_site(network, name)
        own = [
            label for where, label in labels.get(None, []) + labels.get(name, []) if where in (None, network)
        ]
        if kind == "lab":
            series = (
                lab_series(results[network, name], settings.own_limits())
                if (network, name) in results
                else []
            )
            site = make_site(name, kind, series, settings, own)
        else:
            nothing = np.empty(0, np.int64), np.empty(0)
            series = [
                Series(settings.signal(s.name, s.parameter, s.unit, s.form), *nothing, cadence=s.cadence)
                for s in stored
                if s.cadence
            ]
            site = make_site(name, kind, series, settings, own)
            site = replace(site, spans=spans.bounds, upgraded_at=upgraded.get(network, 0))
        ids = {signal.name: signal.signal_id for signal in stored}
        sites.append(FleetSite(network, site, settings, spans, ids, retired.get((network, name, kind), {})))
    return sites
