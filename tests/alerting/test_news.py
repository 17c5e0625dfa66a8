import pytest
from hypothesis import given
from hypothesis import strategies as st

from clearwell.alerting.messages import LONGEST, SHORT, Message, digest_of, fitted, urgency
from clearwell.alerting.news import Interests, news_for
from clearwell.alerting.records import SEVERITIES, WITHDRAWN, Told
from clearwell.support.durations import HOUR
from tests.alerting.cases import DAY, act, alarm, clock, names, reviewed

TOLD, TOLD_GRAVE = {"Aa": Told("alert", 1.0)}, {"Aa": Told("alarm", 1.0)}
GRAVE, SEEN_GRAVE = alarm(severity="alarm"), {"a": [act("ack", 1, "alarm")]}
# The alarms, what was done to them, what was told, and the news with its reasons.
CASES = {
    "new": ([alarm()], {}, {}, [("a", "new")]),
    "told": ([alarm()], {}, TOLD, []),
    "two in one incident": ([alarm(), alarm("b", 1)], {}, {}, [("ba", "new")]),
    "acknowledged": ([alarm()], {"a": [act("ack", 1)]}, {}, []),
    "escalated": ([GRAVE], {}, TOLD, [("a", "escalated")]),
    "much worse": ([alarm(magnitude=2)], {}, TOLD, [("a", "worse")]),
    "back": ([alarm(episodes=2)], {}, TOLD, [("a", "back")]),
    "back, as is known": ([alarm(episodes=3)], {}, {"Aa": Told("alert", 1.0, "", 2)}, []),
    "off the shelf": ([alarm()], {"a": [act("shelve", 1, until=2)]}, TOLD, [("a", "unshelved")]),
    "and told so": ([alarm()], {"a": [act("shelve", 1, until=2)]}, {"Aa": Told("alert", 1.0, "shelve1")}, []),
    "withdrawn, and back": ([alarm()], {}, {"Aa": Told("alert", 1.0, WITHDRAWN)}, [("a", "new")]),
    "a sample in a seen incident": (
        [GRAVE, alarm("b", 1, subject="lab")],
        SEEN_GRAVE,
        TOLD_GRAVE,
        [("b", "new")],
    ),
    "a sample in an unseen one": ([GRAVE, alarm("b", 1, subject="lab")], {}, TOLD_GRAVE, [("b", "new")]),
    "a milder view of what was told": ([GRAVE, alarm("b", 1)], {}, TOLD_GRAVE, []),
    "but not once that is seen": ([GRAVE, alarm("b", 1)], SEEN_GRAVE, TOLD_GRAVE, [("b", "new")]),
    "nor of another signal": ([GRAVE, alarm("b", 1, signals=["pH"])], {}, TOLD_GRAVE, [("b", "new")]),
    "nor one as grave": ([GRAVE, alarm("b", 1, severity="alarm")], {}, TOLD_GRAVE, [("b", "new")]),
}


def heard(news):
    return [(names(item.alarms), reason) for item, reason in news.items]


@pytest.mark.parametrize(("alarms", "actions", "told", "expected"), CASES.values(), ids=CASES)
def test_news_is_told_once(alarms, actions, told, expected):
    review = reviewed(alarms, actions)
    news = news_for(Interests(), review, told)
    assert heard(news) == expected
    assert not heard(news_for(Interests(), review, told | news.told))


@pytest.mark.parametrize(
    ("interests", "origin", "wanted"),
    [
        (Interests(), "live", True),
        (Interests(max_age=1), "live", True),
        (Interests(), "past", False),
        (Interests(max_age=30 * DAY * HOUR), "past", True),
        (Interests(severity="alarm"), "live", False),
        (Interests(networks=("other",)), "live", False),
    ],
)
def test_interests_in_an_alarm_that_ended_weeks_ago(interests, origin, wanted):
    assert (
        bool(news_for(interests, reviewed([alarm(end=1)], now=20 * DAY, origin=origin), {}).items) == wanted
    )


@pytest.mark.parametrize(
    ("hour", "acted", "wanted"), [(11, [], False), (12, [], True), (12, [act("ack", 11)], False)]
)
def test_a_second_recipient_hears_of_what_stays_unacknowledged(hour, acted, wanted):
    first = reviewed([alarm()], now=10)
    later = reviewed([alarm()], {"a": acted}, hour)
    later.discoveries.update(first.discoveries)
    assert later.now == clock(hour)
    assert bool(news_for(Interests(after=2 * HOUR), later, {}).items) == wanted


@pytest.mark.parametrize(
    ("told", "withdrawn"), [(TOLD, "a"), ({}, ""), ({"Aa": Told("alert", 1.0, WITHDRAWN)}, "")]
)
def test_withdrawals(told, withdrawn):
    assert names(news_for(Interests(), reviewed([alarm(retracted=True)]), told).withdrawn) == withdrawn


def test_grave_alarms_in_a_backfill_are_mentioned_though_they_are_history():
    review = reviewed([alarm(end=1, severity="alarm"), alarm("b", 5, 6)], now=200 * DAY, origin="backfill")
    news = news_for(Interests(), review, {})
    assert (news.items, names(news.backfilled)) == ([], "a")


WORDS = st.text("ab \n", min_size=1, max_size=1500).map(lambda text: f"x{text}")
MESSAGES = st.builds(
    lambda site, body, severity: Message(f"{severity} at {site}", body, "news", severity, [site]),
    st.integers(0, 10**12).map(lambda number: f"<{number}>"),
    WORDS,
    st.sampled_from(SEVERITIES),
)


@given(st.lists(MESSAGES, min_size=1, max_size=25), st.integers(1, 12), st.sampled_from([LONGEST, SHORT]))
def test_digests_fit_lead_with_the_worst_and_name_every_site_with_an_alert_or_alarm(messages, copies, limit):
    left = sorted(
        (
            Message(m.title, m.body, m.kind, m.severity, [f"{m.sites[0]}{n}"] if n else m.sites)
            for m in messages
            for n in range(copies)
        ),
        key=urgency,
    )
    while left:
        digest, covered = digest_of(left, limit)
        assert fitted(digest, limit) == (digest.title, digest.body)
        assert len(digest.title + digest.body) <= limit
        assert digest.body.startswith(left[0].title)
        assert all(
            m.severity == "advisory" or m.title in digest.body or m.sites[0] in digest.body
            for m in left[:covered]
        )
        left = left[covered:]


def test_a_long_message_keeps_its_start_and_its_incident():
    title, body = fitted(Message("ALARM", "E. coli " + "x" * 3000 + "\nIncident I1."), LONGEST)
    assert (len(title + body), body[:7], body[-12:]) == (LONGEST, "E. coli", "Incident I1.")
