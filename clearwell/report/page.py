"""The morning report."""

import hashlib
import json
from pathlib import Path
from typing import Any

from clearwell.report.charts import incident_charts, trend_charts, window
from clearwell.report.rendering import write_page
from clearwell.support.files import write_whole
from clearwell.warehouse import compliance, expectations, overview, records
from clearwell.warehouse.connection import Warehouse


def write_report(warehouse: Warehouse, path: Path, timezone: str) -> None:
    morning = overview.morning(warehouse)
    alarms = overview.alarms_of(warehouse, [incident["incident_id"] for incident in morning.incidents])
    charts = _write_charts(warehouse, path.parent / "charts", morning.incidents, alarms)
    write_page(
        path,
        "report.html",
        morning=morning,
        timezone=timezone,
        alarms=alarms,
        charts=charts,
        groups=overview.grouped(morning.incidents, "network_incident_id"),
        networks=overview.networks(warehouse),
        sites=overview.sites(warehouse),
        links=overview.links(warehouse),
        wells=overview.wells(warehouse),
        to_sample=overview.to_sample(warehouse),
        **about_models(warehouse),
        trends=trend_charts(warehouse),
        quarantine=overview.quality(warehouse),
        unwatched=overview.unwatched_by_site(warehouse),
        rules=compliance.by_rule(warehouse),
        undecided=compliance.undecided_by_signal(warehouse),
        expectations=expectations.recent(warehouse),
    )
    for old in (path.parent / "charts").glob("chart-*.js"):
        if old.stem not in charts.values():
            old.unlink()


def about_models(warehouse: Warehouse, network: str | None = None) -> dict[str, Any]:
    """What the template models.html shows. The detectors are counted over one network, or all."""
    latest = records.latest_records(warehouse)
    return {
        "records": latest,
        "summed_records": latest and records.records_by_detector(warehouse),
        "doubted": records.doubted_models(warehouse),
        "detectors": overview.detectors(warehouse, network),
        "notes": overview.track_notes(warehouse),
    }


def _write_charts(
    warehouse: Warehouse, folder: Path, incidents: overview.Rows, alarms: dict[str, overview.Rows]
) -> dict[str, str]:
    """Writes each incident's chart to a file, named after what it shows so that it is made once."""
    names, missing = {}, {}
    for incident in incidents:
        own = alarms[incident["incident_id"]]
        shown = (incident["timezone"], window(own), [(alarm["alarm_id"], alarm["run_id"]) for alarm in own])
        name = names[incident["incident_id"]] = (
            f"chart-{hashlib.sha256(repr(shown).encode()).hexdigest()[:16]}"
        )
        if not (folder / f"{name}.js").exists():
            missing[name] = own
    for name, chart in incident_charts(warehouse, missing):
        text = json.dumps(chart, separators=(",", ":"))
        write_whole(folder / f"{name}.js", f'clearwell.loaded("{name}",{text});\n')
    return names
