import pytest

from clearwell.alerting.records import Clock
from clearwell.alerting.states import state_of, takes_over
from clearwell.support.durations import WEEK
from tests.alerting.cases import DAY, act, alarm, at, clock

ACKED, SHELVED = ("acknowledged", ""), ("shelved", "")
# The alarm, what was done to it, the hour, and its state with the reason.
CASES = {
    "untouched": (alarm(), [], 5, ("open", "new")),
    "acknowledged": (alarm(), [act("ack", 1)], 5, ACKED),
    "a label is no acknowledgement": (alarm(), [act("label", 1, label="false")], 5, ("open", "new")),
    "escalated": (alarm(), [act("ack", 1, "advisory")], 5, ("open", "escalated")),
    "corrected downwards": (alarm(magnitude=9), [act("ack", 1, "alarm")], 5, ACKED),
    "a little worse": (alarm(magnitude=1.9), [act("ack", 1)], 5, ACKED),
    "much worse": (alarm(magnitude=2), [act("ack", 1)], 5, ("open", "worse")),
    "much worse, and seen again": (alarm(magnitude=2), [act("ack", 1), act("ack", 2, magnitude=2)], 5, ACKED),
    "much worse on the shelf": (alarm(magnitude=2), [act("shelve", 1, until=99)], 5, ("open", "worse")),
    "shelved": (alarm(), [act("shelve", 1, until=6)], 5, SHELVED),
    "shelved for longer than an acknowledgement lasts": (
        alarm(),
        [act("shelve", 1, until=999)],
        900,
        SHELVED,
    ),
    "off the shelf": (alarm(), [act("shelve", 1, until=4)], 5, ("open", "unshelved")),
    "off the shelf, though over": (alarm(end=2), [act("shelve", 1, until=4)], 5, ("open", "unshelved")),
    "standing for six days": (alarm(), [act("ack", 1)], 6 * DAY, ACKED),
    "standing for eight": (alarm(), [act("ack", 1)], 8 * DAY, ("open", "lapsed")),
    "an advisory standing for eight": (
        alarm(severity="advisory"),
        [act("ack", 1, "advisory")],
        8 * DAY,
        ACKED,
    ),
    "and for thirty": (alarm(severity="advisory"), [act("ack", 1, "advisory")], 30 * DAY, ("open", "lapsed")),
    "a replaced probe": (alarm(subject="instrument", replaced=True), [act("ack", 1)], 999 * DAY, ACKED),
    "over soon after": (alarm(end=3), [act("ack", 1)], 99 * DAY, ACKED),
    "coming every night for a week": (alarm(end=8 * DAY), [act("ack", 1)], 8 * DAY + 5, ("open", "lapsed")),
    "a clean sample a month on": (alarm(end=30 * DAY, subject="lab"), [act("ack", 1)], 31 * DAY, ACKED),
    "back after recovering": (alarm(end=20, episodes=2), [act("ack", 1)], 22, ("open", "back")),
    "and back again": (alarm(end=44, episodes=3), [act("ack", 23, episodes=2)], 46, ("open", "back")),
    "back while shelved": (alarm(episodes=3), [act("shelve", 1, until=99)], 46, SHELVED),
    "an advisory that comes and goes": (
        alarm(severity="advisory", episodes=5),
        [act("ack", 1, "advisory")],
        46,
        ACKED,
    ),
    "labelled as over": (alarm(episodes=2), [act("label", 3, ended=2, label="false")], 22, ("open", "back")),
    "retracted": (alarm(retracted=True), [act("ack", 1)], 5, ("retracted", "")),
}


@pytest.mark.parametrize(("one", "actions", "hour", "expected"), CASES.values(), ids=CASES)
def test_state(one, actions, hour, expected):
    assert state_of(one, actions, clock(hour), WEEK)[:2] == expected


@pytest.mark.parametrize("now", [Clock(at(1), at(9 * DAY)), Clock(at(9 * DAY), at(1))])
def test_either_clock_ends_an_acknowledgement(now):
    assert state_of(alarm(), [act("ack", 1)], now, WEEK).reason == "lapsed"


@pytest.mark.parametrize(
    ("new", "moved"),
    [
        (alarm("b", 9, 12), True),
        (alarm("b", 11), True),
        (alarm("b", 13), False),
        (alarm("b", 8, 10), False),
        (alarm("b", 9, 12, signals=["pH"]), False),
        (alarm("b", 9, 12, track_id=2), False),
        (alarm("b", -99, subject="lab"), False),
        (alarm("b", 10, subject="refused"), False),
    ],
)
def test_which_alarm_takes_over_from_a_retracted_one(new, moved):
    assert takes_over(new, alarm("a", 10, 12, retracted=True), at(10), at(12)) == moved
