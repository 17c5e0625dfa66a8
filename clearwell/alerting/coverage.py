"""Whether a danger in a signal would raise an alarm, and if not, why."""

from dataclasses import dataclass
from typing import NamedTuple

from clearwell.support.durations import DAY, to_datetime
from clearwell.support.zones import zone_named

# A detector that needs history is first calibrated after this long.
_WARM_UP = 2 * DAY
_NO_LONGER_TESTED = 365 * DAY
UNKNOWN_ORGANISM = (
    "It looks like a count of bacteria, and isn't judged. Name its organism under `columns`, or give it "
    "`role: operational` under `signals`."
)


class Watcher(NamedTuple):
    """A detector that judges the signal, and whose alarms reach operators."""

    detector: str
    needs_history: bool = False
    has_model: bool = True
    scored_through: int | None = None
    # Why its latest scoring failed.
    fault: str | None = None


@dataclass(frozen=True)
class SignalFacts:
    kind: str
    parameter: str | None
    # When its present run of data began, and its latest value's time.
    since: int
    latest: int
    # How long it may send nothing, with the delay in delivery.
    patience: int
    watchers: tuple[Watcher, ...] = ()
    # Detectors that would judge it, but are switched off or made shadows.
    switched_off: tuple[str, ...] = ()
    # The settings say that it isn't to be watched, or a detector consults it in judging another.
    excused: bool = False
    muted_until: int | None = None
    # It has new data that hasn't been scored yet.
    unscored: bool = False
    # From a standing alarm: that it is missing while the site reports, or what else is wrong with the sensor.
    missing: bool = False
    trouble: str | None = None
    # A newer signal measures the same, and any alarm about this one's silence has been seen.
    replaced: bool = False
    # The site has a lab result for a watched organism that is not overdue.
    site_is_sampled: bool = False
    # Its name or unit is that of a count of organisms, though it was taken for none.
    looks_like_a_count: bool = False
    # Somebody has retired it, and nothing newer has come.
    retired: bool = False
    # It is tested for at the regulator's pace, which may be once in years.
    occasional: bool = False
    # Its latest result, in words, if that could lie on either side of its limit.
    undecided: str | None = None
    timezone: str = "UTC"


class Coverage(NamedTuple):
    # None for a watched signal.
    reason: str | None
    detail: str
    # It should be watched, and is not.
    blind_spot: bool = False


def coverage_of(signal: SignalFacts, as_of: int) -> Coverage:
    silent_for = as_of - signal.latest
    silent, since = (
        signal.missing or silent_for > signal.patience,
        f"since {_day(signal.latest, signal.timezone)}",
    )
    if signal.retired:
        return Coverage("retired", f"Retired, with nothing {since}.")
    if silent and signal.replaced:
        return Coverage("retired", f"Silent {since}, and another signal has taken its place.")
    if silent and signal.site_is_sampled and silent_for > _NO_LONGER_TESTED:
        return Coverage("retired", f"Not tested for {since}, while other organisms are.")
    if not signal.watchers:
        return _without_watcher(signal)
    if signal.muted_until is not None:
        return Coverage(
            "muted",
            f"By `maintenance` or `score_from`, until {_day(signal.muted_until, signal.timezone)}.",
            True,
        )
    if silent and signal.occasional:
        return Coverage("retired", f"Not tested for {since}. A new result would be judged.")
    if silent:
        return Coverage("silent", f"Nothing {since}.", True)
    if failed := [watcher for watcher in signal.watchers if watcher.fault]:
        return Coverage("not scored", f"{failed[0].detector}: {failed[0].fault}", True)
    if signal.unscored:
        return Coverage("not scored", "Its latest data is loaded, and still to be scored.", True)
    if signal.trouble:
        return Coverage("faulty", signal.trouble, True)
    if signal.undecided:
        return Coverage("undecided", signal.undecided, True)
    young = signal.latest - signal.since < _WARM_UP
    ready = [w for w in signal.watchers if not w.needs_history or (w.has_model and not young)]
    if not ready:
        return Coverage(
            "warming up", f"{signal.watchers[0].detector} needs two days of readings, and a model.", True
        )
    scoring = [
        w.detector for w in ready if not w.needs_history or (w.scored_through or 0) >= signal.latest - DAY
    ]
    if not scoring:
        return Coverage(
            "muted", "Its last day wasn't scored. A calibration or alarm signal may be stuck on.", True
        )
    return Coverage(None, f"By {', '.join(scoring)}.")


def _without_watcher(signal: SignalFacts) -> Coverage:
    if signal.switched_off:
        return Coverage("muted", f"Switched off, or a shadow: {', '.join(signal.switched_off)}.", True)
    if signal.looks_like_a_count and not signal.excused:
        return Coverage("no parameter", UNKNOWN_ORGANISM, True)
    if signal.parameter:
        why = (
            "Its `role` or `ignore_changes` leaves it unwatched."
            if signal.excused
            else "No detector judges it, and it has no limit here. One can be set under `limits`."
        )
        return Coverage("no detector", why)
    # A lab reports dozens of analytes that no detector is for. An unknown sensor may be the chlorine.
    unknown_sensor = signal.kind == "sensor"
    if signal.excused:
        return Coverage("no parameter", "It isn't taken for water quality, and is only kept or consulted.")
    advice = " Map it under `columns`, or give it `role: operational` under `signals`." * unknown_sensor
    return Coverage("no parameter", f"Its name isn't recognised.{advice}", unknown_sensor)


def _day(seconds: int, timezone: str) -> str:
    return f"{to_datetime(seconds).astimezone(zone_named(timezone)):%Y-%m-%d}"
