"""What the policy knows of an alarm, and of what people did to it. Times are seconds since 1970."""

import json
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Protocol

SEVERITIES = ("advisory", "alert", "alarm")
# What an alarm is about. The first three are the water; `instrument` is a sensor's health, and `doubt` its
# disagreement with a grab sample; the rest are lost data.
Subject = Literal[
    "sensor", "lab", "compliance", "instrument", "doubt", "silence", "overdue", "muted", "refused"
]
# A little under two, since magnitudes are rounded.
_MUCH_WORSE = 1.999


def rank(severity: str) -> int:
    return SEVERITIES.index(severity)


def much_worse(magnitude: float | None, before: float | None) -> bool:
    return magnitude is not None and before is not None and magnitude >= _MUCH_WORSE * before


class Snapshot(Protocol):
    """How bad an alarm was at some moment."""

    @property
    def severity(self) -> str: ...

    @property
    def magnitude(self) -> float | None: ...


class Clock(NamedTuple):
    """A moment on the wall clock, and on the runs' clock. They differ when old data is replayed with `as_of`."""

    wall: float
    as_of: float

    def since(self, earlier: "Clock") -> float:
        """The seconds that have passed, by the clock that has moved further, so that nothing stays muted."""
        return max(self.wall - earlier.wall, self.as_of - earlier.as_of)


@dataclass(slots=True)
class AlarmRecord:
    alarm_id: str
    track_id: int
    network: str
    site: str
    subject: Subject
    raised_at: int
    escalated_at: int
    ended_at: int | None
    severity: str
    magnitude: float | None
    retracted: bool
    signals: list[str]
    message: str
    # As JSON.
    evidence: str
    outage_id: str | None
    # The time of the site's latest sensor reading.
    data_until: int | None
    # How often it has reached its severity, after hours below it or in a further sample.
    episodes: int = 1
    detector: str = ""
    # For an alarm that stands for several samples in a row, the latest one's time.
    confirmed_at: int | None = None
    # The end of its message, if that says that a grab sample disagreed with its sensor.
    doubt: str = ""
    # It was stored before there was `limits`, whose findings in the same data must not regroup its incident.
    predates_limits: bool = False
    # Whether its change arrived from a site upstream, or appeared after it. None if that isn't known.
    arrived: bool | None = None
    # It is about a change over weeks, which shares no incident with what happens suddenly during it.
    is_lasting: bool = False
    # It says that a signal is missing, whose own files are not late yet.
    awaited: bool = False
    # It says that a signal is missing, and a newer one at the site measures the same.
    replaced: bool = False

    def change_since(self, earlier: Snapshot) -> Literal["escalated", "worse"] | None:
        """How it has outgrown what somebody saw or was told, if it has."""
        if self.severity != earlier.severity:
            return "escalated" if rank(self.severity) > rank(earlier.severity) else None
        return "worse" if much_worse(self.magnitude, earlier.magnitude) else None

    @property
    def last_seen(self) -> int:
        """The time of the latest data that bears it out."""
        if self.subject in ("sensor", "instrument"):
            return self.ended_at or max(self.escalated_at, self.data_until or self.escalated_at)
        if self.subject in ("lab", "compliance", "doubt", "overdue"):
            return self.confirmed_at or self.escalated_at
        return self.ended_at or self.escalated_at

    @property
    def is_run_of_failures(self) -> bool:
        """Whether it stands for one or more lab results in a row that failed a limit."""
        return (self.subject, self.detector) == ("lab", "limits")

    @property
    def is_under_minimum(self) -> bool:
        """Whether it says that the chlorine residual has stayed under the minimum."""
        return (self.detector, self.severity) == ("chlorine_decay", "alarm")

    def spans(self, time: int) -> bool:
        return self.raised_at <= time <= self.last_seen

    @property
    def first_evidence(self) -> dict[str, Any]:
        return next(iter(json.loads(self.evidence)), {})


@dataclass(frozen=True, slots=True)
class Action:
    """An acknowledgement, a shelving or a label, with the alarm as it was then."""

    action_id: str
    action: str
    at: Clock
    severity: str
    magnitude: float | None
    start_time: int
    end_time: int
    had_ended: bool
    episodes: int = 1
    label: str | None = None
    # On the wall clock.
    until: float | None = None


@dataclass(frozen=True, slots=True)
class Discovery:
    """When and how an alarm came to light, and how bad it was then."""

    known_at: int
    origin: Literal["live", "backfill", "past"]
    severity: str
    magnitude: float | None
    # When it last became open work, and after which action.
    occasion: str = ""
    opened: Clock | None = None
    episodes: int = 1


class Told(NamedTuple):
    """What a recipient was last told of an alarm."""

    severity: str
    magnitude: float | None
    # The action after which it was open again, or that it is withdrawn. Empty for an alarm that nobody had acted on.
    occasion: str = ""
    episodes: int = 1

    @property
    def is_withdrawn(self) -> bool:
        return self.occasion in (WITHDRAWN, SAID_WITHDRAWN)


# An alarm that is gone with nothing to tell, as when another has taken over from it; and one whose withdrawal was sent.
WITHDRAWN, SAID_WITHDRAWN = "withdrawn", "said withdrawn"
