"""Lab results, kinds of water, compliance and grab samples, through whole runs."""

import random

import pytest

from clearwell.support.durations import DAY, HOUR, format_time
from tests.projects import START, assert_same_results, day, samples, sensors, watched_utility

ONLY = ("limits", "cross_check", "outburst", "turbidity", "chlorine_decay", "sensor_health")
LIVE = "SELECT site, detector, severity FROM alarms WHERE state != 'retracted' AND NOT shadow ORDER BY ALL"


def lab(column, *rows):
    """CSV from (site, day, result), sampled at nine."""
    lines = (
        f"{site},{format_time(START + n * DAY + 9 * HOUR)},{site}-{n},{result}\n" for site, n, result in rows
    )
    return f"Site,Time,Sample ID,{column}\n" + "".join(lines)


@pytest.fixture
def utility(tmp_path, hook):
    return watched_utility(tmp_path / "p", ONLY)


def night(utility, hook, number, *files):
    for index, content in enumerate(files):
        utility.drop(f"net/{number}-{index}.csv", content)
    assert not utility.run(day(number)).problems
    return hook.take()


def test_each_failure_of_a_run_is_one_message_and_the_run_is_one_incident(utility, hook):
    (first,) = night(utility, hook, 2, samples(("T", 0, "<1"), ("T", 1, 40)))
    assert first.count("E. coli 40") == 1 and "should be none" in first
    utility.acknowledge_all()
    (second,) = night(utility, hook, 3, samples(("T", 2, "Present")))
    assert second.startswith("Failed again: ALARM at T") and "the latest is present" in second
    (third,) = night(utility, hook, 4, samples(("T", 3, 400)))
    assert "E. coli 400" in third
    assert utility.rows("SELECT count(*) FROM incidents, needs_attention") == [(1,)]
    utility.acknowledge_all()
    assert not night(utility, hook, 5, samples(("T", 4, "<1"))) and utility.green


def test_a_late_failure_before_an_acknowledged_one_is_news_and_withdraws_nothing(utility, hook):
    night(utility, hook, 4, samples(("T", 3, 2)))
    utility.acknowledge_all()
    (message,) = night(utility, hook, 5, samples(("T", 1, 3)))
    assert "E. coli 3" in message


def test_a_first_load_tells_of_a_failure_that_began_long_ago_and_goes_on(utility, hook):
    rows = [(site, n, 14) for site, end in (("A", 400), ("B", 100)) for n in range(0, end, 30)] + [
        ("B", 200, 1)
    ]
    (message,) = night(utility, hook, 400, lab("Nitrate (mg/L as N)", *rows))
    assert message.startswith("ALARM at A")


def test_neither_switching_limits_on_nor_saying_that_the_water_is_treated_repeats_or_withdraws(
    tmp_path, hook
):
    utility = watched_utility(tmp_path, ("outburst",))
    assert len(night(utility, hook, 2, samples(("T", 1, 40)))) == 1
    utility.acknowledge_all()
    for settings in ({"detectors": {}}, {"water": "treated"}):
        utility.configure(**settings)
        assert not night(utility, hook, 2)
        assert utility.rows("SELECT state FROM incidents") == [("acknowledged",)]
    assert utility.rows(LIVE) == [("T", "limits", "alarm")]


def test_a_sensor_past_two_detectors_limits_is_one_message_however_the_runs_fall(utility, hook):
    utility.configure(limits={"turbidity": {"max": 4}})
    for start, days in ((0, 1.02), (1.0, 0.25)):
        utility.drop(
            f"net/a/{start}.csv", sensors(start, days, Turbidity=lambda hour: 9 if hour >= 24 else 0.2)
        )
        utility.run(day(start + days))
        if not start:
            utility.acknowledge_all()
    assert utility.rows(LIVE) == [("a", "limits", "alarm"), ("a", "turbidity", "alarm")]
    assert len(hook.take()) == 1 and not utility.rows("FROM needs_attention")


