"""Makes sure that silence is never taken for safety."""

from collections import Counter

from clearwell.scoring.silence import silence_alarms
from clearwell.support.durations import LONG_AGO
from clearwell.tasks.alarm_rows import alarm_row
from clearwell.tasks.fleet import Fleet, silence_key
from clearwell.tasks.run import Run
from clearwell.warehouse import alarms

_NAMES_SHOWN = 8


def watch_for_silence(run: Run, fleet: Fleet) -> None:
    rows, since = [], {}
    for place, _ in fleet.places:
        detector, key = place.settings.detector("sensor_health"), silence_key(place)
        track_id = fleet.stored[key].track_id
        since[track_id] = LONG_AGO
        if detector.settings.enabled:
            rows += [
                alarm_row(alarm, key, track_id, alarm.raised_at, detector)
                for alarm in silence_alarms(
                    place.site, detector.settings, run.as_of, run.settings.delivery_delay
                )
                if alarm.ended_at is None or alarm.ended_at > (place.score_from or LONG_AGO)
            ]
    with run.warehouse.transaction():
        run.counts["Scoring new alarms"] += alarms.save_alarms(run.warehouse, rows, since, run.run_id)


def note_unwatched(run: Run, fleet: Fleet) -> None:
    """Sites that no detector applies to, and settings that apply to no site: both are usually a misspelling."""
    watched = {
        place.title
        for place, tracks in fleet.places
        if any(not p.track.detector.sees_failed_readings for p in tracks)
    }
    sites = {place.title for place, _ in fleet.places}
    signals = {
        name.casefold()
        for place, _ in fleet.places
        for s in place.site.signals
        for name in (s.name, s.parameter or "")
    }
    spellings, networks = Counter(map(str.casefold, sites)), run.settings.networks
    levels = [
        run.settings,
        *networks.values(),
        *(site for network in networks.values() for site in network.sites.values()),
    ]
    strangers = {
        "No detector applies at": sites - watched,
        "These sites differ only in letter case, and are kept apart:": {
            site for site in sites if spellings[site.casefold()] > 1
        },
        "clearwell.yaml names networks that have no data:": networks.keys()
        - {place.network for place, _ in fleet.places},
        "clearwell.yaml names sites that have no data:": {
            f"{n}/{site}" for n in networks for site in networks[n].sites
        }
        - sites,
        "clearwell.yaml names signals that no site has:": {
            n for level in levels for n in level.signals if n.casefold() not in signals
        },
    }
    for words, names in strangers.items():
        if names:
            more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
            run.notes.append(f"{words} {', '.join(sorted(names)[:_NAMES_SHOWN])}{more}.")
