"""Loads the known events and faults in labels/."""

from pathlib import PurePosixPath

from clearwell.errors import ReadError
from clearwell.readers.labels import read_labels
from clearwell.readers.options import ReadOptions
from clearwell.readers.tables.containers import is_clutter
from clearwell.support.durations import to_datetime
from clearwell.tasks.run import Run
from clearwell.warehouse import loads
from clearwell.warehouse.signals import all_signals


def load_labels(run: Run) -> None:
    """Replaces the stored labels with those in labels/. A file in labels/<network>/ is for that network alone."""
    found, unreadable = [], []
    sites = {key[:2] for key in all_signals(run.warehouse)}
    for file in sorted(run.project.labels.rglob("*")):
        path = PurePosixPath(file.relative_to(run.project.labels).as_posix())
        if not file.is_file() or is_clutter(path):
            continue
        network = path.parts[0] if len(path.parts) > 1 else None
        rule = run.settings.file_rule(f"labels/{path}")
        options = ReadOptions(
            timezone=run.settings.for_site(network or "").timezone, date_order=rule.date_order
        )
        zones = {
            site: run.settings.for_site(own, site).timezone
            for own, site in sorted(sites)
            if network in (None, own)
        }
        try:
            labels = read_labels(file, options, zones)
        except ReadError as error:
            run.problems.append(str(error))
            unreadable.append(str(path))
            continue
        if strangers := sorted({row.site for row in labels if row.site} - zones.keys()):
            run.notes.append(f"labels/{path} names sites that have no data: {', '.join(strangers[:10])}.")
        found += [
            {
                "network": row.network or network,
                "site": row.site,
                "start_time": to_datetime(row.label.start),
                "end_time": to_datetime(row.label.end),
                "label": row.label.kind,
                "description": row.text,
                "file": str(path),
            }
            for row in labels
        ]
    before = loads.all_labels(run.warehouse)
    with run.warehouse.transaction():
        loads.replace_labels(run.warehouse, found, unreadable)
    run.counts["Labels changed"] += before != loads.all_labels(run.warehouse)
