from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from clearwell.detectors.registry import make_detector
from clearwell.detectors.storage import pack, unpack
from clearwell.detectors.turbidity.forecasters import FORECASTERS, Window
from clearwell.detectors.turbidity.presets import PRESETS
from clearwell.evaluation.network import simulate_site
from clearwell.evaluation.turbidity.shapes import SHAPES, rise
from clearwell.support.durations import DAY, HOUR, MINUTE
from tests.detectors.conformance import Conformance
from tests.projects import START, alarms_of, hours, one_signal
from tests.references.turbidity import plain_event_scores


def turbidity(days=14, minutes=15, start=START):
    return one_signal(simulate_site(1, days, minutes * MINUTE, start), 1)


def discoloured(days=14, minutes=15):
    block = turbidity(days, minutes)
    block.values[hours(block, days * 24 - 40, 2)] += 1
    return block


class TestDefault(Conformance):
    def case(self):
        return make_detector("turbidity"), replace(discoloured(40, 5), timezone="Asia/Kolkata"), ()


class TestEwm(Conformance):
    def case(self):
        return (
            make_detector("turbidity", {"forecaster": "ewm", "window": "48h", "horizon": "2h"}),
            discoloured(),
            (),
        )


class TestLpcf(Conformance):
    def case(self):
        return make_detector("turbidity", {"forecaster": "lpcf"}), discoloured(), ()


def test_the_default_equals_a_plain_pandas_loop():
    block = discoloured(45)
    series, steps = (
        pd.Series(block.values[:, 0], pd.to_datetime(block.times, unit="s")),
        slice(3 * 96, None, 7),
    )
    scores = make_detector("turbidity").score(block, None, None)[0].score
    np.testing.assert_allclose(scores[steps], plain_event_scores(series, steps), atol=1e-9)
    assert np.isnan(scores[: 3 * 96]).all()


@pytest.mark.parametrize("shape", SHAPES)
def test_each_of_the_papers_four_shapes_is_an_advisory(shape):
    block = turbidity()
    during = hours(block, 200, max(SHAPES[shape] / HOUR, 0.25))
    block.values[during, 0] += 0.8 * rise(shape, block.times[during] - block.times[during][0])
    alarms = alarms_of("turbidity", block)
    assert {alarm.severity for alarm in alarms} == {"advisory"}
    assert all(during[np.searchsorted(block.times, alarm.raised_at)] for alarm in alarms)


@pytest.mark.parametrize("sharpness", [2, 40])
def test_a_strong_daily_cycle_in_local_time_raises_nothing_across_a_clock_change(sharpness):
    block = replace(turbidity(40, start=START + 70 * DAY), timezone="Europe/London")
    block.values[:, 0] += 1.4 * np.sin(np.pi * block.local_times() / DAY) ** sharpness
    assert not alarms_of("turbidity", block)


def test_a_fall_raises_nothing():
    block = turbidity()
    block.values[~hours(block, 200, 6)] += 1.2
    assert not alarms_of("turbidity", block)


def test_an_event_that_climbs_the_scale_is_one_alarm():
    block = turbidity()
    block.values[hours(block, 200, 1.5), 0] = [0.8, 2.0, 2.1, 4.0, 4.1, 1.0]
    (alarm,) = alarms_of("turbidity", block)
    assert (alarm.severity, alarm.raised_at, alarm.escalated_at) == (
        "alarm",
        START + 200 * HOUR,
        START + 201 * HOUR,
    )
    assert make_detector("turbidity").score(block, None, None)[0].level[800:806].tolist() == [
        1,
        1,
        2,
        2,
        3,
        1,
    ]


def test_the_flat_lines_need_no_warm_up():
    block = turbidity(1)
    block.values[0] = 4.5
    assert [(alarm.raised_at, alarm.severity) for alarm in alarms_of("turbidity", block)] == [
        (START, "alarm")
    ]


def test_it_recovers_from_a_lasting_shift_and_then_finds_events_again():
    block = turbidity(50)
    block.values[hours(block, 30 * 24, 999)] += 0.7
    block.values[hours(block, 40 * 24, 2)] += 0.6
    shift, later = alarms_of("turbidity", block)
    assert shift.ended_at < START + 37 * DAY
    assert later.raised_at == START + 40 * DAY


def test_the_state_does_not_grow_with_the_history():
    def size(days):
        state = make_detector("turbidity").score(turbidity(days), None, None)[1]
        return sum(array.nbytes for array in unpack(pack(state, None))[0].values())

    assert size(40) == size(400)


@pytest.mark.parametrize("tuned_on", ["advisory", "all"])
@pytest.mark.parametrize("forecaster", PRESETS)
def test_every_preset_finds_an_event_and_nothing_else(forecaster, tuned_on):
    block = discoloured(7)
    alarms = alarms_of("turbidity", block, forecaster=forecaster, tuned_on=tuned_on)
    assert [round((alarm.raised_at - START) / HOUR - 0.4) for alarm in alarms] == [7 * 24 - 40]


def test_forecasters_against_independent_figures():
    rng, values = np.random.default_rng(0), [1.0]
    for _ in range(3000):
        values.append(1 + 0.8 * (values[-1] - 1) + rng.normal(0, 0.05))
    values = np.array([*values, 1.2])
    window, slots = Window(values, 0, 900), len(values) + np.arange(3)
    expected = {
        "average": ({"average": 0.8}, np.quantile(values, 0.8)),
        "ewm": ({"half_life": HOUR}, pd.Series(values).ewm(halflife=4).mean().iloc[-1]),
        "arima": ({"order": (1, 0, 0)}, 1 + 0.2 * 0.8 ** np.arange(1, 4)),
    }
    for name, (parameters, forecast) in expected.items():
        np.testing.assert_allclose(FORECASTERS[name](window, slots, parameters), forecast, atol=0.01)


@pytest.mark.parametrize(
    "settings",
    [{"forecaster": "ets", "seasonal": "additive"}, {"forecaster": "sarima", "seasonal_order": [0, 1, 0]}],
)
def test_seasonal_models_follow_the_daily_cycle(settings):
    block = turbidity(6, 60)
    block.values[:, 0] += 0.5 + 0.5 * np.sin(2 * np.pi * block.times / DAY)
    scores = make_detector("turbidity", settings | {"window": "72h", "horizon": "24h"}).score(
        block, None, None
    )[0]
    assert np.abs(scores.details["residual"][-24:]).max() < 0.15


@pytest.mark.parametrize(
    "settings", [{"order": [1, 0, 0]}, {"alert_limit": 5}, {"horizon": "12h"}, {"window": "2h"}]
)
def test_settings_that_make_no_sense_are_refused(settings):
    with pytest.raises(ValidationError):
        make_detector("turbidity", settings)
