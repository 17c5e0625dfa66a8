"""An alarm's state, from its audit trail. Nothing that a person does mutes an alarm for good."""

import re
from typing import NamedTuple

from clearwell.alerting.records import Action, AlarmRecord, Clock
from clearwell.support.durations import DAY
from clearwell.water.parameters import RESIDUALS

# An advisory's acknowledgement lasts this many times as long as another's.
_ADVISORY_PATIENCE = 4
_REMINDERS_FOR = 30 * DAY


class AlarmState(NamedTuple):
    state: str
    # Why an open alarm is open: new, escalated, worse, back, lapsed or unshelved.
    reason: str = "new"
    # The action that no longer covers it. Each is an occasion to tell people again.
    occasion: str = ""
    label: str | None = None
    acknowledged_at: float | None = None
    shelved_until: float | None = None
    # It is over, and somebody has labelled it as it stands, which shows that they saw it.
    seen: bool = False


def state_of(alarm: AlarmRecord, actions: list[Action], now: Clock, lapse: float) -> AlarmState:
    """Works out the state from the actions, oldest first. `lapse` is how long an acknowledgement lasts."""
    labels = [action for action in actions if action.action == "label"]
    trail = [action for action in actions if action.action != "label"]
    reason = _why_open(alarm, trail, now, lapse) if trail else "new"
    state = "open" if reason else {"ack": "acknowledged", "shelve": "shelved"}[trail[-1].action]
    occasion = trail[-1].action_id if trail and reason else ""
    closing = [label for label in labels if label.had_ended]
    if reason == "unshelved":
        # Whoever shelved it after it was labelled asked to see it again.
        closing = [label for label in closing if label.at.wall > trail[-1].at.wall]
    if not trail and closing and alarm.episodes > closing[-1].episodes:
        reason, occasion = "back", closing[-1].action_id
    return AlarmState(
        "retracted" if alarm.retracted else state,
        reason,
        occasion,
        labels[-1].label if labels else None,
        next((action.at.wall for action in trail if action.action == "ack"), None),
        trail[-1].until if state == "shelved" else None,
        alarm.ended_at is not None
        and any(alarm.episodes <= a.episodes and not alarm.change_since(a) for a in closing),
    )


def _why_open(alarm: AlarmRecord, trail: list[Action], now: Clock, lapse: float) -> str:
    """Why the latest acknowledgement or shelving no longer covers the alarm. Empty while it does."""
    last = trail[-1]
    if change := alarm.change_since(last):
        return change
    if last.until is not None:
        return "unshelved" if now.since(last.at) >= last.until - last.at.wall else ""
    # Trouble that comes back is new trouble, as in ISA-18.2. Shelving is for the kind that is known to.
    failed_again = alarm.confirmed_at is not None and alarm.confirmed_at > last.end_time
    if (failed_again or alarm.episodes > last.episodes) and alarm.severity != "advisory":
        return "back"
    stood_for = now.since(last.at) if alarm.ended_at is None else alarm.ended_at - last.at.as_of
    # A lab alarm ends with a clean sample, and silence with data. Neither end is a reason to look again.
    can_lapse = alarm.ended_at is None or (
        alarm.subject in ("sensor", "instrument") and _went_on(alarm, last)
    )
    # A period's figure and a mild result don't change by waiting, so a reminder would say nothing new.
    can_lapse &= alarm.subject != "compliance" and not (
        alarm.is_run_of_failures and alarm.severity == "advisory"
    )
    # Whoever has seen a result a month on knows that there is no newer one.
    can_lapse &= alarm.subject != "lab" or last.at.as_of < alarm.last_seen + _REMINDERS_FOR
    patience = lapse * (_ADVISORY_PATIENCE if alarm.severity == "advisory" else 1)
    return "lapsed" if can_lapse and not alarm.replaced and stood_for >= patience else ""


def _went_on(alarm: AlarmRecord, action: Action) -> bool:
    return alarm.ended_at is None or alarm.ended_at > action.end_time


def takes_over(new: AlarmRecord, old: AlarmRecord, start: int, end: int) -> bool:
    """Whether `new` is the retracted alarm `old`, as it was known from `start` to `end`, moved by rescoring."""
    same_signals = new.signals == old.signals or not set(new.signals).isdisjoint(old.signals)
    # A site's total chlorine is its `chlorine` until it has a result for free chlorine.
    same_signals |= new.subject == "lab" and {*new.signals, *old.signals} == set(RESIDUALS)
    overlaps = new.raised_at <= end and (new.ended_at is None or new.ended_at > start)
    # Each sample, refusal and maintenance period is a finding of its own.
    if new.subject == "refused":
        return new.track_id == old.track_id and new.raised_at == start and _undated(new) == _undated(old)
    if new.subject == "compliance":
        return new.track_id == old.track_id and new.message == old.message
    if new.confirmed_at is not None and new.subject == old.subject and same_signals:
        # A run takes over from what it holds, or from a run that held it. A sample that is new to it is still news.
        inside = (
            old.confirmed_at is not None and start <= new.raised_at and new.confirmed_at <= old.confirmed_at
        )
        if not new.retracted and (new.spans(old.escalated_at) or inside):
            return True
    movable = new.subject in ("sensor", "instrument", "silence", "overdue") or (
        new.subject in ("lab", "doubt") and abs(new.raised_at - start) < DAY
    )
    return new.track_id == old.track_id and not new.retracted and same_signals and overlaps and movable


def _undated(alarm: AlarmRecord) -> str:
    return re.sub(r"\d{4}-\d\d-\d\d(T[\d:]+Z)?", "", alarm.message)
