from dataclasses import replace

import numpy as np
import pytest

from clearwell.detectors.events.calibration import threshold_for
from clearwell.detectors.events.constants import Constants
from clearwell.detectors.protocol import ALERT, Training
from clearwell.detectors.registry import make_detector
from clearwell.evaluation.network import simulate_site
from clearwell.support.durations import DAY, HOUR, MINUTE
from clearwell.water.series import Label, Signal
from tests.detectors.conformance import Conformance
from tests.projects import START, alarms_of, eventful_site, hours, one_signal, table_of
from tests.shared_data import real


class TestEvents(Conformance):
    def case(self):
        block = simulate_site(2, 30, 5 * MINUTE)
        block.values[hours(block, 25 * 24, 2)] += [-0.4, 0, 0, 30, 1]
        return make_detector("events"), block, ()


def raised_hours(block, **settings):
    return [(alarm.raised_at - START) / HOUR for alarm in alarms_of("events", block, **settings)]


@pytest.mark.parametrize(("name", "columns"), [("events", [0, 1, 2, 3, 4]), ("chlorine_decay", [0])])
def test_a_trials_shortcut_finds_the_alarms_that_scoring_does(name, columns):
    block = simulate_site(4, 40, 10 * MINUTE)
    for day, fall in ((24, 0.45), (28, 0.3), (33, 0.9)):
        block.values[hours(block, day * 24, 4), 0] *= 1 - fall
    block.values[hours(block, 30 * 24, 9)] = np.nan
    block = replace(block, values=block.values[:, columns], signals=block.signals[: len(columns)])
    detector = make_detector(name)
    alarmed = detector.alarmed_by(block)
    for days in (4, 20):
        model = detector.fit(Training(START + days * DAY, block[block.times < START + days * DAY]))
        expected = detector.score(block, model, None)[0].level >= ALERT
        assert expected[hours(block, 24 * 24, 4)].any() and not expected.all()
        np.testing.assert_array_equal(alarmed(model), expected)


@pytest.mark.parametrize("tail", [0.05, 0.15, 0.25])
def test_the_threshold_spends_most_of_the_budget_and_is_not_lifted_to_the_events(tail):
    peaks = (-np.log(np.random.default_rng(0).random(20_000))) ** -tail
    threshold = threshold_for(peaks, 1 / 28, Constants())
    assert 0.6 / 28 < np.mean(peaks > threshold) < 1.1 / 28
    peaks[::10] = 100
    assert threshold_for(peaks, 1 / 28, Constants()) < 1.25 * threshold


def stepped(block, column, size, *starts, minutes=20):
    for start in starts:
        block.values[hours(block, start, minutes / 60), column] += size
    return block


def found(raised, starts, within=0.5):
    return [start for start in starts if any(start <= hour <= start + within for hour in raised)]


def test_a_small_step_in_one_signal_is_found_each_time_that_it_comes():
    starts = [380 + 2.5 * repeat for repeat in range(12)]
    assert found(raised_hours(stepped(simulate_site(3, 18, MINUTE), 2, 0.06, *starts)), starts) == starts


@pytest.mark.parametrize("column", [3, 4])
def test_a_new_event_during_a_standing_alarm_is_an_alarm_of_its_own_in_its_own_words(column):
    block = stepped(simulate_site(3, 18), 3, 60, 380, minutes=10 * 60)
    alarms = alarms_of("events", stepped(block, column, {3: 40, 4: 0.6}[column], 383, minutes=60))
    first, second = (alarm for alarm in alarms if 380 <= (alarm.raised_at - START) / HOUR < 395)
    assert first.ended_at == second.raised_at < START + 383.5 * HOUR
    assert block.signals[column].name in second.message


@pytest.mark.parametrize("length", [3, 9, 14, 20])
def test_neither_the_end_of_a_long_event_nor_the_next_day_raises_an_alarm(length):
    block = simulate_site(3, 20, 15 * MINUTE)
    clean = raised_hours(block)
    block.values[hours(block, 380, length)] += [-0.4, 0, -0.3, 50, 1]
    assert [round(hour) for hour in raised_hours(block) if hour not in clean] in ([380], [381])


