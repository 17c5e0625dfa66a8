"""Every site with its detectors, and what their results depend on.

Nothing is marked as out of date. Each model, checkpoint and track is stored with a digest of all that it
depends on, and is made again when that digest changes. So a run that is cut off leaves nothing to repair.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from clearwell.config.settings import SiteSettings, seconds_of
from clearwell.config.sites import lab_series, make_site, sensor_series
from clearwell.scoring.track import Track, tracks_of
from clearwell.scoring.training import labels_known
from clearwell.support.digests import digest
from clearwell.tasks.run import Run
from clearwell.warehouse import loads, measurements, models, signals
from clearwell.warehouse.models import StoredTrack, TrackKey
from clearwell.warehouse.signals import Coverage
from clearwell.water.parameters import ORGANISMS
from clearwell.water.series import Label, Series, Site

SILENCE = {"sensor": "(silence)", "lab": "(overdue)"}


@dataclass(frozen=True)
class Place:
    """A site's sensors or its lab results. Sensor series are empty until `with_readings`."""

    network: str
    site: Site
    settings: SiteSettings
    coverage: Coverage
    signal_ids: dict[str, int]

    @property
    def title(self) -> str:
        return f"{self.network}/{self.site.name}"

    @property
    def score_from(self) -> int | None:
        moment = self.settings.score_from
        return seconds_of(moment, self.settings.timezone) if moment else None

    def with_readings(self, run: Run, names: set[str], since: int) -> Site:
        """The site with these signals' readings, from early enough to build the step at `since`."""
        if self.site.kind == "lab":
            return self.site
        chosen = [series for series in self.site.series if series.signal.name in names]
        slowest = max(
            self.site.max_gap, self.site.interval or 0, *(s.cadence.interval for s in chosen if s.cadence)
        )
        found = measurements.sensor_values(
            run.warehouse, [self.signal_ids[name] for name in names], since - 8 * slowest
        )
        series = (sensor_series(s.signal, *found[self.signal_ids[s.signal.name]], s.cadence) for s in chosen)
        return replace(self.site, series=tuple(series))


@dataclass(frozen=True)
class Planned:
    """A track, as planned and as stored."""

    place: Place
    track: Track
    stored: StoredTrack

    @cached_property
    def settings_json(self) -> str:
        return self.track.detector.settings.model_dump_json(exclude={"enabled", "shadow"})

    @cached_property
    def setup(self) -> str:
        """All but the data. Defaults are left out, so that a release with a new setting changes nothing."""
        track, site = self.track, self.place.site
        chosen = track.detector.settings.model_dump_json(exclude={"enabled", "shadow"}, exclude_defaults=True)
        grid = (track.grid, track.cadences, site.max_gap) if site.kind == "sensor" else None
        return digest(track.detector.name, chosen, track.signals, grid, site.timezone, self.place.score_from)

    def data_before(self, time: float) -> str:
        site = self.place.site
        maintenance = [(start, min(end, time)) for start, end in site.maintenance if start < time]
        return digest(
            self.setup, self.place.coverage.digest_before(time), maintenance if site.kind == "sensor" else []
        )

    def knowable_at(self, point: int) -> str:
        return digest(self.data_before(point), point, labels_known(self.place.site.labels, point))


@dataclass(frozen=True)
class Pool:
    """The wells of a network that share a pooled model."""

    network: str
    members: list[Planned]
    stored: StoredTrack


@dataclass(frozen=True)
class Fleet:
    places: list[tuple[Place, list[Planned]]]
    pools: list[Pool]
    stored: dict[TrackKey, StoredTrack]

    def pool_ids(self) -> dict[int, int]:
        """By track id, the track id of its pool."""
        return {
            member.stored.track_id: pool.stored.track_id for pool in self.pools for member in pool.members
        }


def survey(run: Run) -> Fleet:
    places = _places(run)
    with run.warehouse.transaction():
        signals.set_timezones(
            run.warehouse, sorted({(p.network, p.site.name, p.site.timezone) for p in places})
        )
    tracks = [_tracks(place) for place in places]
    pools: dict[TrackKey, list[TrackKey]] = {}
    for place, own in zip(places, tracks, strict=True):
        for key, track in own.items():
            network_wide = run.settings.for_site(place.network).detector(track.detector.name)
            if track.detector.pools and track.detector.settings == network_wide.settings:
                pools.setdefault((key[0], "", *key[2:]), []).append(key)
    pools = {key: members for key, members in pools.items() if len(members) > 1}
    silences = [silence_key(place) for place in places]
    stored = models.ensure_tracks(run.warehouse, [*(key for own in tracks for key in own), *pools, *silences])
    planned = {
        key: Planned(place, track, stored[key])
        for place, own in zip(places, tracks, strict=True)
        for key, track in own.items()
    }
    return Fleet(
        [(place, [planned[key] for key in own]) for place, own in zip(places, tracks, strict=True)],
        [
            Pool(key[0], [planned[member] for member in members], stored[key])
            for key, members in pools.items()
        ],
        stored,
    )


def silence_key(place: Place) -> TrackKey:
    return place.network, place.site.name, "sensor_health", SILENCE[place.site.kind]


def _tracks(place: Place) -> dict[TrackKey, Track]:
    return {
        (place.network, place.site.name, detector.name, track.channel): track
        for detector in place.settings.enabled_detectors()
        for track in tracks_of(place.site, detector)
    }


def _places(run: Run) -> list[Place]:
    coverage = signals.all_coverage(run.warehouse)
    counts = measurements.organism_counts(run.warehouse, ORGANISMS).partition_by(
        "network", "site", as_dict=True
    )
    labels: dict[str | None, list[tuple[str | None, Label]]] = {}
    for network, named, start, end, kind, known_from in loads.all_labels(run.warehouse):
        labels.setdefault(named, []).append((network, Label(start, end, kind, known_from)))  # type: ignore[arg-type]
    places = []
    for (network, name, kind), stored in signals.all_signals(run.warehouse).items():
        if (covered := coverage.get((network, name, kind))) is None:
            continue
        settings = run.settings.for_site(network, name)
        own = [
            label for where, label in labels.get(None, []) + labels.get(name, []) if where in (None, network)
        ]
        if kind == "lab":
            site = make_site(
                name,
                kind,
                lab_series(counts[network, name]) if (network, name) in counts else [],
                settings,
                own,
            )
        else:
            nothing = np.empty(0, np.int64), np.empty(0)
            series = [
                Series(settings.signal(s.name, s.parameter, s.unit), *nothing, cadence=s.cadence)
                for s in stored
                if s.cadence
            ]
            site = replace(make_site(name, kind, series, settings, own), spans=covered.spans)
        places.append(Place(network, site, settings, covered, {s.name: s.signal_id for s in stored}))
    return places
