"""Every site with its detectors, and what their results depend on.

Nothing is marked as out of date. Each model, checkpoint and track is stored with a digest of all that it
depends on, and is made again when that digest changes. So a run that is cut off leaves nothing to repair.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from clearwell.config.settings import Settings
from clearwell.scoring import patterns
from clearwell.scoring.pairing import comparable
from clearwell.scoring.track import Track, tracks_of
from clearwell.scoring.training import labels_known
from clearwell.support.digests import digest
from clearwell.support.durations import DAY, midnight_before
from clearwell.tasks.fleet_sites import FleetSite, all_sites, linked
from clearwell.warehouse import models, signals
from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.models import StoredTrack, TrackKey
from clearwell.water.series import Feed, Series, Signal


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
    # The tracks of `outburst_risk`, by network and organism. They are scored together, so `sites` doesn't have them.
    risk_pools: list[Pool]

    def pool_ids(self) -> dict[int, int]:
        """By track id, the track id of its pool."""
        return {
            member.stored.track_id: pool.stored.track_id for pool in self.pools for member in pool.members
        }


def survey(warehouse: Warehouse, settings: Settings, sites: list[FleetSite] | None = None) -> Fleet:
    """Lists every site that has data, with its tracks, and registers the new ones. `sites` saves finding them again."""
    sites = linked(warehouse, all_sites(warehouse, settings) if sites is None else sites)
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
    risks = _risk_tracks(sites)
    keys = [
        *(key for own in tracks for key in own),
        *pools,
        *silences,
        *(one.key for one in comparisons),
        *risks,
    ]
    stored = models.ensure_tracks(
        warehouse, keys + [site.key_of(track) for members in risks.values() for site, track in members]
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
        [
            Pool(
                key[0],
                [FleetTrack(site, track, stored[site.key_of(track)]) for site, track in own],
                stored[key],
            )
            for key, own in risks.items()
        ],
    )


def _risk_tracks(sites: list[FleetSite]) -> dict[TrackKey, list[tuple[FleetSite, Track]]]:
    """The tracks of `outburst_risk`, by the key of their pool."""
    pools: dict[TrackKey, list[tuple[FleetSite, Track]]] = {}
    for site in (site for site in sites if site.data.kind == "lab"):
        if (detector := site.settings.detector("outburst_risk")).settings.enabled:
            for name, own in detector.channels(site.data.signals).items():
                key = site.network, "", detector.name, own[0].parameter or ""
                pools.setdefault(key, []).append((site, Track(site.data, detector, name, own)))
    return pools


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
