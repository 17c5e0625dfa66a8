from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest

from clearwell.detectors.ammonia import classical, inputs, methods, network, tank
from clearwell.detectors.ammonia.labels import faulty_windows, label_steps
from clearwell.detectors.ammonia.learning import logits_of
from clearwell.detectors.protocol import Training
from clearwell.detectors.registry import make_detector
from clearwell.errors import NotEnoughData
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


def fitted(labels=None, block=None, **settings):
    block = plant()[0] if block is None else block
    labels = plant()[1] if labels is None else labels
    return make_detector("ammonia_fault", SMALL | settings).fit(Training(START + 36 * DAY, block, labels))


class TestRule(Conformance):
    method = "rule"

    def case(self):
        return make_detector("ammonia_fault", SMALL | {"method": self.method}), *plant()


class TestVariance(TestRule):
    method = "variance"


class TestPcaSvm(TestRule):
    method = "pca_svm"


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
    model = fitted(method="lstm")
    windows = inputs.windows_in(plant()[0], 12, model.arrays, model.facts["signals"])[0][::50]
    logits = np.asarray(logits_of(model.arrays, windows.cut(windows.inputs), model.arrays)[0])
    expected = np.exp(logits[:, 1]) / np.exp(logits).sum(axis=1)
    assert np.ptp(expected) > 0.2
    np.testing.assert_allclose(network.score_lstm(model.arrays, windows), expected, atol=1e-4)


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
    assert validation["f1_by_method"].keys() == {"rule", "variance", "pca_svm", "lstm"}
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
    trained = fitted(method="lstm")
    monkeypatch.setattr(methods, "has_lstm", lambda: False)
    model, detector = fitted(), make_detector("ammonia_fault")
    assert "lstm" not in model.validation["f1_by_method"]
    assert "--extra lstm" in detector.note(model)
    assert detector.score(plant()[0], trained, None)[0].score[-1] >= 0
    with pytest.raises(NotEnoughData, match="extra"):
        fitted(method="lstm")


def test_the_random_search_and_the_time_limit():
    validation = fitted(
        method="lstm", search=1, epochs=200, most_windows=128, time_limit="1s", seed=3
    ).validation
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
    small = ("--set", "layers=2", "--set", "units=20", "--set", "epochs=10")
    out = clearwell("evaluate", "--detector", "ammonia_fault", "--minutes", 5, "--days", 90, *small)[1]
    rows = {row["method"]: row for row in table_of(out)}
    assert list(rows) == ["rule", "variance", "arima", "pca_svm", "lstm"]
    assert rows["lstm"]["fault_recall"] >= 0.9
    assert rows["lstm"]["fault_f1"] >= 0.87 > rows["arima"]["fault_f1"]
    assert rows["lstm"]["data"] == "simulated"


def test_the_simulated_plant_is_faulty_about_a_ninth_of_the_time():
    assert 0.09 < plant()[0].within(plant()[1]).mean() < 0.14


def test_the_untouched_boulder_basin_is_quiet(clearwell):
    status, out, _ = clearwell(
        "detect", real("wastewater/boulder_oxygen_control.csv.gz"), "--detector", "ammonia_fault"
    )
    assert (status, len(table_of(out))) == (0, 0)
