from dataclasses import replace

import numpy as np
import pytest

from clearwell.detectors.registry import make_detector
from clearwell.errors import UsageError
from clearwell.evaluation.network import simulate_site
from clearwell.support.durations import DAY, MINUTE
from clearwell.water.series import Signal
from tests.detectors.conformance import Conformance
from tests.projects import alarms_of, hours, one_signal
from tests.references.canary import outliers_needed


def contaminated():
    block = simulate_site(3, 8)
    block.values[hours(block, 6 * 24, 2)] += [-0.5, 0, 0, 0, 1.5]
    return block


def low_set_point():
    block = one_signal(contaminated(), 0)
    return replace(block, signals=(replace(block.signals[0], set_points=(0.5, 4)),))


class TestLpcf(Conformance):
    def case(self):
        return make_detector("lpcf"), contaminated(), ()


class TestMvnn(Conformance):
    def case(self):
        return make_detector("mvnn"), contaminated(), ()


class TestConsensus(Conformance):
    def case(self):
        return make_detector("lpcf", {"consensus_with": ["mvnn"]}), contaminated(), ()


class TestSetpoint(Conformance):
    def case(self):
        return make_detector("setpoint"), low_set_point(), ()


@pytest.mark.parametrize(
    ("minutes", "history", "window", "outliers"), [(2, 1440, 15, 10), (5, 576, 12, 8), (20, 144, 6, 5)]
)
def test_defaults_are_the_rule_of_thumb(minutes, history, window, outliers):
    found = make_detector("lpcf").algorithm(minutes * MINUTE)
    assert (found.history, found.bed_window, found.outlier_threshold) == (history, window, 1.15)
    assert outliers_needed(window, found.event_threshold) == outliers


@pytest.mark.parametrize("outliers", range(1, 16))
def test_a_discriminator_in_words(outliers):
    found = make_detector("mvnn", {"discriminator": f"{outliers} outliers in 30 minutes"}).algorithm(
        2 * MINUTE
    )
    assert (found.bed_window, outliers_needed(15, found.event_threshold)) == (15, outliers)


def test_a_discriminator_that_could_never_fire_is_refused():
    with pytest.raises(UsageError, match="holds 2 readings"):
        make_detector("lpcf", {"discriminator": "10 outliers in 30 minutes"}).algorithm(15 * MINUTE)


@pytest.mark.parametrize("name", ["lpcf", "mvnn"])
def test_alarms_name_the_signals_that_moved(name):
    block = contaminated()
    (alarm,) = [a for a in alarms_of(name, block) if 0 <= a.raised_at - block.times[0] - 6 * DAY < 3600]
    assert {"Chlorine", "TOC"} <= set(alarm.signals)
    assert "Chlorine is 0." in alarm.message


def test_a_signal_that_is_not_installed_yet_changes_nothing():
    block = contaminated()
    wider = replace(block, values=np.pad(block.values, ((0, 0), (0, 1)), constant_values=np.nan))
    wider = replace(wider, signals=(*block.signals, Signal("ORP", "orp")))
    for name in ("lpcf", "mvnn", "events"):
        one, other = (make_detector(name).score(b, None, None)[0].score for b in (block, wider))
        np.testing.assert_allclose(one, other)


def test_no_chlorine_at_all_is_past_a_low_set_point():
    block = low_set_point()
    block.values[block.values < 0.6] = 0
    (alarm,) = alarms_of("setpoint", block)
    assert alarm.message == "Chlorine is 0 mg/L, at or past its set point of 0.5 mg/L."
