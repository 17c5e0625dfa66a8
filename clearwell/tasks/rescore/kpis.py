"""Brings the KPIs of readings and lab results up to date."""

import polars as pl

from clearwell.detectors.outburst.record import record_of
from clearwell.scoring.track import tracks_of
from clearwell.support.durations import LONG_AGO
from clearwell.support.progress import show_progress
from clearwell.tasks.fleet import Fleet
from clearwell.tasks.run import Run
from clearwell.warehouse import kpis


def refresh_kpis(run: Run, fleet: Fleet) -> None:
    warehouse, settings = run.warehouse, run.settings
    stale = kpis.stale_sites(warehouse)
    for done, (network, name, zone, since, first, last) in enumerate(stale, start=1):
        span = None if first is None or last is None else (first, last)
        with run.surviving(f"Working out the KPIs of {network}/{name}"), warehouse.transaction():
            kpis.refresh_sensor_kpis(
                warehouse, network, name, zone, since, span, settings.for_site(network, name).max_gap
            )
        show_progress("KPIs", done, len(stale))

    counts = [
        pl.DataFrame(
            schema={"seconds": pl.Int64, "exceeds": pl.Boolean, "network": pl.String, "site": pl.String}
        )
    ]
    for site, _ in fleet.sites:
        detector = site.settings.detector("outburst")
        for track in tracks_of(site.data, detector):
            samples, _ = track.block(LONG_AGO, -LONG_AGO)
            exceeds = record_of(samples, detector.settings.limit).exceeded
            where = {"network": pl.lit(site.network), "site": pl.lit(site.data.name)}
            counts.append(pl.DataFrame({"seconds": samples.times, "exceeds": exceeds}).with_columns(**where))
    with warehouse.transaction():
        kpis.replace_lab_kpis(warehouse, pl.concat(counts))
