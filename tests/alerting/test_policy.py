import pytest

from clearwell.alerting.attention import needs_attention
from clearwell.alerting.incidents import Incident, form_incidents
from clearwell.alerting.news import is_news, told_by_alarm
from clearwell.alerting.records import Action, Told
from clearwell.alerting.states import state_of
from clearwell.support.durations import DAY
from tests.alerting.cases import alarm


@pytest.mark.parametrize(
    ("alarms", "groups"),
    [
        ([alarm("a", 0, 2), alarm("b", 1, 4), alarm("c", 3, 5)], ["abc"]),
        ([alarm("a", 0, 2), alarm("b", 2, 4)], ["a", "b"]),
        ([alarm("a"), alarm("b", site="other")], ["b", "a"]),
        ([alarm("a", shadow=True), alarm("b", state="retracted"), alarm("c")], ["c"]),
    ],
)
def test_incidents(alarms, groups):
    assert ["".join(a.message for a in incident.alarms) for incident in form_incidents(alarms)] == groups


@pytest.mark.parametrize(
    ("actions", "state"),
    [
        ([Action("Aa", "ack", 1, "alert")], "acknowledged"),
        ([Action("Aa", "ack", 1, "advisory")], "open"),
        ([Action("Aa", "label", 1, "alert", "false")], "open"),
        ([Action("Aa", "shelve", 1, "alert", until=11)], "shelved"),
        ([Action("Aa", "shelve", 1, "alert", until=9)], "open"),
    ],
)
def test_states(actions, state):
    assert state_of(alarm(), actions, now=10).state == state


@pytest.mark.parametrize(
    ("state", "ended_at", "needed"),
    [("open", None, True), ("open", 4 * DAY, True), ("open", 2 * DAY, False), ("shelved", None, False)],
)
def test_attention(state, ended_at, needed):
    assert needs_attention(state, ended_at, 10 * DAY) == needed


@pytest.mark.parametrize(
    ("alarms", "told", "news"),
    [
        ([alarm()], [], True),
        ([alarm()], [Told("Aa", "alert", 0)], False),
        ([alarm()], [Told("Aa", "advisory", 0)], True),
        ([alarm(), alarm("b", 25)], [Told("Aa", "alert", 0)], True),
        ([alarm(state="acknowledged")], [], False),
        ([alarm(start=-200, end=-199)], [], False),
    ],
)
def test_news(alarms, told, news):
    assert is_news(Incident(alarms), told_by_alarm(told, alarms), since=-7 * DAY) == news
