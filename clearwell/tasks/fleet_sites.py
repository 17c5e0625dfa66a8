"""The sites in the warehouse, each with its settings, its labels and the sites upstream of it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import polars as pl

from clearwell.config.settings import Settings, SiteSettings, seconds_of
from clearwell.config.sites import lab_series_by_site, make_site, sensor_series
from clearwell.scoring import patterns
from clearwell.scoring.network import upstream
from clearwell.scoring.network.linking import with_feeds
from clearwell.scoring.track import Track
from clearwell.tasks.names import retired_signals
from clearwell.warehouse import links, measurements, signals
from clearwell.warehouse.compliance import COMPLIANCE
from clearwell.warehouse.connection import Warehouse
from clearwell.warehouse.labels import all_labels
from clearwell.warehouse.models import TrackKey
from clearwell.warehouse.signals import Spans
from clearwell.water.series import SLOW_CHANGE, Label, Series, Signal, Site

# The tracks of `sensor_health` that score nothing, and hold the alarms about data that isn't there to score.
SILENCE = {"sensor": "(silence)", "lab": "(overdue)"}
MUTED, REFUSED = "(muted)", "(refused)"
# These tracks come and go with their alarms, and belong to no signal.
UNSCORED = (MUTED, REFUSED, COMPLIANCE, SLOW_CHANGE)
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


def linked(warehouse: Warehouse, sites: list[FleetSite]) -> list[FleetSite]:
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


def _lab_results(warehouse: Warehouse, settings: Settings) -> dict[tuple[str, str], list[Series]]:
    """Each site's lab series. Sites that set limits for the same names are sorted out together."""
    rows = measurements.lab_values(
        warehouse, {name for level in settings.levels() for name in level.own_limits()}
    )
    alike: dict[frozenset[str], list[tuple[str, str]]] = {}
    for network, site in rows.select("network", "site").unique().rows():
        alike.setdefault(frozenset(settings.for_site(network, site).own_limits()), []).append((network, site))
    found: dict[tuple[str, str], list[Series]] = {}
    for named, places in alike.items():
        own = pl.DataFrame(places, ["network", "site"], orient="row")
        found |= lab_series_by_site(rows.join(own, on=["network", "site"], how="semi"), named)
    return found


def all_sites(warehouse: Warehouse, project_settings: Settings) -> list[FleetSite]:
    """Every site's sensors, and its lab results, each alone."""
    upgraded = links.upgraded_networks(warehouse)
    all_spans = signals.all_spans(warehouse)
    results = _lab_results(warehouse, project_settings)
    labels: dict[str | None, list[tuple[str | None, Label]]] = {}
    for network, named, label in all_labels(warehouse):
        labels.setdefault(named, []).append((network, label))
    sites, (retired, _) = [], retired_signals(warehouse)
    for (network, name, kind), stored in signals.all_signals(warehouse).items():
        if (spans := all_spans.get((network, name, kind))) is None:
            continue
        settings = project_settings.for_site(network, name)
        own = [
            label for where, label in labels.get(None, []) + labels.get(name, []) if where in (None, network)
        ]
        if kind == "lab":
            site = make_site(name, kind, results.get((network, name), []), settings, own)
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
