"""Alarms for what didn't arrive: a site that stopped reporting, or a well that is overdue for its sample."""

from clearwell.detectors.health import HealthSettings
from clearwell.detectors.protocol import ADVISORY, ALERT
from clearwell.scoring.alarms import Alarm
from clearwell.scoring.grid import cadence_of
from clearwell.scoring.schedule import spans_of, stretches_of
from clearwell.support.durations import format_duration, format_time
from clearwell.water.parameters import ORGANISMS
from clearwell.water.series import Site

_MISSED_READINGS = 3


def silence_alarms(site: Site, settings: HealthSettings, as_of: int, delivery_delay: int = 0) -> list[Alarm]:
    """One alarm for each gap. The latest silence counts only once its data would have been delivered."""
    if site.kind == "lab":
        series = tuple(one for one in site.series if one.signal.parameter in ORGANISMS)
        site = Site(site.name, "lab", series)
        limit, level = settings.overdue_after, ADVISORY
        wording = "No bacteria sample for over {}, so one is overdue. The last was at {}."
    else:
        quickest = min((one.cadence or cadence_of(one.times)).interval for one in site.series)
        limit, level = max(settings.silent_after, _MISSED_READINGS * quickest), ALERT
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
