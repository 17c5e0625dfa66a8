from dataclasses import replace
from functools import cache
from itertools import count
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit
from sklearn.ensemble import HistGradientBoostingClassifier

from clearwell.detectors.ammonia import classical, inputs, jumps, learning, methods, network, tank, trees
from clearwell.detectors.ammonia.augmentation import rounded_like
from clearwell.detectors.ammonia.labels import USUAL_SHARE, faulty_windows, label_steps
from clearwell.detectors.ammonia.learning import logits_of
from clearwell.detectors.protocol import Training
from clearwell.detectors.registry import make_detector
from clearwell.errors import NotEnoughData
from clearwell.evaluation.ammonia.faults import Fault
from clearwell.evaluation.ammonia.plant import simulate_plant
from clearwell.evaluation.metrics import measure
from clearwell.support.durations import DAY, HOUR, MINUTE
from clearwell.water.series import Label, Signal
from tests.detectors.conformance import Conformance
from tests.projects import START, alarms_of, hours, table_of
from tests.shared_data import real

SMALL = {"layers": 2, "units": 12, "epochs": 3, "most_windows": 1000}


@cache
def plant(minutes=5, days=36):
    block, faults = simulate_plant(1, days, minutes * MINUTE)
    return block, tuple(fault.label for fault in faults)


def fitted(labels=None, **settings):
    # Two thirds of the days hold faults enough, and train sooner.
    block = plant()[0][: 24 * 288]
    labels = plant()[1] if labels is None else labels
    return make_detector("ammonia_fault", SMALL | settings).fit(Training(START + 24 * DAY, block, labels))


@cache
def trained(method):
    return fitted(method=method)


@cache
def sound_days():
    """Six days without a fault, which no model was trained on."""
    return simulate_plant(2, 6, 5 * MINUTE, kinds=())[0]


class TestRule(Conformance):
    method = "rule"

    def case(self):
        # With fewer windows, the network learns nothing.
        settings = SMALL | {"method": self.method, "most_windows": 5000 if self.method == "lstm" else 1000}
        return make_detector("ammonia_fault", settings), *plant()


def test_a_trial_tells_a_trained_model_from_the_rule_and_leaves_the_readings_alone():
    block, labels = plant()
    before, detector = block.values.copy(), make_detector("ammonia_fault")
    trial = detector.trial(Training(START + 36 * DAY, block, labels), START + 24 * DAY)
    later = {label.start for label in labels if label.start >= START + 24 * DAY}
    assert len(later) < trial.is_event.sum() and np.array_equal(block.values, before)
    called = trial.verdicts(trained("trees"))
    assert called[trial.is_event].mean() > max(0.85, trial.naive[trial.is_event].mean())
    assert (~trial.is_event).sum() > 10 and called[~trial.is_event].mean() < 0.1


class TestVariance(TestRule):
    method = "variance"


class TestPcaSvm(TestRule):
    method = "pca_svm"


class TestTrees(TestRule):
    method = "trees"


class TestLstm(TestRule):
    method = "lstm"


@pytest.mark.parametrize(("features", "first", "total"), [(15, 18_240, 105_482), (16, 18_480, 105_722)])
def test_table_3(features, first, total):
    weights = network.starting_weights(features, 4, 60, np.random.default_rng(0))
    # The paper's counts leave batch normalisation out.
    counts = [
        sum(
            values.size
            for name, values in weights.items()
            if name in (f"{layer}.kernel", f"{layer}.recurrent", f"{layer}.bias")
        )
        for layer in (0, 1, 2, 3, "softmax")
    ]
    assert (counts, sum(counts)) == ([first, 29_040, 29_040, 29_040, 122], total)


def test_scoring_in_numpy_equals_the_network_that_was_trained():
    model = trained("lstm")
    windows = inputs.windows_in(plant()[0], 12, model.arrays, model.facts["signals"])[0][::50]
    logits = np.asarray(logits_of(model.arrays, windows.sequences(), model.arrays)[0])
    expected = np.exp(logits[:, 1]) / np.exp(logits).sum(axis=1)
    assert np.ptp(expected) > 0.2
    np.testing.assert_allclose(network.score_lstm(model.arrays, windows), expected, atol=1e-4)