def test_the_kind_of_water_sets_limits_and_detectors_and_the_users_settings_win(utility, hook):
    sites = {
        "beach": {"water": "bathing"},
        "own": {"water": "bathing", "detectors": {"outburst": {"limit": 50}}},
        "intake": {"water": "source", "limits": {"e_coli": {"max": 200}}},
        "river": {"water": "source"},
        "weir": {"water": "source", "detectors": {"turbidity": {"alarm_limit": 10}}},
        "outfall": {"water": "wastewater", "limits": {"Oil": {"max": 10}}},
    }
    utility.configure(networks={"net": {"sites": sites}}, detectors={"events": {"enabled": False}})
    for site in ("river", "weir", "outfall"):
        utility.drop(f"net/{site}/a.csv", sensors(0, 4, Chlorine=0, Turbidity=lambda hour: 12 + hour % 3))
    counts = samples(*((site, 3, 300) for site in ("beach", "own", "intake")))
    assert len(night(utility, hook, 4, counts, lab("Oil (mg/L)", ("outfall", 3, 14)))) == 4
    assert [row[:2] for row in utility.rows(LIVE)] == [
        ("intake", "limits"), ("intake", "outburst"), ("outfall", "limits"), ("own", "outburst"), ("weir", "turbidity"),
    ]  # fmt: skip
    assert not utility.rows("FROM coverage WHERE reason = 'muted' AND detail NOT LIKE '%: events.'")
    assert utility.rows("SELECT signal, limit_value FROM site_limits WHERE site = 'beach'") == [
        ("e_coli", 410)
    ]


def test_it_says_once_that_a_site_may_not_be_drinking_water_and_always_that_a_limit_is_loose(utility):
    utility.configure(limits={"nitrate": {"max": 50}, "ecoli": {"max": 1}})
    utility.drop(
        "net/a.csv",
        samples(*((site, n, 90 * (site == "bay" or n == 0)) for site in ("bay", "T") for n in range(6))),
    )
    utility.drop("net/b.csv", lab("Nitrate (mg/L as N)", ("T", 1, 2)))
    first, second = ("\n".join(utility.run(day(6)).notes) for _ in range(2))
    assert "at net/bay, so it may not be drinking water" in first and "may not be" not in second
    assert (
        "50 mg/L as N for nitrate is looser than the WHO limit" in second and "limit nothing: ecoli" in second
    )


def test_an_undecided_result_is_reported_and_is_not_green_until_a_decided_one(utility, hook):
    assert not night(utility, hook, 2, lab("Lead (mg/L)", ("T", 1, "<0.02")))
    assert utility.rows("SELECT result, limit_value FROM undecided_results") == [("less than 20 µg/L", 10)]
    assert not utility.green and "Undecided results" in utility.page
    night(utility, hook, 300, lab("Lead (µg/L)", ("T", 2, "<1")))
    assert utility.green


def test_a_networks_breach_is_an_alarm_however_late_its_results_come(utility, hook):
    utility.configure(standard="us", water="treated")
    night(utility, hook, 200, lab("Lead (µg/L)", *((f"T{n}", 10, 2) for n in range(8))))
    assert utility.rows("SELECT site, rule, value, met FROM compliance") == [
        (None, "lead_percentile_90", 2, True)
    ]
    messages = night(utility, hook, 500, lab("Lead (µg/L)", ("T1", 11, 30), ("T2", 11, 40)))
    (breach,) = [message for message in messages if "(all sites)" in message]
    assert "90th percentile for 2025-01-01 to 2025-06-30 is 30 µg/L, from 10 samples" in breach
    assert "■ No" in utility.page


