"""Alarms for what didn't arrive: a site that stopped reporting, or a well that is overdue for its sample."""

from collections.abc import Collection

from clearwell.detectors.health import HealthSettings
from clearwell.detectors.protocol import ADVISORY, ALERT
from clearwell.scoring.alarms import Alarm
from clearwell.scoring.grid import cadence_of
from clearwell.scoring.schedule import spans_of, stretches_of
from clearwell.support.durations import DAY, format_duration, format_time
from clearwell.water.parameters import ORGANISMS
from clearwell.water.series import Site

_MISSED_READINGS = 3
_LONGEST_MAINTENANCE = 14 * DAY


def silence_limit(settings: HealthSettings, interval: int) -> int:
    """How long a sensor that reports at this interval may send nothing."""
    return max(settings.silent_after, _MISSED_READINGS * interval)


def silence_alarms(
    site: Site, settings: HealthSettings, as_of: int, delivery_delay: int = 0, watched: Collection[str] = ()
) -> list[Alarm]:
    """One alarm for each gap. The latest silence counts only once its data would have been delivered.

    At a well that has any of the `watched` organisms, results for the others don't count as a sample.
    """
    if site.kind == "lab":
        series = tuple(one for one in site.series if one.signal.parameter in ORGANISMS)
        site = Site(
            site.name, "lab", tuple(one for one in series if one.signal.parameter in watched) or series
        )
        limit, level = settings.overdue_after, ADVISORY
        wording = "No bacteria sample for over {}, so one is overdue. The last was at {}."
    else:
        quickest = min((one.cadence or cadence_of(one.times)).interval for one in site.series)
        limit, level = silence_limit(settings, quickest), ALERT
        wording = "The site has sent no readings for over {}. The last was at {}."
    if not site.series:
        return []
    stretches = [(first, last) for first, last in stretches_of(spans_of(site), limit) if first <= as_of]
    alarms = []
    for index, (_, last) in enumerate(stretches):
        resumed = stretches[index + 1][0] if index + 1 < len(stretches) else None
        due = last + limit
        for start, end in site.maintenance:
            if start <= due and end > last:
                due = max(due, end + limit)
        if due < (as_of - delivery_delay if resumed is None else resumed):
            message = wording.format(format_duration(limit), format_time(last))
            alarms.append(
                Alarm(due, level, due, resumed, signals=[s.name for s in site.signals], message=message)
            )
    return alarms


def long_maintenance_alarms(site: Site, as_of: int) -> list[Alarm]:
    """An alert for each maintenance period that has begun, and is too long to pass without a second look."""
    return [
        Alarm(
            start,
            ALERT,
            start,
            end if end <= as_of else None,
            signals=[signal.name for signal in site.signals],
            message=f"A maintenance period of {(end - start) // DAY:,} days mutes every sensor alarm here, from "
            f"{format_time(start)} to {format_time(end)}. If that is a slip, correct it in clearwell.yaml.",
            lane=str(end),
        )
        for start, end in sorted(set(site.maintenance))
        if site.kind == "sensor" and start <= as_of and end - start > _LONGEST_MAINTENANCE
    ]
