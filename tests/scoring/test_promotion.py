"""Forward records, trials, drift and slow changes, on simulated sensors."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from sklearn.metrics import balanced_accuracy_score, brier_score_loss

from clearwell.detectors.events.detector import Events
from clearwell.detectors.protocol import Trial
from clearwell.detectors.registry import make_detector
from clearwell.evaluation.network import simulate_site
from clearwell.scoring.attempts import Retraining
from clearwell.scoring.promotion import compare, skill_of
from clearwell.scoring.track import tracks_of
from clearwell.scoring.training import retrainings_at, train_in_turn
from clearwell.support.durations import DAY, HOUR
from clearwell.water.series import Label, site_of
from tests.projects import START, day, ramped

CHLORINE, TURBIDITY, PH, CONDUCTIVITY, TOC = range(5)
CALM = simulate_site(3, 120, HOUR)
CREEPING = ramped(CALM, 30, 100, {CHLORINE: -0.45, TOC: 1.5})


def attempts_of(block, name="events", labels=(), more=(), **site):
    """Each point's attempt, by its day."""
    (track,) = tracks_of(replace(site_of(block, labels=labels), **site), make_detector(name))
    asked = {
        one.point: one for one in (*retrainings_at(track.retraining_points(), track.checking_points()), *more)
    }
    return {(one.point - START) // DAY: one for one in train_in_turn([track], map(asked.get, sorted(asked)))}


def trained_on(attempts):
    return [number for number, attempt in attempts.items() if attempt.outcome == "trained"]


def changes_in(attempts):
    return attempts[max(attempts)].watch.changes


@pytest.mark.parametrize("forecasts", [False, True])
def test_errors_equal_scikit_learns(forecasts):
    rng = np.random.default_rng(0)
    truth, verdicts = rng.random(200) < 0.2, rng.random(200) if forecasts else rng.integers(0, 2, 200) * 1.0
    trial = Trial(np.arange(200), truth, verdicts, None)
    found = compare("service", trial, trial.times >= 50, verdicts, None, forecasts)
    cases = truth[50:], verdicts[50:]
    expected = brier_score_loss(*cases) if forecasts else 1 - balanced_accuracy_score(*cases)
    assert found.error(found.model) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("record", "skill"),
    [
        ((9, 100, 0.5, 0.1, False), None),
        ((20, 100, 0.47, 0.5, False), "none"),
        ((20, 100, 0.3, 0.1, False), "under naive"),
        ((20, 100, 0.12, 0.1, False), "good"),
        ((20, 100, 0.11, 0.1, True), "none"),
        ((20, 100, 0.09, 0.1, True), "good"),
    ],
)
def test_skill(record, skill):
    assert skill_of(*record) == skill


@pytest.mark.parametrize("name", ["events", "chlorine_decay"])
def test_a_calm_site_keeps_its_schedule_and_each_model_is_judged_only_on_what_it_never_saw(name):
    attempts = attempts_of(CALM, name)
    assert trained_on(attempts)[-5:] == [14, 28, 56, 84, 112] and not changes_in(attempts)
    for earlier, later in pairwise(attempts[number] for number in (14, 28, 56, 84, 112)):
        service, trial = later.comparisons
        assert earlier.span[1] < earlier.point <= service.first_case <= service.last_case < later.point
        assert later.span[1] < later.point - 7 * DAY <= trial.first_case
        assert service.injected and service.before and service.error(service.model) < 0.25


def test_the_week_of_a_trial_changes_nothing_in_the_candidate():
    noisy = replace(CALM, values=CALM.values * np.where(CALM.times[:, None] >= day(49), 1.01, 1))
    models = [attempts_of(block[block.times < day(57)])[56].model for block in (CALM, noisy)]
    assert models[0].facts == models[1].facts
    np.testing.assert_array_equal(*(model.arrays["scales"] for model in models))


@pytest.mark.parametrize("threshold", [500, 0.01], ids=["deaf", "flooding"])
def test_a_candidate_that_does_clearly_worse_is_rejected(monkeypatch, threshold):
    def spoilt(self, training, fit=Events.fit):
        model = fit(self, training)
        return (
            replace(model, facts=model.facts | {"threshold": threshold})
            if training.point == day(49)
            else model
        )

    monkeypatch.setattr(Events, "fit", spoilt)
    attempts = attempts_of(CALM[CALM.times < day(85)])
    assert (attempts[56].outcome, attempts[84].outcome) == ("rejected", "trained")
    assert "on data that it hadn't seen" in attempts[56].reason
    service, _ = attempts[84].comparisons
    assert service.error(service.model) < 0.25


def test_harmless_drift_brings_retraining_forward_once():
    attempts = attempts_of(ramped(CALM, 57, 58, {CHLORINE: 0.4}), "chlorine_decay")
    assert attempts[63].outcome == "checked" and attempts[63].watch.drift.startswith("Chlorine is at 1.2")
    assert trained_on(attempts)[-4:] == [56, 70, 84, 112]
    assert not attempts[77].watch.drift and not changes_in(attempts)


