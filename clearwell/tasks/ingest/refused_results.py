"""Raises an alert for each organism result that was quarantined. It may have been the count that mattered."""

import re
from typing import Any

from clearwell.detectors.protocol import ALERT
from clearwell.detectors.registry import make_detector
from clearwell.scoring.alarms import Alarm
from clearwell.support.durations import DAY, LONG_AGO, format_time
from clearwell.tasks.alarm_rows import alarm_row
from clearwell.tasks.fleet import REFUSED
from clearwell.tasks.run import Run
from clearwell.warehouse import alarms, loads, models
from clearwell.water.parameters import ORGANISMS, PARAMETERS

# A lab's own blanks and spikes are not the site's water.
_CONTROL_SAMPLE = re.compile(r"marks it as .*\b(blank|spike)")
_LONGEST_VALUE = 40
# A few old refusals can be followed up. In an archive with more, only the recent ones are a problem.
_FEW, _RECENT = 5, 100 * DAY


def alert_on_refused_results(run: Run) -> None:
    """Each stands until a later file brings a result for its site, organism and time. A new one is a problem too."""
    refused = (
        loads.refused_results(run.warehouse, ORGANISMS) if loads.has_refused(run.warehouse, ORGANISMS) else []
    )
    refused = [result for result in refused if not _CONTROL_SAMPLE.search(result["reason"])]
    keys = [
        (result["network"], result["site"] or "(no site)", "sensor_health", REFUSED) for result in refused
    ]
    stored, detector = models.ensure_tracks(run.warehouse, keys), make_detector("sensor_health")
    first: dict[str, dict[str, Any]] = {}
    new: dict[str, list[tuple[int, str]]] = {}
    for key, result in zip(keys, refused, strict=True):
        alarm = _alarm_for(result)
        row = alarm_row(alarm, key, stored[key].track_id, result["seconds"] or 0, detector)
        # Overlapping exports repeat a result.
        if first.setdefault(row["alarm_id"], row) is row and result["run_id"] == run.run_id:
            new.setdefault(result["file"], []).append((alarm.raised_at, f"{key[1]}: {alarm.message}"))
    since = {track.track_id: LONG_AGO for key, track in stored.items() if key[3] == REFUSED}
    with run.warehouse.transaction():
        run.counts["Scoring new alarms"] += alarms.save_alarms(
            run.warehouse, list(first.values()), since, run.run_id
        )
    for found in new.values():
        messages = [words for time, words in found if len(found) <= _FEW or time > run.as_of - _RECENT]
        if not messages:
            continue
        more = f" The file has {len(messages) - 1:,} more such results, in `quarantine`." * (
            len(messages) > 1
        )
        run.problems.append(messages[0] + more)
        run.also_alarms.add(run.problems[-1])


def _alarm_for(result: dict[str, Any]) -> Alarm:
    seconds, organism = result["seconds"], PARAMETERS[result["parameter"]].title
    dated = seconds is not None and 0 < seconds <= result["as_of"] + DAY
    moment = seconds if dated else result["as_of"]
    message = (
        f"A result for {organism}{f' of {format_time(moment)[:10]}' * dated}, written "
        f"{(result['value'] or '')[:_LONGEST_VALUE]!r}, was refused and has not been judged: {result['reason']}. "
        f"Check it with the lab, and correct {result['file']}, line {result['line']}."
    )
    lane = f"{result['parameter']} {result['value']} {result['line'] if seconds is None else ''}"
    return Alarm(moment, ALERT, moment, moment, signals=[result["parameter"]], message=message, lane=lane)