def test_an_event_is_found_the_day_after_a_long_one_in_the_same_signal():
    block = stepped(simulate_site(3, 20, 15 * MINUTE), 4, 1.5, 380, minutes=8 * 60)
    assert found(raised_hours(stepped(block, 4, 1, 410, minutes=180)), [380, 410], 1) == [380, 410]


def test_a_signal_that_comes_back_and_goes_far_past_where_it_was_is_a_new_event():
    block = stepped(stepped(simulate_site(3, 20), 3, 60, 380, minutes=180), 3, -70, 383, minutes=120)
    assert found(raised_hours(block), [380, 383]) == [380, 383]


@pytest.mark.parametrize("minutes", [1, 5, 15, 60])
def test_one_signal_with_gaps_is_enough_at_any_interval(minutes):
    block = one_signal(simulate_site(minutes, 21, minutes * MINUTE), 0)
    block.values[hours(block, 400, 6)] -= 0.4
    raised = raised_hours(block[~hours(block, 200, 20) & (np.arange(len(block)) % 37 != 36)])
    assert any(400 <= hour <= 400 + 3 * minutes / 60 for hour in raised)
    assert len(raised) <= 4


def test_a_slow_ramp_is_found():
    block = simulate_site(0, 24)
    block.values[:, 0] -= 0.4 * np.clip((block.times - START - 20 * DAY) / (12 * HOUR), 0, 1)
    assert any(480 < hour < 492 for hour in raised_hours(block))