@pytest.mark.parametrize(("filtered", "expected"), [(True, ["alert"]), (None, ["advisory"]), (False, [])])
def test_filtered_turbidity(utility, filtered, expected):
    utility.configure(standard="us", filtered=filtered)
    utility.drop(
        "net/a/a.csv",
        sensors(29, 4, Turbidity=lambda hour: 0.4 if 700 <= hour < 703 else 0.1 + hour % 2 / 50),
    )
    utility.run(day(33))
    assert [row[2] for row in utility.rows(LIVE) if row[1] == "limits"] == expected
    assert utility.rows("SELECT value, met FROM compliance ORDER BY period_start") == [
        (6.25, False),
        (0, True),
    ] * len(expected)


def test_a_doubted_sensors_alarm_stands_and_says_so_even_when_the_sample_comes_later(utility, hook):
    utility.drop(
        "net/a/a.csv",
        sensors(0, 3, Chlorine=lambda hour: 0.05 + hour % 2 / 100 if hour > 50 else 0.8 + hour % 2 / 100),
    )
    assert "grab sample" not in night(utility, hook, 3)[0]
    (message,) = night(utility, hook, 3.1, lab("Chlorine (mg/L)", ("a", 1, 0.8), ("a", 2, 0.7)))
    assert message.startswith("ADVISORY at a") and "offset of -0.64 mg/L" in message
    utility.drop("net/a/b.csv", sensors(3, 0.25, Chlorine=0.05))
    utility.run(day(3.25))
    loss = "SELECT message FROM needs_attention WHERE severity = 'alarm'"
    assert utility.one(loss).count("A grab sample disagreed with Chlorine") == 1
    utility.change("files", "withdraw", "net/3.1-0.csv")
    assert "grab sample" not in utility.one(loss)


def test_results_in_any_order_give_what_one_load_gives(tmp_path, hook):
    rng = random.Random(4)
    choices = {
        "Total coliforms": ["Absent", "Absent", "Present", "30", "<10"],
        "E. coli": ["<1", "<1", "2", "50"],
        "TTHM (µg/L)": ["40", "90", "400"],
        "Chlorine (mg/L)": ["0.8", "0.8", "0.5", "0.1", "ND"],
    }
    rows = [(site, n, ",".join(map(rng.choice, choices.values()))) for n in range(0, 120, 3) for site in "ab"]
    late = rng.sample(rows, 12)
    parts = [[row for row in rows[start : start + 20] if row not in late] for start in range(0, 80, 20)] + [
        late
    ]
    whole, by_night = (watched_utility(tmp_path / name, ONLY[:3], standard="us") for name in "wn")
    for utility in (whole, by_night):
        utility.drop("net/a/a.csv", sensors(0, 40))
        for index, part in enumerate(parts):
            utility.drop(f"net/{index}.csv", lab(",".join(choices), *part))
            if utility is by_night or part is late:
                assert not utility.run(day(min(30 * index + 30, 125))).problems

    def results(utility):
        tables = {
            name: utility.frame(f"FROM {name} ORDER BY ALL") for name in ("compliance", "undecided_results")
        }
        return utility.results() | tables

    assert_same_results(results(by_night), results(whole))
    assert len({row[1:] for row in whole.rows(LIVE)}) >= 5


def test_a_refused_result_with_a_health_limit_is_an_alert_until_it_is_corrected(utility, hook):
    night(utility, hook, 1, lab("Lead (µg/L),Iron (µg/L)", ("T", 0, "1,20")))
    (message,) = night(utility, hook, 2, lab("Lead (µg/L),Iron (µg/L)", ("T", 1, "4O,2O"), ("U", 1, "1,20")))
    assert "A result for lead of 2025-01-02, written '4O', was refused" in message and "iron" not in message
    assert any("Lead 40 µg/L" in text for text in night(utility, hook, 3, lab("Lead (µg/L)", ("T", 1, 40))))
    assert utility.rows(LIVE) == [("T", "limits", "alarm")]


@pytest.mark.parametrize("counts", [(5, 9), (40, 15)])
def test_a_further_positive_of_the_same_date_is_news_and_a_withdrawal_is_one_message(utility, hook, counts):
    night(utility, hook, 2, samples(("T", 1, counts[0])))
    utility.acknowledge_all()
    (message,) = night(utility, hook, 3, samples(("T", 1, counts[1])))
    assert message.startswith("Failed again") and f"{counts[1]} MPN" in message
    utility.configure(water="wastewater")
    (message,) = night(utility, hook, 3)
    assert message.startswith("Withdrawn")


