"""Brings the KPIs of readings and lab results up to date."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from clearwell.detectors.limits.judging import judged, results_in
from clearwell.detectors.outburst.record import record_of
from clearwell.scoring.schedule import stretches_of
from clearwell.scoring.silence import silence_limit
from clearwell.scoring.track import tracks_of
from clearwell.support.durations import LONG_AGO
from clearwell.support.progress import show_progress
from clearwell.tasks.fleet import Fleet
from clearwell.tasks.fleet_sites import FleetSite
from clearwell.tasks.jobs import stops_the_run
from clearwell.tasks.run import Run
from clearwell.warehouse import kpis
from clearwell.warehouse.kpis import StaleSite
from clearwell.warehouse.reading_kpis import Sensor, SensorSite

_MOST_READINGS = 2_200_000


def refresh_kpis(run: Run, fleet: Fleet) -> None:
    """Works out the days that are out of date. A site that fails keeps its figures, and is tried at the next run."""
    _refresh_sensors(run, [site for site, _ in fleet.sites if site.data.kind == "sensor"])
    _refresh_labs(run, [site for site, _ in fleet.sites if site.data.kind == "lab"])


def _refresh_sensors(run: Run, sites: list[FleetSite]) -> None:
    warehouse, described = run.warehouse, []
    for site in sites:
        with run.surviving(f"Working out the KPIs of {site.title}"):
            described.append(_sensor_site(site, run.as_of, run.settings.delivery_delay))
    stale, done = kpis.stale_sites(warehouse, described), 0
    for batch in _batches(stale):
        _refresh_together(run, batch)
        show_progress("KPIs", done := done + len(batch), len(stale))
    with warehouse.transaction():
        kpis.forget_emptied_sites(warehouse)


def _batches(stale: list[StaleSite]) -> Iterator[list[StaleSite]]:
    """Sites whose readings can be held at the same time, from the earliest that any of them needs."""
    batch: list[StaleSite] = []
    held = 0
    for one in sorted(stale, key=lambda one: one.read_from):
        if batch and held + one.readings_from(batch[0].read_from) > _MOST_READINGS:
            yield batch
            batch, held = [], 0
        batch.append(one)
        held += one.readings_from(batch[0].read_from)
    if batch:
        yield batch


def _refresh_together(run: Run, batch: list[StaleSite]) -> None:
    """Refreshes the sites together, or else one by one, so that a fault costs only its own site."""
    try:
        with run.warehouse.transaction():
            kpis.refresh_sensor_kpis(run.warehouse, batch)
    except Exception as error:
        if stops_the_run(error):
            raise
        for one in batch:
            with (
                run.surviving(f"Working out the KPIs of {one.site.network}/{one.site.name}"),
                run.warehouse.transaction(),
            ):
                kpis.refresh_sensor_kpis(run.warehouse, [one])


def _sensor_site(site: FleetSite, as_of: int, delivery_delay: int) -> SensorSite:
    """Describes a site for its KPIs, with the time up to which its readings are due."""
    data, health = site.data, site.settings.detector("sensor_health").settings
    sensors = tuple(
        Sensor(
            site.signal_ids[series.signal.name],
            series.signal.parameter,
            cadence,
            max(data.max_gap, silence_limit(health, cadence.interval)) if cadence.regular else data.max_gap,
            site.retired.get(series.signal.name),
        )
        for series in data.series
        if (cadence := series.cadence)
    )
    described = SensorSite(site.network, data.name, data.timezone, sensors, data.maintenance, LONG_AGO)
    limit = silence_limit(health, min(sensor.cadence.interval for sensor in sensors))
    # As for the silence alarm, a reading that is misdated into the future is no sign of life.
    ends = [last for first, last in stretches_of(site.spans.bounds, limit) if first <= as_of]
    if not ends:
        return described
    due_until = ends[-1] + 1
    if as_of - ends[-1] > delivery_delay + limit and not site.is_retired:
        due_until = max(due_until, described.start_of(described.day_of(as_of)))
    return replace(described, due_until=due_until)


def _refresh_labs(run: Run, sites: list[FleetSite]) -> None:
    counts = [
        pl.DataFrame(
            schema={"seconds": pl.Int64, "exceeds": pl.Boolean, "network": pl.String, "site": pl.String}
        )
    ]
    failed = {(site.network, site.data.name) for site in sites}
    for site in sites:
        with run.surviving(f"Working out the KPIs of {site.title}"):
            counts += _lab_counts(site)
            failed.remove((site.network, site.data.name))
    with run.warehouse.transaction():
        kpis.replace_lab_kpis(run.warehouse, pl.concat(counts), list(failed))


def _lab_counts(site: FleetSite) -> list[pl.DataFrame]:
    """For each watched organism, the time of each result and whether it is over the limit that its `water` gives."""
    detector, counts = site.settings.detector("outburst"), []
    limits = site.settings.detector("limits").settings
    where = {"network": site.network, "site": site.data.name}
    for track in tracks_of(site.data, detector):
        samples, _ = track.block(LONG_AGO, -LONG_AGO)
        if site.settings.water:
            results = results_in(samples)
            failures = [judged(results, limit).failed for limit in limits.limits_for(track.signals[0])]
            exceeds = np.logical_or.reduce([np.zeros(len(samples), np.bool_), *failures])
        else:
            exceeds = record_of(samples, track.detector.settings.limit).exceeded
        counts.append(pl.DataFrame({"seconds": samples.times, "exceeds": exceeds, **where}))
    return counts