def test_a_pump_that_switches_daily_and_lone_spikes_stay_within_the_budget():
    block = simulate_site(4, 42)
    block.values[block.times % DAY // HOUR >= 18] += [-0.2, 0, 0.2, 60, 0.5]
    block.values[::501, 1] = 5
    assert len(raised_hours(block)) <= 6


def test_an_event_has_no_echo_once_the_water_is_back_to_normal():
    block = simulate_site(10, 24)
    block.values[hours(block, 530, 6), 1] += 5.5 * np.hanning(72)
    assert [round(hour) for hour in raised_hours(block) if hour > 500] == [530]


def test_a_sensor_that_turns_noisy_raises_no_flood():
    block = simulate_site(5, 28)
    noisy = hours(block, 400, 200)
    block.values[noisy, 0] += np.random.default_rng(0).normal(0, 0.3, noisy.sum())
    assert 1 <= len([hour for hour in raised_hours(block) if hour >= 400]) <= 5


def test_a_signal_added_after_calibration_is_watched():
    block = simulate_site(6, 27)
    block.values[~hours(block, 360, 400), 4] = np.nan
    block.values[hours(block, 500, 2), 4] += 1.5
    assert any(500 <= hour < 501 for hour in raised_hours(block))


def fitted(block, labels=(), **settings):
    return make_detector("events", settings).fit(Training(int(block.times[-1]) + 1, block, tuple(labels)))


def test_a_larger_budget_lowers_the_threshold():
    low, usual, high = (
        fitted(simulate_site(1, 14), false_alarms_per_week=n).facts["threshold"] for n in (0.2, 1, 5)
    )
    assert low > usual > high


def test_confirmed_events_are_left_out():
    block = simulate_site(1, 7)
    clean, periods = fitted(block), [(START + day * DAY, START + day * DAY + 2 * HOUR) for day in range(1, 7)]
    block.values[block.within([Label(*period) for period in periods]), 0] -= 0.5
    confirmed = fitted(block, [Label(*period) for period in periods])
    assert confirmed.arrays["scales"][0, 0] == pytest.approx(clean.arrays["scales"][0, 0], rel=0.2)
    assert fitted(block).arrays["scales"][0, 0] > 5 * clean.arrays["scales"][0, 0]


def with_changes(change, days=range(3, 13, 2)):
    """A fortnight with the same change for two hours on each of these days, and a label for each."""
    block = simulate_site(1, 20)
    labels = [Label(START + day * DAY, START + day * DAY + 2 * HOUR, "false") for day in days]
    block.values[block.within(labels)] += change
    return block[hours(block, 0, 14 * 24)], labels


def peak_and_level(model, change):
    block = simulate_site(1, 20)
    block.values[(event := hours(block, 17 * 24, 2))] += change
    scores = make_detector("events").score(block, model, None)[0]
    onset = np.flatnonzero(event)[:6]
    return scores.score[onset].max(), scores.level[onset].max()


def test_large_flushes_that_are_labelled_lift_nothing():
    block, labels = with_changes([0, 8, 0, 0, 0])
    model = fitted(block, labels)
    assert model.facts == fitted(block).facts
    assert peak_and_level(model, [-0.35, 0, -0.1, 25, 1.2])[1]


def size_for(model, direction, share):
    """The change in this direction whose score is this share of the threshold."""
    low, high = 0.0, 0.6
    for _ in range(8):
        middle = (low + high) / 2
        under = peak_and_level(model, middle * np.array(direction))[0] < share * model.facts["threshold"]
        low, high = (middle, high) if under else (low, middle)
    return high * np.array(direction)


TOC_UP = np.array([0, 0, 0, 0, 1])


def with_small_rises():
    return with_changes(size_for(fitted(with_changes(0)[0]), TOC_UP, 1.3))


def test_small_false_alarms_lift_the_threshold_a_little_and_only_for_changes_like_them():
    block, labels = with_small_rises()
    plain, taught = fitted(block), fitted(block, labels)
    assert 1 < taught.facts["lift"]["threshold"] / plain.facts["threshold"] <= 1.5
    assert "TOC up" in make_detector("events").note(taught)
    alike = size_for(plain, TOC_UP, 1.06)
    assert (peak_and_level(plain, alike)[1], peak_and_level(taught, alike)[1]) == (2, 0)
    for unlike in (size_for(plain, -TOC_UP, 1.06), size_for(plain, [0, 0, 1, 0, 0], 1.06), 2 * alike):
        assert peak_and_level(taught, unlike)[1] == peak_and_level(plain, unlike)[1] == 2


def test_operational_labels_lift_nothing():
    block, labels = with_small_rises()
    assert "lift" not in fitted(block, [replace(label, kind="operational") for label in labels]).facts


def test_many_labels_of_one_episode_count_once():
    block, (label,) = with_changes(size_for(fitted(with_changes(0)[0]), TOC_UP, 1.3), [5])
    assert "lift" not in fitted(block, [replace(label, start=label.start - n) for n in range(9)]).facts


def test_nothing_is_raised_during_calibration():
    block = eventful_site()
    flag = hours(block, 5 * 24 + 21, 6) | hours(block, 7 * 24 + 9, 3)
    gated = replace(
        block,
        values=np.column_stack([block.values, flag]),
        signals=(*block.signals, Signal("cal", role="calibration")),
    )
    assert any(142 <= hour < 143 for hour in raised_hours(block))
    assert not any(141 <= hour < 147 for hour in raised_hours(gated))


def test_it_meets_its_target_on_the_gecco_data(clearwell):
    data = real("gecco/gecco2018_train.csv.gz")
    _, out, _ = clearwell(
        "evaluate", data, "--signals", "Cl,pH,Redox,Leit,Trueb,Cl_2", "--label-column", "EVENT"
    )
    (row,) = table_of(out)
    assert (row["events"], row["data"]) == (51, "real")
    assert row["detected"] >= 46
    assert row["false_alarms_per_site_week"] <= 1
    assert row["median_delay_minutes"] < 10


def test_the_words_are_of_the_whole_change_and_its_end_is_no_event_at_one_minute():
    block = simulate_site(3, 18, MINUTE)
    for start in (370, 395):
        since = (block.times - START) / HOUR - start
        block.values[:] += np.clip(np.minimum(since, 3 - since) / 0.3, 0, 1)[:, None] * [-0.3, 0, 0, 30, 0.9]
    alarms = [alarm for alarm in alarms_of("events", block) if 370 <= (alarm.raised_at - START) / HOUR < 400]
    assert [(alarm.raised_at - START) // HOUR for alarm in alarms] == [370, 395]
    assert {seen["signal"] for seen in alarms[0].evidence} >= {"Chlorine", "Conductivity", "TOC"}