def test_the_stored_trees_equal_scikit_learns(monkeypatch):
    boosters, fit = [], HistGradientBoostingClassifier.fit
    monkeypatch.setattr(HistGradientBoostingClassifier, "fit", lambda *given: boosters.append(fit(*given)))
    values = np.random.default_rng(0).normal(size=(600, 5)).astype(np.float32)
    windows, faulty = (
        inputs.Windows(values[:, 0], values, 1, np.arange(600)),
        values[:, 1] * values[:, 2] > 0.2,
    )
    scores = trees.score_trees(trees.fit_trees(windows, faulty, 400, 0), windows)
    corrected = boosters[0].decision_function(values) + logit(USUAL_SHARE) - logit(faulty.mean())
    assert np.ptp(scores) > 0.5
    np.testing.assert_allclose(scores, expit(corrected))


def test_a_sequence_has_a_step_every_quarter_of_an_hour_and_ends_with_its_window():
    model = trained("trees")
    windows = inputs.windows_in(sound_days(), 12, model.arrays, model.facts["signals"])[0]
    np.testing.assert_array_equal(windows.sequences(), windows.cut(windows.inputs)[:, [2, 5, 8, 11]])


def test_made_up_readings_have_the_probes_resolution():
    fine = sound_days()
    coarse = replace(fine, values=fine.values.round(1))
    made_up = replace(fine, values=fine.values + 0.003)
    np.testing.assert_allclose(rounded_like(made_up, coarse).values[:, 0], made_up.values[:, 0].round(1))


def test_a_tank_that_is_run_differently_raises_no_alarm():
    block = replace(sound_days(), values=sound_days().values.copy())
    # From the third day, the air and the oxygen swing far more for the same ammonia.
    aeration = block.values[2 * 288 :, 1:6]
    aeration += 1.5 * (aeration - aeration.mean(axis=0))
    assert not make_detector("ammonia_fault").score(block, trained("trees"), None)[0].level.any()


def offset_days():
    block = replace(sound_days(), values=sound_days().values.copy())
    block.values[hours(block, 100, 8), 0] += 2
    return block


def test_an_offset_is_found_by_its_jump_and_the_alarm_says_so():
    block, detector = offset_days(), make_detector("ammonia_fault")
    # Trees that object to nothing leave the finding to the test for jumps.
    model = replace(trained("trees"), arrays=trained("trees").arrays | {"intercept": np.array(-99.0)})
    scores = detector.score(block, model, None)[0]
    alert = np.flatnonzero(scores.level)
    assert (alert[0], alert[-1], len(alert)) == (101 * 12 - 1, 108 * 12 - 1, 85)
    assert "jumped up by" in detector.explain(block, scores, alert[0])
    assert scores.details["jump"][alert[0]] == pytest.approx(2, abs=0.4)
    state = detector.score(block[: 106 * 12], model, None)[1]
    np.testing.assert_allclose(
        detector.score(block[106 * 12 :], model, state)[0].score, scores.score[106 * 12 :]
    )


@pytest.mark.parametrize(
    ("case", "steps"),
    [
        ("lasting", 144),
        ("undone", 20),
        ("a spike that fades", 1),
        ("to what is implied", 0),
        ("after a fault", 0),
        ("across a gap", 0),
        ("after an outage", 0),
    ],
)
def test_which_jumps_stand(case, steps):
    block = replace(sound_days(), values=np.full_like(sound_days().values, 3))
    ammonia, implied, scores = block.values[:, 0], np.full(len(block), 3.0), np.zeros(len(block))
    ammonia[500 : 520 if case == "undone" else None] += 2
    if case == "to what is implied":
        implied += 2 * (np.arange(len(block)) > 450)
    elif case == "a spike that fades":
        ammonia[500:] = np.maximum(3.8 - 0.45 * np.arange(len(block) - 500), 3)
    elif case == "after a fault":
        scores[480:500] = 0.9
    elif case == "across a gap":
        ammonia[497:500] = np.nan
    elif case == "after an outage":
        ammonia[400:470] = implied[400:470] = np.nan
    standing = jumps.standing_jumps(block, implied, scores, 0.5)
    assert np.flatnonzero(standing).tolist() == list(range(500, 500 + steps))


