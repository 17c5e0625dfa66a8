"""Raises alerts for quarantined values that may have been the ones that mattered."""

import re
from typing import Any

from clearwell.config.settings import Settings
from clearwell.detectors.protocol import ALERT
from clearwell.detectors.registry import make_detector
from clearwell.scoring.alarms import Alarm
from clearwell.support.durations import DAY, LONG_AGO, format_time
from clearwell.tasks.alarm_rows import alarm_row
from clearwell.tasks.fleet_sites import REFUSED
from clearwell.tasks.ingest.storing import CLASH
from clearwell.tasks.run import Run
from clearwell.warehouse import alarms, models, quarantine
from clearwell.water.parameters import ORGANISMS, PARAMETERS, TESTED_FOR
from clearwell.water.series import Signal

# A lab's own blanks and spikes are not the site's water.
_CONTROL_SAMPLE = re.compile(r"marks it as .*\b(blank|spike)")
_LONGEST_VALUE = 40
# A few old refusals can be followed up. In an archive with more, only the recent ones are a problem.
_FEW, _RECENT = 5, 100 * DAY


def alert_on_refused_values(run: Run) -> None:
    """Stores an alert for each clash, and each refused result that could have been grave.

    A new clash or organism's result is a problem too. A result's alert stands until a later file brings a result
    for its site, parameter and time.
    """
    warehouse = run.warehouse
    results = (
        quarantine.refused_results(warehouse, TESTED_FOR, ORGANISMS)
        if quarantine.has_refused(warehouse, TESTED_FOR)
        else []
    )
    found = [
        *(
            (result, _alarm_for(result), result["seconds"] or 0)
            for result in results
            if not _CONTROL_SAMPLE.search(result["reason"]) and _could_be_grave(result, run.settings)
        ),
        *((clash, _alarm_for_clash(clash), 0) for clash in quarantine.clashes(warehouse, CLASH)),
    ]
    keys = [(one["network"], one["site"] or "(no site)", "sensor_health", REFUSED) for one, *_ in found]
    stored, detector = models.ensure_tracks(warehouse, keys), make_detector("sensor_health")
    since = {track.track_id: LONG_AGO for key, track in stored.items() if key[3] == REFUSED}
    known = alarms.known_alarms(warehouse, list(since))
    rows: dict[str, dict[str, Any]] = {}
    new: dict[str, list[tuple[int, str]]] = {}
    for key, (one, alarm, step) in zip(keys, found, strict=True):
        row = alarm_row(alarm, stored[key], step, detector)
        is_new = one["run_id"] == run.run_id if "run_id" in one else row["alarm_id"] not in known
        # Overlapping exports repeat a result.
        if (
            rows.setdefault(row["alarm_id"], row) is row
            and is_new
            and one.get("parameter") in (None, *ORGANISMS)
        ):
            new.setdefault(one["file"], []).append((alarm.raised_at, f"{key[1]}: {alarm.message}"))
    with warehouse.transaction():
        run.counts["Scoring new alarms"] += alarms.save_alarms(
            warehouse, list(rows.values()), since, run.run_id
        )
    for own in new.values():
        messages = [words for time, words in own if len(own) <= _FEW or time > run.as_of - _RECENT]
        if messages:
            more = f" The file has {len(messages) - 1:,} more like it, in `quarantine`." * (len(messages) > 1)
            run.problems.append(messages[0] + more)
            run.also_alarms.add(run.problems[-1])


def _could_be_grave(result: dict[str, Any], settings: Settings) -> bool:
    parameter = result["parameter"]
    if parameter in ORGANISMS:
        return True
    if PARAMETERS[parameter].jump and not result["kinds"]:
        return False
    site = settings.for_site(result["network"], result["site"]).detector("limits").settings
    limits = site.limits_for(Signal(result["signal"], parameter)) if site.enabled else ()
    return any(limit.severity != "advisory" or limit.each for limit in limits)


def _alarm_for_clash(clash: dict[str, Any]) -> Alarm:
    ranges = "; ".join(sorted(clash["ranges"])[:_FEW])
    message = (
        f"{clash['count']:,} readings in {clash['file']} ({ranges}), from {format_time(clash['first'])}, were not "
        f"stored or judged: each {clash['reason'].removeprefix('it ')}. If they are another instrument's, give them "
        "a `signal` of their own under `columns`. If they are a correction, set `corrects: true` for the file. "
        "Otherwise check the logger's clock, and its `timezone`."
    )
    last = clash["last"]
    return Alarm(last, ALERT, last, last, signals=clash["signals"], message=message, lane=clash["file_id"])


def _alarm_for(result: dict[str, Any]) -> Alarm:
    seconds, title = result["seconds"], PARAMETERS[result["parameter"]].title
    dated = seconds is not None and 0 < seconds <= result["as_of"] + DAY
    moment = seconds if dated else result["as_of"]
    message = (
        f"A result for {title}{f' of {format_time(moment)[:10]}' * dated}, written "
        f"{(result['value'] or '')[:_LONGEST_VALUE]!r}, was refused and has not been judged: {result['reason']}. "
        f"Check it with the lab, and correct {result['file']}, line {result['line']}."
    )
    lane = f"{result['parameter']} {result['value']} {result['line'] if seconds is None else ''}"
    return Alarm(moment, ALERT, moment, moment, signals=[result["parameter"]], message=message, lane=lane)
