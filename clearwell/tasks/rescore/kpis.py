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
    stale = kpis.stale_sites(run.warehouse)
    for done, (network, site, zone, since, first, last) in enumerate(stale, start=1):
        span = None if first is None or last is None else (first, last)
        with run.warehouse.transaction():
            kpis.refresh_sensor_kpis(
                run.warehouse, network, site, zone, since, span, run.settings.for_site(network, site).max_gap
            )
        show_progress("KPIs", done, len(stale))

    counts = [
        pl.DataFrame(
            schema={"seconds": pl.Int64, "exceeds": pl.Boolean, "network": pl.String, "site": pl.String}
        )
    ]
    for place, _ in fleet.places:
        detector = place.settings.detector("outburst")
        for track in tracks_of(place.site, detector):
            samples, _ = track.block(LONG_AGO, -LONG_AGO)
            exceeds = record_of(samples, detector.settings.limit).exceeded
            where = {"network": pl.lit(place.network), "site": pl.lit(place.site.name)}
            counts.append(pl.DataFrame({"seconds": samples.times, "exceeds": exceeds}).with_columns(**where))
    with run.warehouse.transaction():
        kpis.replace_lab_kpis(run.warehouse, pl.concat(counts))