@pytest.mark.parametrize("name", ["events", "chlorine_decay"])
def test_a_slow_contamination_is_found_and_never_trained_on(name):
    attempts = attempts_of(CREEPING, name, more=[Retraining(day(100), forced=True)])
    found = min(change.since for change in changes_in(attempts))
    assert day(40) < found <= day(77) and all(change.until is None for change in changes_in(attempts))
    assert day(max(trained_on(attempts))) < found
    assert [attempts[number].outcome for number in (84, 100, 112)] == ["held"] * 3


@pytest.mark.parametrize("weeks", [2, 8, 24])
@pytest.mark.parametrize("change", [{TOC: 1.2}, {CONDUCTIVITY: 90}, {PH: -0.6}, {TURBIDITY: 0.8}])
def test_however_slowly_it_comes(weeks, change):
    block = ramped(simulate_site(5, 35 + 7 * weeks + 8, 2 * HOUR), 28, 28 + 7 * weeks, change)
    (found,) = changes_found(block)
    assert found.signal == block.signals[next(iter(change))].name


def test_when_it_is_over_its_weeks_are_still_left_out(monkeypatch):
    seen, fit = {}, Events.fit
    monkeypatch.setattr(Events, "fit", lambda self, given: fit(self, seen.setdefault(given.point, given)))
    attempts = attempts_of(ramped(ramped(CALM, 30, 45, {TOC: 1.5}), 66, 67, {TOC: -1.5}))
    (change,) = changes_in(attempts)
    assert (change.until, change.accepted, attempts[112].outcome) == (day(77), False, "trained")
    last = seen[day(105)]
    assert last.history.values[~last.confirmed(), TOC].max() < 2.7 < last.history.values[:, TOC].max()


def changes_found(block, labels=()):
    """The slow changes from weekly checks alone."""
    (track,) = tracks_of(site_of(block, labels=labels), make_detector("events"))
    checks = [Retraining(point, is_check=True) for point in track.checking_points()]
    return list(train_in_turn([track], checks))[-1].watch.changes


SALTY = ramped(CALM, 30, 45, {CONDUCTIVITY: 120})


def on_it(kind, given=60, signal="Conductivity"):
    return Label(day(42), day(given) - 1, kind, day(given), signal)


@pytest.mark.parametrize(
    ("labels", "released"),
    [
        ([on_it("operational")], True),
        ([on_it("real"), on_it("false", 75)], True),
        ([Label(day(34), day(43), "normal")], True),
        ([on_it("real")], False),
        ([on_it("sensor_fault")], False),
        ([on_it("false"), on_it("real", 75)], False),
        ([on_it("operational", signal="TOC")], False),
        ([on_it("operational", signal=None)], False),
        ([Label(day(41.9), day(42.1), "operational")], False),
    ],
)
def test_only_a_harmless_label_on_the_change_itself_has_it_learnt(labels, released):
    given = [Retraining(label.known_from, at_once=True) for label in labels if label.known_from]
    attempts = attempts_of(SALTY, labels=tuple(labels), more=given)
    (change,) = changes_in(attempts)
    assert (change.since, change.accepted, change.until is not None) == (day(42), released, released)
    assert attempts[112].outcome == ("trained" if released else "held")


def test_a_rise_that_goes_on_after_it_is_accepted_is_judged_from_the_accepted_level():
    first, second = changes_found(ramped(SALTY, 45, 120, {CONDUCTIVITY: 250}), (on_it("operational", 48),))
    assert first.accepted and (second.usual, second.until) == (first.latest, None) and second.since <= day(77)


def test_a_harmless_change_hides_no_later_contamination():
    block = ramped(
        ramped(simulate_site(3, 240, 3 * HOUR), 130, 131, {CHLORINE: 0.6}), 190, 230, {CHLORINE: -0.65}
    )
    (change,) = changes_found(block)
    assert change.usual > 1.3 and change.since < day(225)


def test_the_second_years_seasons_raise_nothing_and_hide_nothing():
    block = simulate_site(3, 730, 3 * HOUR)
    block.values[:, TOC] += 0.35 * np.sin(2 * np.pi * (block.times - START) / (365 * DAY))
    assert not [change for change in changes_found(block) if change.since > day(400)]
    for first, last, found_by in ((480, 540, 525), (380, 730, 620)):
        change = changes_found(ramped(block, first, last, {TOC: 1.5}))[-1]
        assert day(first) < change.since <= day(found_by) and change.until is None


def test_a_silent_sensor_ends_no_change_and_stops_training_only_for_a_while():
    values = SALTY.values.copy()
    values[SALTY.times > day(58), CONDUCTIVITY] = np.nan
    attempts = attempts_of(replace(SALTY, values=values))
    (change,) = changes_in(attempts)
    assert (change.until, attempts[84].outcome, attempts[112].outcome) == (None, "held", "trained")


def test_a_rivers_seasons_and_ignored_changes_stop_nothing():
    assert 112 in trained_on(attempts_of(CREEPING, is_drinking_water=False))
    signals = tuple(replace(signal, ignore_changes="decreases") for signal in CALM.signals)
    assert not changes_in(attempts_of(replace(ramped(CALM, 30, 60, {PH: -0.8}), signals=signals)))
