"""Runs one detector over sites in memory, walking forward as the nightly run does."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import polars as pl
from pydantic import ValidationError

from clearwell.config.epanet import links_from_model
from clearwell.config.links import given_links, model_of
from clearwell.config.loading import usage_error
from clearwell.config.settings import SiteSettings
from clearwell.detectors.health import SensorHealth
from clearwell.detectors.limits.fitness import MAY_NOT_BE_DRUNK, mostly_fails
from clearwell.detectors.protocol import Detector, Progress
from clearwell.detectors.registry import detector_class
from clearwell.errors import ClearwellError
from clearwell.scoring.alarms import Alarm
from clearwell.scoring.network.linking import is_linkable, links_of, with_feeds
from clearwell.scoring.pairing import comparable, paired_site
from clearwell.scoring.silence import silence_alarms
from clearwell.scoring.walk import Walk, walk_forward
from clearwell.standalone.files import Tell
from clearwell.support.text import some_of
from clearwell.water.series import Site

_COLUMNS = {
    "site": pl.String,
    "detector": pl.String,
    "raised_at": pl.Int64,
    "ended_at": pl.Int64,
    "severity": pl.String,
    "signals": pl.String,
    "peak_score": pl.Float64,
    "message": pl.String,
}


def detector_for(settings: SiteSettings, name: str, overrides: dict[str, Any]) -> Detector[Any]:
    """The named detector with a site's settings and these overrides, or raises `UsageError`."""
    try:
        return settings.detector(name, overrides)
    except ValidationError as error:
        raise usage_error(error, detector_class(name).Settings, f"Setting of {name},") from error


def detect_alarms(
    sites: Sequence[tuple[Site, SiteSettings]],
    name: str,
    overrides: dict[str, Any],
    as_of: int | None,
    tell: Tell,
    progress: Progress,
) -> pl.DataFrame:
    """Runs the named detector over the sites, and returns a row for each alarm.

    Silence is judged as of the latest reading, unless `as_of` is given.
    """
    if detector_class(name).forecasts:
        tell(
            f"{name} gives a probability for each day, and never raises an alarm. `clearwell run` writes it to "
            f"`scores` and `site_risks`, and `clearwell evaluate --detector {name}` measures it on files."
        )
        return _table_of([], name)
    groups: dict[Detector[Any], list[Site]] = {}
    for site, settings in _linked(sites) if detector_class(name).is_traced else sites:
        groups.setdefault(detector_for(settings, name, overrides), []).append(site)
    found: list[tuple[str, Alarm]] = []
    scored = set()
    for detector, members in groups.items():
        walks = walk_forward(
            detector, _paired(members, detector) if name == "cross_check" else members, progress
        )
        if name == "limits":
            _tell_of_limits(walks, tell)
        for walk in walks:
            scored.add(walk.track.site.name)
            found += [(walk.track.site.name, alarm) for alarm in walk.alarms]
            _tell_if_untrained(walk, tell)
        if isinstance(detector, SensorHealth):
            now = as_of or max(int(series.times[-1]) for site, _ in sites for series in site.series)
            organisms = {site.name: own.detector("outburst").settings.organisms for site, own in sites}
            scored |= {site.name for site in members}
            found += [
                (site.name, alarm)
                for site in members
                for alarm in silence_alarms(site, detector.settings, now, watched=organisms[site.name])
            ]
    if not scored and name == "setpoint":
        raise ClearwellError(
            "No signal has `set_points`. Give them under `signals`, in a file passed with --config."
        )
    if not scored and name == "cross_check":
        raise ClearwellError(
            "No grab sample has a sensor's reading of the same parameter, site and time. Give a file of each, and "
            "check with `clearwell read` that they name the same site. If a file of samples is taken for a sensor's, "
            "give it `kind: lab` under `files`, in a file passed with --config."
        )
    if not scored:
        site = sites[0][0]
        held = ", ".join(f"{signal.name} ({signal.parameter or 'unknown'})" for signal in site.signals[:30])
        raise ClearwellError(
            f"{name} applies to none of the signals. {site.name} has {site.kind} data: {held}. Choose signals "
            "with --signals, or correct the reading with --read columns.NAME=PARAMETER or --read kind=sensor."
        )
    if skipped := sorted({site.name for site, _ in sites} - scored):
        tell(f"{name} doesn't apply at: {', '.join(skipped)}")
    return _table_of(found, name)


def _table_of(found: list[tuple[str, Alarm]], name: str) -> pl.DataFrame:
    rows = [
        (site, name, a.raised_at, a.ended_at, a.severity, ";".join(a.signals), a.peak_score, a.text)
        for site, a in found
    ]
    moments = (pl.col("raised_at", "ended_at") * 10**6).cast(pl.Datetime("us", "UTC"))
    alarms = pl.DataFrame(rows, _COLUMNS, orient="row").sort("site", "raised_at", "signals")
    return alarms.with_columns(moments, pl.col("peak_score").round_sig_figs(6))


def _linked(sites: Sequence[tuple[Site, SiteSettings]]) -> list[tuple[Site, SiteSettings]]:
    """The sites as one network, each with those upstream of it."""
    alone, own = (
        [site for site, _ in sites],
        {site.name: settings for site, settings in sites if is_linkable(site)},
    )
    model, nodes = model_of(own)
    links = links_of(alone, given_links(own, links_from_model(model, nodes) if model else None))
    return list(zip(with_feeds(alone, links), (settings for _, settings in sites), strict=True))


def _paired(sites: list[Site], detector: Detector[Any]) -> list[Site]:
    labs = {site.name: site for site in sites if site.kind == "lab"}
    return [
        paired_site(site, sensor.name, samples, detector.settings.within)
        for site in sites
        if site.kind == "sensor" and site.name in labs
        for samples, sensor in comparable(labs[site.name], site, detector.settings)
    ]


def _tell_of_limits(walks: list[Walk], tell: Tell) -> None:
    by_site = defaultdict[str, list[Any]](list)
    for walk in (walk for walk in walks if walk.track.site.kind == "lab"):
        track = walk.track
        by_site[track.site.name] += [(track.detector.settings, piece.block) for piece in walk.pieces]
        if count := int(walk.column("undecided").sum()):
            tell(
                f"{track.site.name}, {track.signals[0].name}: {count:,} undecided, being on either side of the limit"
            )
    if doubted := [site for site, series in by_site.items() if mostly_fails(series)]:
        tell(MAY_NOT_BE_DRUNK.format(sites=some_of(doubted)))


def _tell_if_untrained(walk: Walk, tell: Tell) -> None:
    track = walk.track
    if track.detector.trains and not any(attempt.outcome == "trained" for attempt in walk.attempts):
        reason = next((a.reason for a in reversed(walk.attempts) if a.reason), "there is too little data")
        tell(f"{' '.join(filter(None, (track.site.name, track.channel)))} has no model of its own: {reason}")
