import pytest

from clearwell.alerting.coverage import SignalFacts, Watcher, coverage_of
from clearwell.support.durations import DAY

NOW = 1000 * DAY
EVENTS = Watcher("events", needs_history=True, scored_through=NOW)
HEALTHY = {
    "kind": "sensor",
    "parameter": "chlorine",
    "since": 0,
    "latest": NOW,
    "patience": DAY,
    "watchers": (EVENTS,),
}
NOBODY, OLD = {"watchers": ()}, {"latest": NOW - 400 * DAY}
# What differs from a healthy signal, the reason, and whether it is a blind spot.
CASES = {
    "healthy": ({}, None, False),
    "not delivered yet": ({"latest": NOW - DAY}, None, False),
    "silent": (OLD, "silent", True),
    "missing while the site reports": ({"missing": True}, "silent", True),
    "replaced": (OLD | {"replaced": True}, "retired", False),
    "a second column that still reports": ({"replaced": True}, None, False),
    "no longer tested for": (OLD | {"kind": "lab", "site_is_sampled": True}, "retired", False),
    "lately not tested for": (
        {"latest": NOW - 200 * DAY, "kind": "lab", "site_is_sampled": True},
        "silent",
        True,
    ),
    "maintenance": ({"muted_until": NOW + DAY}, "muted", True),
    "maintenance and silence": (OLD | {"muted_until": NOW + DAY}, "muted", True),
    "switched off": (NOBODY | {"switched_off": ("events",)}, "muted", True),
    "held up by a calibration signal": ({"watchers": (EVENTS._replace(scored_through=0),)}, "muted", True),
    "pressure": (NOBODY | {"parameter": "pressure"}, "no detector", False),
    "a tag": (NOBODY | {"parameter": None}, "no parameter", True),
    "a tag with a role": (NOBODY | {"parameter": None, "excused": True}, "no parameter", False),
    "an analyte": (NOBODY | {"parameter": None, "kind": "lab"}, "no parameter", False),
    "new": ({"since": NOW - DAY}, "warming up", True),
    "with no model": ({"watchers": (EVENTS._replace(has_model=False),)}, "warming up", True),
    "new, with a fixed limit": ({"since": NOW, "watchers": (EVENTS, Watcher("chlorine_decay"))}, None, False),
    "one detector failed": ({"watchers": (EVENTS, Watcher("chlorine_decay", fault="x"))}, "not scored", True),
    "only loaded": ({"unscored": True}, "not scored", True),
    "stuck": ({"trouble": "Stuck."}, "faulty", True),
}


@pytest.mark.parametrize(("facts", "reason", "blind_spot"), CASES.values(), ids=CASES)
def test_coverage(facts, reason, blind_spot):
    found = coverage_of(SignalFacts(**HEALTHY | facts), NOW)
    assert (found.reason, found.blind_spot) == (reason, blind_spot)
