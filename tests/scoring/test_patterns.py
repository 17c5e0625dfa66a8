"""Known patterns lower the repeats of an operation, and nothing else."""

from dataclasses import replace

import numpy as np
import pytest

from clearwell.detectors.registry import make_detector
from clearwell.evaluation.contamination.operations import CONTAMINATION, FLUSH, SOURCE_SWITCH, with_operation
from clearwell.evaluation.network import simulate_site
from clearwell.scoring.walk import walk_forward
from clearwell.support.durations import DAY, HOUR, MINUTE
from clearwell.water.series import Label, Signal, site_of
from tests.projects import START

pytestmark = pytest.mark.quick
LATER = START + 19 * DAY + 9 * HOUR


def taught(operation, kind="operational"):
    """A site with flow and pressure, and three labelled repeats of the operation."""
    block, rng = simulate_site(4, 21, 10 * MINUTE), np.random.default_rng(0)
    hydraulics = rng.normal([20, 45], [0.5, 0.3], (len(block), 2))
    signals = (*block.signals, Signal("Flow", "flow"), Signal("Pressure", "pressure"))
    site, labels = (
        site_of(replace(block, values=np.column_stack([block.values, hydraulics]), signals=signals)),
        [],
    )
    for day in (8, 11, 15):
        site, label = with_operation(site, operation, START + day * DAY + day * HOUR, rng)
        labels.append(replace(label, kind=kind))
    return replace(site, labels=tuple(labels))


def later_alarms(site, detector="events", **settings):
    alarms = (
        alarm for walk in walk_forward(make_detector(detector, settings), [site]) for alarm in walk.alarms
    )
    return [alarm for alarm in alarms if LATER <= alarm.raised_at < LATER + 12 * HOUR]


def is_lowered(site, operation):
    alarms = later_alarms(with_operation(site, operation, LATER)[0])
    assert alarms
    return all(alarm.severity == "advisory" for alarm in alarms)


def altered(operation, **changes):
    return replace(operation, changes=operation.changes | changes)


@pytest.mark.parametrize("operation", [FLUSH, SOURCE_SWITCH])
def test_a_repeat_is_lowered_to_an_advisory_that_names_its_precedent(operation):
    site = taught(operation)
    (alarm,) = later_alarms(with_operation(site, operation, LATER)[0])
    assert alarm.severity == "advisory"
    assert alarm.precedent_at in [label.start for label in site.labels]
    assert f"the change of {np.datetime64(alarm.precedent_at, 's').astype('datetime64[D]')}" in alarm.text


@pytest.mark.parametrize("kind", ["false", "normal", "real", "sensor_fault"])
def test_no_other_label_lowers_anything(kind):
    assert not is_lowered(taught(FLUSH, kind), FLUSH)


@pytest.mark.parametrize(
    "other",
    [
        altered(FLUSH, turbidity=2.4),
        altered(FLUSH, toc=0.6),
        altered(FLUSH, chlorine=-0.3),
        altered(FLUSH, flow=0, pressure=0),
        altered(FLUSH, pressure=-25),
        replace(FLUSH, length=9 * HOUR, ramp=0.04),
    ],
    ids=["larger", "another signal", "another way", "no flow", "a burst main", "longer"],
)
def test_what_differs_from_a_flush_alarms_as_before(other):
    assert not is_lowered(taught(FLUSH), other)


def test_a_part_of_a_pattern_or_a_much_faster_change_is_not_that_pattern():
    assert not is_lowered(taught(SOURCE_SWITCH), altered(SOURCE_SWITCH, conductivity=0, ph=0))
    gentle = replace(SOURCE_SWITCH, ramp=0.4)
    assert is_lowered(taught(gentle), gentle) and not is_lowered(taught(gentle), replace(gentle, ramp=0.01))


@pytest.mark.parametrize("operation", [FLUSH, SOURCE_SWITCH])
@pytest.mark.parametrize("through", [0, 0.5, 0.9])
def test_contamination_during_an_operation_is_still_found(operation, through):
    start = LATER + int(through * operation.length)
    site, _ = with_operation(with_operation(taught(operation), operation, LATER)[0], CONTAMINATION, start)
    grave = [alarm for alarm in later_alarms(site) if alarm.severity != "advisory"]
    assert start <= grave[0].escalated_at <= start + HOUR
    assert (grave[0].precedent_at, "Lowered" in grave[0].text) == (None, False)


def test_a_breach_of_a_limit_is_never_lowered():
    loss = altered(SOURCE_SWITCH, chlorine=-0.5)
    site, _ = with_operation(taught(loss), loss, LATER)
    assert [alarm.severity for alarm in later_alarms(site, "chlorine_decay")] == ["advisory"]
    strict = walk_forward(make_detector("chlorine_decay", {"minimum": 0.6}), [site])[0].alarms
    assert strict[-1].severity == "alarm" and strict[-1].ended_at > LATER
    heavy = altered(FLUSH, turbidity=6)
    site, _ = with_operation(taught(heavy), heavy, LATER)
    assert [alarm.severity for alarm in later_alarms(site, "turbidity")] == ["alarm"]


def test_a_label_counts_only_once_it_is_given():
    site = taught(FLUSH)
    late = tuple(replace(label, known_from=LATER + DAY) for label in site.labels)
    assert not is_lowered(replace(site, labels=late), FLUSH)


def test_a_match_that_turns_out_to_be_real_ends_the_pattern():
    site, period = with_operation(taught(FLUSH), FLUSH, LATER - 2 * DAY)
    assert is_lowered(site, FLUSH)
    assert not is_lowered(
        replace(site, labels=(*site.labels, Label(period.start, period.end, "real"))), FLUSH
    )


def test_yesterdays_operation_doesnt_excuse_a_larger_one_today():
    site, _ = with_operation(taught(SOURCE_SWITCH), SOURCE_SWITCH, LATER - 20 * HOUR)
    assert is_lowered(site, SOURCE_SWITCH)
    assert not is_lowered(site, altered(SOURCE_SWITCH, conductivity=135))


def test_the_morning_rise_in_demand_is_not_the_flow_of_a_flush():
    site = taught(FLUSH)
    series = [
        replace(one, values=one.values + 14 * np.sin(2 * np.pi * (one.times - LATER) / DAY))
        if one.signal.name == "Flow"
        else one
        for one in site.series
    ]
    site = replace(site, series=tuple(series))
    assert is_lowered(site, FLUSH) and not is_lowered(site, altered(FLUSH, flow=0))
