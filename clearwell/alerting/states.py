"""An alarm's state, from its audit trail."""

from typing import NamedTuple

from clearwell.alerting.records import Action, AlarmRecord, rank


class AlarmState(NamedTuple):
    state: str
    label: str | None
    acknowledged_at: float | None
    shelved_until: float | None


def state_of(alarm: AlarmRecord, actions: list[Action], now: float) -> AlarmState:
    """Works out the state from the actions, oldest first. An action doesn't cover a later, higher severity."""
    covering = [a.action for a in actions if a.action != "label" and rank(a.severity) >= rank(alarm.severity)]
    until = next((a.until for a in reversed(actions) if a.until), 0)
    shelved = covering[-1:] == ["shelve"] and until > now
    state = "shelved" if shelved else "acknowledged" if covering[-1:] == ["ack"] else "open"
    return AlarmState(
        "retracted" if alarm.state == "retracted" else state,
        next((a.label for a in reversed(actions) if a.label), None),
        next((a.acted_at for a in actions if a.action == "ack"), None),
        until if shelved else None,
    )
