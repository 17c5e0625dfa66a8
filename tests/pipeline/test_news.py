"""Alarms that a person must be told of, whatever is open or acknowledged; and history, which they needn't be."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.projects import day, further, samples, sensors, watched_utility

OPEN_WORK = "SELECT site, severity, reason FROM needs_attention"


@pytest.fixture
def utility(hook, tmp_path):
    return watched_utility(tmp_path)


def deliver(utility, hook, as_of, files=()):
    """Runs with these files, and returns the messages. An idle run must not send them again."""
    for path, text in dict(files).items():
        utility.drop(f"net/{path}", text)
    utility.run(day(as_of))
    if texts := hook.take():
        utility.run(day(as_of))
        assert hook.take() == []
    return texts


def titles(texts):
    return [text.splitlines()[0] for text in texts]


@pytest.fixture
def low(utility, hook):
    """A residual that has been 0.18 mg/L since day 2.75, and was acknowledged on day 3."""
    assert deliver(
        utility, hook, 3, {"a/0.csv": sensors(0, 3, Chlorine=lambda hour: 0.8 if hour < 66 else 0.18)}
    )
    utility.acknowledge_all()
    assert (utility.rows(OPEN_WORK), utility.green) == ([], False)
    return utility


def test_e_coli_during_an_acknowledged_chlorine_loss(low, hook):
    (text,) = deliver(low, hook, 3.5, {"lab.csv": samples(("a", 2.9, 2400))})
    assert text.startswith("ALARM at a (net)\nE. coli 2400")


def test_a_residual_that_fades_far_below_what_was_acknowledged(low, hook):
    def until(number):
        fading = sensors(3, number - 3, Chlorine=lambda hour: 0.18 * 9 ** ((72 - hour) / 120))
        return deliver(low, hook, number, {"a/1.csv": fading})

    assert until(4) == []
    (text,) = until(8)
    assert text.startswith("Much worse: ALARM at a (net)\nChlorine is 0.02 mg/L")
    assert low.rows(OPEN_WORK) == [("a", "alarm", "worse")]


def test_an_acknowledgement_lapses_and_an_expired_shelving_is_news(low, hook):
    def until(number):
        return deliver(
            low, hook, number, {"a/1.csv": sensors(3, number - 3, Chlorine=lambda h: 0.17 + h % 2 / 100)}
        )

    assert until(9) == []
    assert titles(until(11)) == ["Still going on: ALARM at a (net)"]
    low.act(
        "shelve",
        low.one("SELECT incident_id FROM needs_attention"),
        until=datetime.now(UTC) + timedelta(days=10),
    )
    assert until(20) == []
    assert titles(until(22)) == ["Off the shelf: ALARM at a (net)"]


@pytest.mark.parametrize("header", ["Site,Date,E. coli", *further("Site,Date,Sample ID,E. coli")])
def test_a_far_higher_count_on_the_day_of_an_acknowledged_one(utility, hook, header):
    def result(count):
        return {f"{count}.csv": f"{header}\nW,2025-01-02,{f'S{count},' * ('ID' in header)}{count}\n"}

    assert deliver(utility, hook, 3, result(11))
    utility.acknowledge_all()
    (text,) = deliver(utility, hook, 4, result(2400))
    assert text.startswith("Much worse: ALARM at W (net)\nE. coli 2400")


def test_a_late_result_is_news_and_stays_listed_until_it_is_seen(utility, hook):
    assert deliver(utility, hook, 15, {"0.csv": samples(("W", 7, "<1"))}) == []
    (text,) = deliver(utility, hook, 16, {"1.csv": samples(("W", 1, 900))})
    assert "E. coli 900" in text
    utility.run(day(60))
    assert (utility.rows(OPEN_WORK), utility.green) == ([("W", "alarm", "new")], False)
    utility.acknowledge_all()
    assert utility.green


def test_a_dead_site_under_a_long_delivery_delay(utility, hook):
    utility.configure(delivery_delay="7d")
    assert deliver(utility, hook, 9, {"a/0.csv": sensors(0, 3)}) == []
    assert titles(deliver(utility, hook, 11)) == ["ALERT at a (net)"]


def test_outages_during_a_standing_advisory(utility, hook):
    assert deliver(
        utility, hook, 3, {"a/0.csv": sensors(0, 3, Turbidity=lambda hour: 0.2 if hour < 40 else "")}
    )
    for first_day in (3.5, 5):
        (text,) = deliver(
            utility, hook, first_day + 1, {f"a/{first_day}.csv": sensors(first_day, 1, Turbidity="")}
        )
        assert "no readings" in text
    assert utility.one("SELECT count(*) FROM incidents") == 3


def test_a_standing_alarm_does_not_chain_others_into_one_incident(utility):
    utility.drop(
        "net/river/0.csv", sensors(0, 30, Turbidity=9, Chlorine=lambda hour: 0.8 if hour % 72 < 66 else 0.1)
    )
    utility.run(day(30))
    assert utility.one("SELECT max(len(alarm_ids)) FROM incidents") <= 2
    assert utility.one("SELECT count(*) FROM incidents WHERE message LIKE '%under 0.2%'") == 10


def test_the_retraction_of_a_told_alarm_is_announced_but_not_its_moving(utility, hook):
    def turbid(start, end):
        return {
            "a/0.csv": sensors(
                0, 2, Turbidity=lambda hour: 6 if start <= hour < end else 0.2 + hour % 2 / 100
            )
        }

    assert titles(deliver(utility, hook, 2, turbid(30, 33))) == ["ALARM at a (net)"]
    assert deliver(utility, hook, 2, turbid(29, 33)) == []
    assert titles(deliver(utility, hook, 2, turbid(0, 0))) == ["Withdrawn: ALARM at a (net)"]
    assert titles(deliver(utility, hook, 2, turbid(29, 34))) == ["ALARM at a (net)"]


def test_a_first_loads_past_and_a_new_detectors_finds_are_history(hook, tmp_path, clearwell):
    utility = watched_utility(tmp_path, only=["outburst", "sensor_health"])
    old = samples(*((f"W{well}", well, 50) for well in range(30)))
    turbid = sensors(370, 30, Turbidity=lambda hour: 6 if hour // 3 == 3000 else 0.2 + hour % 2 / 100)
    assert deliver(utility, hook, 400, {"old.csv": old, "a/0.csv": turbid}) == []
    assert deliver(watched_utility(tmp_path), hook, 401, {"a/1.csv": sensors(400, 1)}) == []
    assert (utility.rows(OPEN_WORK), utility.one("SELECT count(*) FROM incidents")) == ([], 61)
    assert "Silent: E. coli at W0, W1, W10, W11 and 26 more" in clearwell("status", utility.root)[1]
    assert (
        len(clearwell("alarms", "list", "--needs-attention", "--project", utility.root)[1].splitlines()) == 2
    )


def test_a_watched_sites_distant_past_is_mentioned_once(utility, hook):
    assert deliver(utility, hook, 400, {"0.csv": samples(("W", 399, "<1"))}) == []
    (text,) = deliver(utility, hook, 400, {"1.csv": samples(*(("W", week * 7, 50) for week in range(20)))})
    assert "holds 20 alarms" in text
    assert "alarm" not in [severity for _, severity, _ in utility.rows(OPEN_WORK)]


def test_a_source_that_goes_quiet_is_said_once_and_a_site_that_stays_quiet_again(utility, hook):
    assert deliver(utility, hook, 2, {f"{site}/0.csv": sensors(0, 2) for site in "abcd"}) == []
    (text,) = deliver(utility, hook, 4)
    assert (text.splitlines()[0], "a, b, c, d" in text, len(utility.rows(OPEN_WORK))) == (
        "ALERT at 4 sites (net)",
        True,
        1,
    )
    utility.acknowledge_all()
    assert utility.one("SELECT count(*) FROM incidents WHERE state = 'open'") == 0
    back = {f"{site}/1.csv": sensors(4, 1) for site in "bcd"}
    assert titles(deliver(utility, hook, 5, back)) == ["Still silent: ALERT at a (net)"]


def test_a_lab_export_that_stops_is_said_once(utility, hook):
    assert deliver(utility, hook, 60, {"0.csv": samples(*((f"W{n}", 3 * n, "<1") for n in range(20)))}) == []
    (text,) = deliver(utility, hook, 115)
    assert "5 sites are overdue" in text
    assert deliver(utility, hook, 170) == []
    assert utility.rows("SELECT len(sites) FROM needs_attention") == [(20,)]


@pytest.mark.parametrize("acknowledged", [True, False])
def test_a_residual_that_is_lost_again_after_recovering(utility, hook, acknowledged):
    def until(number):
        twice = sensors(
            0, number, Chlorine=lambda h: (0.1 if 68 <= h < 74 or 90 <= h < 95 else 0.8) + h % 2 / 100
        )
        return deliver(utility, hook, number, {"a/0.csv": twice})

    assert until(3)
    if acknowledged:
        utility.acknowledge_all()
    assert until(3.5) == []
    (text,) = until(4)
    assert "ALARM at a" in text


def test_a_second_present_after_an_acknowledged_one(utility, hook):
    assert deliver(utility, hook, 2, {"0.csv": samples(("W", 1, "Present"))})
    utility.acknowledge_all()
    (text,) = deliver(utility, hook, 4, {"1.csv": samples(("W", 3, "Present"))})
    assert "E. coli present" in text


def test_making_a_told_detector_a_shadow_holds_up_no_other_alarm(low, hook):
    low.settings["detectors"]["chlorine_decay"]["shadow"] = True
    low.configure()
    (text,) = deliver(low, hook, 3.5, {"lab.csv": samples(("W", 3, 2400))})
    assert "E. coli 2400" in text
    assert low.one("SELECT reason FROM coverage WHERE signal = 'Chlorine'") == "muted"
