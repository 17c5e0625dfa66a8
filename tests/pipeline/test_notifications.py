import re

import pytest

from clearwell.evaluation.network import simulate_site
from clearwell.support.durations import DAY
from tests import projects
from tests.projects import START, Utility, day, hours, samples, sensors, watched_utility


def utility_with(folder, only=("turbidity",), **recipient):
    return Utility(folder, only=only, notify=[{"name": "duty", "url_env": "HOOK", **recipient}])


def turbid(days, *rises):
    block = simulate_site(1, days, 900)
    for start, length, value in rises:
        block.values[hours(block, start, length), 1] = value
    return block


def titles(hook):
    return [message["title"] for message in hook.received]


def test_one_message_for_a_new_incident_and_one_when_it_escalates(hook, tmp_path):
    utility, block = utility_with(tmp_path), turbid(2, (20, 10, 3), (30, 2, 5))
    for until in (22, 26, 40, 48):
        utility.drop("net/a/a.csv", block[hours(block, 0, until)])
        utility.run(START + 2 * DAY)
    assert titles(hook) == ["ALERT at a (net)", "Escalated: ALARM at a (net)"]
    assert "over the alarm limit" in hook.received[1]["message"]


def test_a_new_event_during_a_lasting_sensor_fault_is_announced(hook, tmp_path):
    utility, block = utility_with(tmp_path, only=("turbidity", "sensor_health")), turbid(4, (80, 2, 3))
    block.values[hours(block, 10, 999), 0] = 0
    for until in (48, 96):
        utility.drop("net/a/a.csv", block[hours(block, 0, until)])
        utility.run(START + until * 3600)
    assert ["Turbidity" in message["message"] for message in hook.received] == [False, True]


def test_filters_by_network_and_severity(hook, tmp_path):
    utility = utility_with(tmp_path, networks=["north"], severity="alarm")
    for place, value in (("north/a", 5), ("north/b", 3), ("south/c", 5)):
        utility.drop(f"{place}/a.csv", turbid(1, (5, 1, value)))
    utility.run(START + DAY)
    assert titles(hook) == ["ALARM at a (north)"]


def test_what_cannot_be_delivered_is_kept_and_sent_later(hook, tmp_path):
    utility, hook.status = utility_with(tmp_path), 500
    utility.drop("net/a/a.csv", turbid(1, (5, 1, 5)))
    (problem,) = utility.run(START + DAY).problems
    assert ("kept for the next run" in problem, "secret" in problem) == (True, False)
    hook.status = 200
    assert not utility.run(START + 30 * DAY).problems
    assert titles(hook) == ["ALARM at a (net)"]


@pytest.mark.parametrize(
    ("days_later", "expected"), [(400, []), (0, ["Clearwell: 14 things need attention"])]
)
def test_old_history_sends_nothing_and_many_incidents_send_one_digest(hook, tmp_path, days_later, expected):
    utility = utility_with(tmp_path)
    utility.drop("net/a/a.csv", turbid(20, *((hour, 1, 5) for hour in range(6, 480, 12))))
    utility.run(START + (20 + days_later) * DAY)
    assert titles(hook) == expected


