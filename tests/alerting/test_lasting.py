"""Lasting changes are grouped with each other, and never hide or join a sudden one."""

import json
from math import inf

import pytest

from clearwell.alerting.incidents import form_incidents
from clearwell.alerting.network_incidents import Networks, form_network_incidents
from clearwell.support.durations import HOUR
from clearwell.water.links import Link, LinkInService
from tests.alerting.cases import DAY, alarm, names

LINKED = Networks({"net": [LinkInService(0, inf, Link("works", "mill", HOUR, 2 * HOUR, 3 * HOUR, "learnt"))]})


def change(name, site, start=0, rise=1.0, parameter="toc", is_lasting=True):
    evidence = json.dumps([{"parameter": parameter, "observed": 2 + rise, "expected": 2}])
    return alarm(name, start, site=site, evidence=evidence, detector="events", is_lasting=is_lasting)


@pytest.mark.parametrize(
    ("other", "groups"),
    [
        (change("b", "mill"), ["ab"]),
        (change("b", "mill", -7 * DAY), ["ab"]),
        (change("b", "mill", 21 * DAY), ["a", "b"]),
        (change("b", "mill", rise=2), ["a", "b"]),
        (change("b", "mill", parameter="conductivity"), ["a", "b"]),
        (change("b", "stranger"), ["a", "b"]),
        (change("b", "works", parameter="conductivity"), ["ab"]),
        (change("b", "works", 1, is_lasting=False), ["a", "b"]),
        (change("b", "mill", 2, is_lasting=False), ["a", "b"]),
    ],
)
def test_what_joins_a_lasting_change_at_the_works(other, groups):
    found = form_network_incidents(form_incidents([change("a", "works"), other]), LINKED)
    assert sorted(names(group.alarms) for group in found) == groups
