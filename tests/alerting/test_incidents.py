from math import inf

import pytest

from clearwell.alerting.incidents import form_incidents
from clearwell.alerting.outages import Silence, in_lab_gaps, simultaneous
from tests.alerting.cases import DAY, alarm, at, names

PROBE = alarm("p", 0, None, "advisory", subject="instrument")
CASES = {
    "overlapping": ([alarm("a", 0, 2), alarm("b", 1, 4), alarm("c", 3, 5)], ["abc"]),
    "one after another": ([alarm("a", 0, 2), alarm("b", 2, 4)], ["a", "b"]),
    "two sites": ([alarm("a"), alarm("b", site="other")], ["a", "b"]),
    "retracted": ([alarm("a", retracted=True), alarm("b")], ["b"]),
    "a sample during an upset": ([alarm("a"), alarm("b", 3, subject="lab")], ["ab"]),
    "during a standing alarm": (
        [alarm("a"), alarm("b", 30, 32), alarm("c", 31, 33), alarm("d", 60)],
        ["a", "bc", "d"],
    ),
    "a chain": ([alarm(name, 8 * n, 8 * n + 9) for n, name in enumerate("abcde")], ["ab", "cd", "e"]),
    "outages and a probe": (
        [PROBE, alarm("a", 1, 2, subject="silence"), alarm("b", 5, subject="silence")],
        list("pab"),
    ),
    "an event and a probe": ([PROBE, alarm("a", 1, 2)], ["p", "a"]),
    "zero chlorine": ([alarm("a", subject="instrument"), alarm("b", 1)], ["ab"]),
}


@pytest.mark.parametrize(("alarms", "groups"), CASES.values(), ids=CASES)
def test_incidents(alarms, groups):
    assert [names(incident.alarms) for incident in form_incidents(alarms)] == groups


def silences(*periods):
    return [
        Silence(f"A{name}", at(start), at(end)) for name, (start, end) in zip("abcde", periods, strict=False)
    ]


def outages(found):
    return "".join((found[key].outage_id or "--")[1] for key in sorted(found))


@pytest.mark.parametrize(
    ("periods", "expected"),
    [
        ([(0, None), (1, None), (2, None)], "aaa"),
        ([(0, None), (1, None)], "--"),
        ([(0, None), (1, None), (2, None), (9, None)], "aaa-"),
        ([(0, None), (1, 50), (2, 50)], "-bb"),
    ],
)
def test_sites_that_go_quiet_together(periods, expected):
    assert outages(simultaneous(silences(*periods))) == expected


def test_wells_that_fall_overdue_while_the_lab_sends_nothing():
    overdue = silences(*((day * DAY, None) for day in (1, 20, 50, 90)))
    assert outages(in_lab_gaps(overdue, [(at(10 * DAY), inf)])) == "-bbb"
    assert outages(in_lab_gaps(overdue, [])) == "----"