def test_a_failed_run_is_announced(hook, tmp_path, monkeypatch):
    utility = utility_with(tmp_path)
    monkeypatch.setattr(projects, "rescore", lambda run: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        utility.run()
    assert titles(hook) == ["Clearwell's nightly run failed"]
    assert utility.one("SELECT status FROM runs") == "failed"


def wells(count, first=0):
    return samples(
        *((f"A well with a long name, number {n}".replace(",", ""), 1, 20 + n) for n in range(first, count))
    )


def test_digests_are_short_lead_with_the_worst_and_name_every_well(hook, tmp_path):
    utility = watched_utility(tmp_path)
    utility.drop("net/lab.csv", wells(40))
    utility.drop("net/a/0.csv", sensors(0, 2, Turbidity=3))
    utility.run(day(2))
    texts = hook.take()
    assert (len(texts) <= 4, max(map(len, texts)) < 1000, texts[0].splitlines()[1][:5]) == (
        True,
        True,
        "ALARM",
    )
    assert all(re.search(rf"number {n}\b", " ".join(texts)) for n in range(40))


def test_a_service_that_takes_only_short_messages_still_gets_them(hook, tmp_path):
    utility, hook.refuses = watched_utility(tmp_path), lambda message: len(message["text"]) > 300
    utility.drop("net/lab.csv", wells(12))
    assert not utility.run(day(2)).problems
    assert all(re.search(rf"number {n}\b", " ".join(m["text"] for m in hook.received)) for n in range(12))


@pytest.mark.parametrize("others", [1, 15])
def test_a_message_that_is_always_refused_holds_up_no_other(hook, tmp_path, others):
    utility, hook.refuses = watched_utility(tmp_path), lambda message: "Poison" in message["text"]
    utility.drop("net/0.csv", samples(("Poison", 1, 99)))
    for _ in range(4):
        assert "kept for the next run" in utility.run(day(2)).problems[0]
    utility.drop("net/1.csv", wells(others))
    problems = utility.run(day(2)).problems
    told = " ".join(hook.take())
    assert all(re.search(rf"number {n}\b", told) for n in range(others))
    assert "given up: ALARM at Poison" in problems[0]
    assert not utility.run(day(2)).problems


def test_the_others_hear_once_that_a_recipient_cannot_be_reached(hook, tmp_path):
    utility = watched_utility(
        tmp_path, notify=[{"name": "a", "url_env": "UNSET"}, {"name": "b", "url_env": "HOOK"}]
    )
    utility.drop("net/lab.csv", wells(1))
    for _ in range(2):
        utility.run(day(2))
    alarm, problem = hook.take()
    assert (alarm[:5], "UNSET is not set" in problem) == ("ALARM", True)


def test_an_unacknowledged_alarm_goes_to_a_second_recipient(hook, tmp_path):
    utility = watched_utility(tmp_path, notify=[{"name": "manager", "url_env": "HOOK", "after": "4h"}])
    utility.drop("net/lab.csv", samples(("Seen", 1, 99), ("Unseen", 1, 99)))
    utility.run(day(2))
    utility.act("ack", utility.one("SELECT incident_id FROM incidents WHERE site = 'Seen'"))
    for hour, expected in ((3, []), (5, ["Not acknowledged in 4h: ALARM at Unseen (net)"]), (9, [])):
        utility.run(day(2 + hour / 24))
        assert [text.splitlines()[0] for text in hook.take()] == expected


def test_the_heartbeat_is_called_after_each_good_run_that_scored(hook, tmp_path):
    utility = Utility(tmp_path, heartbeat=f"http://127.0.0.1:{hook.server_port}/secret-path")
    utility.run()
    utility.load()
    broken = utility.drop("net/a/broken.csv", "no table")
    utility.run()
    assert hook.beats == 1
    broken.unlink()
    hook.status = 500
    assert not utility.run().problems
    assert "heartbeat was not called" in utility.page
    stored = (path for path in utility.root.rglob("*") if path.is_file() and path.name != "clearwell.yaml")
    assert not any(b"secret-path" in path.read_bytes() for path in stored)


def test_tonights_danger_is_not_lost_in_a_backlog_or_among_many_of_another_kind(hook, tmp_path):
    utility, hook.status = watched_utility(tmp_path), 500
    utility.drop("net/0.csv", wells(20))
    utility.run(day(2))
    hook.status = 200
    utility.drop("net/1.csv", wells(60, first=20))
    utility.drop("net/a/0.csv", sensors(0, 2, Turbidity=lambda hour: 3 + hour % 2 / 100))
    utility.run(day(2))
    worst, next_worst = hook.take()[0].splitlines()[1:3]
    assert ("E. coli 79" in worst, "Turbidity is 3" in next_worst) == (True, True)
