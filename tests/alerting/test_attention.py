from dataclasses import replace

import pytest

from clearwell.alerting.history import Delivery, discover, is_history
from clearwell.alerting.records import Discovery
from tests.alerting.cases import DAY, act, alarm, at, names, reviewed

NOW = 400 * DAY


def days_ago(start, end=None, **fields):
    return alarm("a", NOW - start * DAY, None if end is None else NOW - end * DAY, **fields)


def came(kind, first, last):
    return [Delivery(kind, at(NOW - first * DAY), at(NOW - last * DAY))]


# The alarm, how many days its site has been watched, what data is new, and whether it is history.
CASES = {
    "a first load's past": (days_ago(20, 19), None, came("sensor", 99, 0), True),
    "a first load's last week": (days_ago(6, 5), None, came("sensor", 99, 0), False),
    "going on for months at a first load": (days_ago(200, data_until=at(NOW)), None, [], False),
    "going on when an old export ends": (days_ago(200, data_until=at(NOW - 190 * DAY)), None, [], True),
    "an old export is overdue": (days_ago(200, subject="overdue"), None, [], True),
    "last month's exceedance, with no sample since": (days_ago(30, subject="lab"), None, [], False),
    "a new well's, 48 days late": (days_ago(48, subject="lab", severity="alarm"), None, [], False),
    "last year's, which yesterday's sample ended": (days_ago(300, 1, subject="lab"), None, [], True),
    "a sample 15 days late": (days_ago(15, 8, subject="lab"), 2, came("lab", 15, 15), False),
    "a sample 200 days late": (days_ago(200, 190, subject="lab"), 300, came("lab", 200, 200), False),
    "a watched site's distant past": (days_ago(200, 190, subject="lab"), 2, came("lab", 300, 100), True),
    "a new detector in old data": (days_ago(20, 19), 300, came("sensor", 1, 0), True),
    "new data of another kind": (days_ago(20, 19), 300, came("lab", 30, 0), True),
    "silence under a long delivery delay": (days_ago(60, subject="silence"), 300, [], False),
    "muted since a mistyped year": (days_ago(365, subject="muted"), None, [], False),
}


@pytest.mark.parametrize(("one", "watched", "new", "history"), CASES.values(), ids=CASES)
def test_history(one, watched, new, history):
    found = discover(one, None, watched and at(NOW - watched * DAY), new, at(NOW))
    assert is_history(one, found) == history


@pytest.mark.parametrize(("magnitude", "history"), [(1.5, True), (200, False)])
def test_history_is_news_when_a_late_result_makes_it_much_worse(magnitude, history):
    one, before = (
        days_ago(50, 40, subject="lab", magnitude=magnitude),
        Discovery(at(NOW - DAY), "past", "alert", 1.0),
    )
    assert is_history(one, discover(one, before, at(NOW - DAY), came("lab", 50, 50), at(NOW))) == history


OUTAGE = [alarm(name, n, subject="silence", site=name, outage_id="O") for n, name in enumerate("abc")]
OVERDUE = [replace(one, subject="overdue", severity="advisory") for one in OUTAGE]
OPEN_WORK = {
    "over long ago, and unseen": ([alarm(end=1)], {}, ["a"]),
    "acknowledged": ([alarm(end=1)], {"a": [act("ack", 2, ended=1)]}, []),
    "labelled once it was over": ([alarm(end=1)], {"a": [act("label", 2, ended=1, label="false")]}, []),
    "labelled, and going on": ([alarm()], {"a": [act("label", 2, label="false")]}, ["a"]),
    "new in an acknowledged incident": ([alarm(end=3), alarm("b", 2)], {"a": [act("ack", 1)]}, ["b"]),
    "a file that isn't late yet": ([alarm(awaited=True)], {}, []),
    "the worst first": ([alarm("a", site="x"), alarm("b", severity="alarm")], {}, ["b", "a"]),
    "an outage": (OUTAGE, {}, ["a"]),
    "an outage that is only partly seen": (OUTAGE, {"a": [act("ack", 99 * DAY)]}, ["b"]),
    "wells that follow the first": (OVERDUE, {"a": [act("ack", 99 * DAY, "advisory")]}, []),
}


@pytest.mark.parametrize(("alarms", "actions", "expected"), OPEN_WORK.values(), ids=OPEN_WORK)
def test_needs_attention(alarms, actions, expected):
    assert [names(item.alarms) for item in reviewed(alarms, actions, 100 * DAY).needs_attention()] == expected


def test_history_is_not_open_work_unless_somebody_shelved_it():
    assert not reviewed([alarm(end=1)], now=NOW, origin="past").needs_attention()
    assert not reviewed([alarm()], {"a": [act("ack", 1)]}, NOW, "past").needs_attention()
    assert reviewed([alarm(end=1)], {"a": [act("shelve", 2, until=3)]}, NOW, "past").needs_attention()