def test_a_tank_whose_reading_moves_in_large_steps_needs_a_larger_jump():
    block, sound = sound_days(), np.ones(len(sound_days()), np.bool_)
    assert (
        jumps.least_jump(block, sound)
        < 2
        < jumps.least_jump(replace(block, values=block.values // 2 * 2), sound)
    )


@pytest.mark.parametrize(
    ("kind", "size", "first", "last"),
    [("offset", -1.5, 2.5, 2.5), ("gain", 1.5, 6, 6), ("fouling", 0.5, 4, 2)],
)
def test_the_unseen_kinds_of_fault(kind, size, first, last):
    fault = Fault(kind, 0, HOUR, size, 4)
    assert [fault.read(4, time, MINUTE, 0) for time in (0, HOUR)] == pytest.approx([first, last])


def test_preparation_equals_pandas():
    values = np.random.default_rng(0).normal(size=200)
    values[[0, 5, *range(50, 60)]] = np.nan
    series = pd.Series(values)
    np.testing.assert_array_equal(tank.carried_forward(values[:, None], 6)[:, 0], series.ffill(limit=6))
    expected = series.rolling(4).agg(["mean", "max", "min", "var", "std"])
    np.testing.assert_allclose(inputs.rolling_statistics(values, 4), expected)


def test_signals_that_are_nearly_all_missing_are_dropped():
    block = replace(plant()[0], values=plant()[0].values.copy())
    block.values[: int(0.91 * len(block)), 2] = block.values[: int(0.89 * len(block)), 3] = np.nan
    assert {signal.name for signal in block.signals} - set(inputs.usable_signals(block)) == {
        block.signals[2].name
    }


def test_a_window_is_faulty_from_ten_minutes_of_fault():
    faulty = (np.arange(300) >= 100) & (np.arange(300) < 200)
    windows = inputs.Windows(np.zeros(300), np.zeros((300, 1)), 60, np.arange(59, 300))
    assert windows.ends[faulty_windows(windows, faulty, 10)][[0, -1]].tolist() == [109, 249]


def test_the_variance_threshold_is_the_best_of_a_grid():
    rng = np.random.default_rng(0)
    faulty = rng.random(300) < 0.2
    ammonia = (rng.normal(size=(300, 10)) * np.where(faulty, 0.5, 1)[:, None]).ravel()
    windows, variances = (
        inputs.Windows(ammonia, ammonia[:, None], 10, np.arange(9, 3000, 10)),
        ammonia.reshape(-1, 10).var(axis=1),
    )
    called = classical.score_variance(classical.fit_variance(windows, faulty), windows) >= 0.5
    assert classical.f1_score(called, faulty) == max(
        classical.f1_score(variances <= cut, faulty) for cut in variances
    )


def test_it_watches_a_tanks_own_ammonia_and_never_learns_from_a_label_column():
    own, oxygen, influent = (
        Signal("NH4", "ammonia"),
        Signal("DO", "dissolved_oxygen"),
        Signal("Influent NH4", "ammonia"),
    )
    assert tank.tanks_in([oxygen, influent, own, Signal("is_fault")]) == {"NH4": (own, oxygen, influent)}
    assert tank.tanks_in([own, Signal("Cl2", "chlorine")]) == {}


def test_auto_puts_the_best_in_service():
    validation = fitted().validation
    assert validation["f1_by_method"].keys() == {"rule", "variance", "pca_svm", "trees", "lstm"}
    assert validation["f1"] == max(validation["f1_by_method"].values()) > 0.85
    assert validation["labels"] == "given"


def test_without_labels_they_are_rule_made():
    assert fitted((), method="variance").validation["labels"] == "rule-made"


def test_operators_correct_the_rules_labels():
    block = plant()[0]
    labels = [
        Label(START, START + HOUR, "false", START),
        Label(START + DAY, START + DAY + HOUR, "real", START),
    ]
    truth = label_steps(block, labels, hours(block, 0, 5))
    assert (truth.faulty[[0, 30, 100, 290]].tolist(), truth.source) == (
        [0, 1, 0, 1],
        "rule-made, with operators' labels",
    )


def test_without_the_extra_the_others_run_and_it_says_how_to_add_it(monkeypatch):
    network_model = trained("lstm")
    monkeypatch.setattr(methods, "has_lstm", lambda: False)
    model, detector = fitted(), make_detector("ammonia_fault")
    assert "lstm" not in model.validation["f1_by_method"]
    assert "--extra lstm" in detector.note(model)
    assert detector.score(plant()[0], network_model, None)[0].score[-1] >= 0
    with pytest.raises(NotEnoughData, match="extra"):
        fitted(method="lstm")


def test_the_random_search_and_the_time_limit(monkeypatch):
    # Networks of one shape are compiled once, and this clock gains a second each time that it is read.
    monkeypatch.setattr(learning, "_LAYERS", (SMALL["layers"],))
    monkeypatch.setattr(learning, "_UNITS", (SMALL["units"],))
    monkeypatch.setattr(learning, "time", SimpleNamespace(monotonic=count().__next__))
    validation = fitted(method="lstm", search=1, time_limit="10s", seed=3).validation
    assert len({tried["dropout"] for tried in validation["searched"]}) == 2
    assert len(validation["searched"]) == 2
    assert validation["loss"] == min(tried["loss"] for tried in validation["searched"])
    assert "at the time limit" in {tried["stopped"] for tried in validation["searched"]}


@pytest.mark.parametrize("minutes", [1, 15])
def test_with_no_labels_at_all_most_faults_are_found(minutes):
    block, labels = plant(minutes, 21)
    alarms = alarms_of("ammonia_fault", block, **SMALL)
    found = measure([alarm.raised_at for alarm in alarms], labels, 5 * MINUTE, 21 * DAY)
    assert found.detected >= 0.6 * found.events
    assert found.false_alarms_per_week <= 1
    assert "while the tank was aerated" in alarms[0].message


@pytest.mark.parametrize(("level", "alarms"), [(0.1, 0), (5.0, 1)])
def test_flat_ammonia_is_no_fault_when_it_is_near_zero(level, alarms):
    block = plant()[0][:280]
    block = replace(block, values=np.tile(block.values[block.values[:, 5].argmax()], (280, 1)))
    block.values[:, :2] = level, 500
    assert len(alarms_of("ammonia_fault", block)) == alarms


def test_evaluate_gives_table_4_and_even_a_small_lstm_reaches_the_papers_f1_in_simulation(clearwell):
    settings = SMALL | {"epochs": 12, "most_windows": 3000}
    small = [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]
    out = clearwell(
        "evaluate", "--detector", "ammonia_fault", "--minutes", 5, "--days", 90, "--unseen", *small
    )[1]
    rows, unseen = ({row["method"]: row for row in table_of(text)} for text in out.split("\n\n"))
    assert list(rows) == ["rule", "variance", "arima", "pca_svm", "trees", "lstm"]
    assert rows["lstm"]["fault_recall"] >= 0.9
    assert rows["lstm"]["fault_f1"] >= 0.87 > rows["arima"]["fault_f1"]
    assert rows["lstm"]["data"] == "simulated"
    assert rows["trees"]["fault_f1"] >= 0.87
    assert "stuck_recall" not in unseen["trees"]
    assert unseen["trees"]["offset_recall"] > 0.5 > unseen["variance"]["offset_recall"]


def test_the_simulated_plant_is_faulty_about_a_ninth_of_the_time():
    assert 0.09 < plant()[0].within(plant()[1]).mean() < 0.14


def test_the_untouched_boulder_basin_is_quiet(clearwell):
    status, out, _ = clearwell(
        "detect", real("wastewater/boulder_oxygen_control.csv.gz"), "--detector", "ammonia_fault"
    )
    assert status == 0 and len(table_of(out)) <= 1  # In thirteen weeks.
