"""What the policy knows of an alarm, and of what people did to it. Times are seconds since 1970."""

from dataclasses import dataclass

SEVERITIES = ("advisory", "alert", "alarm")


def rank(severity: str) -> int:
    return SEVERITIES.index(severity)


@dataclass(frozen=True, slots=True)
class AlarmRecord:
    alarm_id: str
    track_id: int
    network: str
    site: str
    detector: str
    raised_at: int
    escalated_at: int
    ended_at: int | None
    severity: str
    state: str
    shadow: bool
    label: str | None
    message: str
    # As JSON.
    evidence: str


@dataclass(frozen=True, slots=True)
class Action:
    """An acknowledgement, a shelving or a label, with the alarm's severity at the time."""

    alarm_id: str
    action: str
    acted_at: float
    severity: str
    label: str | None = None
    until: float | None = None


@dataclass(frozen=True, slots=True)
class Told:
    """That a recipient had a message about an alarm, with its incident's severity and latest time then."""

    alarm_id: str
    severity: str
    data_time: int