def test_columns_of_one_parameter_neither_dilute_nor_clear_nor_hide_each_other(utility, hook):
    utility.configure(standard="us")
    both = "Total arsenic (µg/L),Dissolved arsenic (µg/L)"
    night(utility, hook, 280, lab(both, *(("T", n, "14,2") for n in (5, 95, 185, 275))))
    assert utility.rows("SELECT value, samples, met FROM compliance ORDER BY period_start")[-1] == (
        14,
        4,
        False,
    )
    night(utility, hook, 282, lab(both, ("T", 280, ",1")))
    assert utility.rows("SELECT ended_at FROM alarms WHERE confirmed_at IS NOT NULL") == [(None,)]
    utility.acknowledge_all()
    assert any(
        "12 µg/L (Dissolved arsenic)" in text
        for text in night(utility, hook, 284, lab(both, ("T", 283, "14,12")))
    )
    night(utility, hook, 286, lab("As (µg/L)", ("T", 285, 1)))
    assert utility.one("SELECT ended_at IS NOT NULL FROM alarms WHERE confirmed_at IS NOT NULL")


def test_merging_sites_keeps_what_people_did_to_runs_and_breaches(utility, hook):
    utility.configure(standard="us")
    night(
        utility,
        hook,
        9,
        lab("TTHM (µg/L),Fluoride (mg/L)", ("old", 1, "400,"), ("old", 2, "410,"), ("new", 3, ",1")),
    )
    utility.acknowledge_all()
    utility.change("sites", "rename", "net/old", "new")
    assert utility.rows(LIVE) == [("new", "limits", "advisory"), ("new", "limits", "alert")]
    assert not hook.take() and not utility.rows("FROM needs_attention")


def test_a_residual_is_low_by_its_total_too_but_not_by_a_chloraminated_samples_free_chlorine(utility, hook):
    utility.configure(standard="us")
    assert len(night(utility, hook, 1, lab("Total chlorine", ("none", 0, 0)))) == 1
    rows = ("none", 1, "0.5,0.6"), ("chloramine", 1, "<0.02,2.4"), ("low", 1, "0.1,0.3")
    (message,) = night(utility, hook, 2, lab("Free chlorine,Total chlorine", *rows))
    assert message.startswith("ADVISORY at low")
    assert utility.one("SELECT value FROM compliance WHERE rule = 'chlorine_monthly_share_undetectable'") == 0


def test_a_permits_monthly_mean_is_watched_and_alarms_once_it_cannot_be_saved(utility, hook):
    utility.configure(water="wastewater", limits={"bod": {"monthly_mean": 30}})
    assert not night(utility, hook, 2, lab("BOD (mg/L)", ("out", 1, 20))) and utility.green
    assert not night(utility, hook, 9, lab("BOD (mg/L)", ("out", 8, 50))) and not utility.green
    assert "156.7 mg/L so far" in night(utility, hook, 16, lab("BOD (mg/L)", ("out", 15, 400)))[0]
    utility.acknowledge_all()
    assert night(utility, hook, 23, lab("BOD (mg/L)", ("out", 22, 900)))[0].startswith("Much worse")


def test_e_coli_counts_as_a_coliform_and_a_last_results_reminders_come_to_an_end(utility, hook):
    utility.configure(standard="us", water="treated", detectors={"sensor_health": {"overdue_after": "1y"}})
    night(utility, hook, 5, samples(("T", 1, 4)))
    assert utility.rows("SELECT value, met FROM compliance ORDER BY rule") == [(100, True), (None, False)]
    reminded = []
    for number in (40, 110):
        utility.acknowledge_all()
        reminded.append(bool(night(utility, hook, number)))
    assert reminded == [True, False] and utility.green
