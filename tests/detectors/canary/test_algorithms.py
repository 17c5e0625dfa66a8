from dataclasses import replace

import numpy as np
import pytest

from clearwell.detectors.canary import events
from clearwell.detectors.canary.algorithms import Algorithm, run
from clearwell.detectors.canary.station import station_of
from clearwell.detectors.precision import precisions
from clearwell.water.series import Block, Signal
from tests.references.canary import lpcf_residual, outliers_needed, plain_canary

PRECISION = 0.01
WATCHED = Signal("a", role="watched", precision=PRECISION)
LPCF = Algorithm("LPCF", 48, 1.15, 0.9, 8, 6, parity=True)


def outcome_of(algorithm, values, signals=None):
    values = np.array(values, dtype=float).reshape(len(values), -1)
    signals = signals or (WATCHED,) * values.shape[1]
    block = Block(np.arange(len(values)) * 60, values, signals, 60)
    columns = [column for column, signal in enumerate(signals) if signal.watched]
    return run(algorithm, station_of(block, columns, {})[0], {})[0]


def troubled(seed, rounded):
    rng = np.random.default_rng(seed)
    values = np.array([7, 500, 1]) + np.cumsum(rng.normal(0, 0.02, (700, 3)), axis=0)
    values[200:230, 0] += 1
    values[300:420, 1] = values[300, 1]
    values[480, 2] = 5000
    values[rng.random(values.shape) < 0.03] = np.nan
    values[550:555] = np.nan
    return values.round(2) if rounded else values


@pytest.mark.parametrize("tau", [0.8, 1.15])
@pytest.mark.parametrize(
    ("method", "order"), [("LPCF", 1), ("LPCF", 7), ("LPCF", 16), ("LPCF", 48), ("MVNN", 0), ("INC", 0)]
)
def test_every_step_equals_a_plain_loop(method, order, tau):
    values = troubled(order, rounded=method != "MVNN")
    found = outcome_of(replace(LPCF, method=method, order=order, outlier_threshold=tau), values)
    probability, status, residuals = plain_canary(values, PRECISION, method, 48, order, tau, 6, 0.9, 8)
    assert {-2, -1, 0, 1, 3} == set(status)
    np.testing.assert_array_equal(found.status, status)
    np.testing.assert_allclose(found.probability, probability, atol=1e-12)
    np.testing.assert_allclose(np.nan_to_num(found.residual), residuals, atol=1e-6, rtol=1e-6)


def test_rounding_does_not_drift_over_ten_million_steps():
    rng = np.random.default_rng(0)
    # No step is an outlier, so the window is always the last 1,440 readings, and is never refilled.
    algorithm, state, level = Algorithm("LPCF", 1440, 1e9, 0.9, 30, 15, order=4), {}, 1e4
    for _ in range(10):
        values = level + np.cumsum(rng.normal(0.001, 0.05, 1_000_000))
        block = Block(np.arange(len(values)), values[:, None], (WATCHED,), 60)
        found, state = run(algorithm, station_of(block, [0], {})[0], state)
        history, level = values[-1441:-1], values[-1]
        exact = lpcf_residual((values[-1441:] - history.mean()) / history.std(ddof=1), 4)
        assert found.residual[-1, 0] == pytest.approx(exact, abs=1e-8)


@pytest.mark.parametrize(
    ("window", "outliers", "lowest", "highest"),
    [(30, 20, 0.951, 0.9785), (15, 10, 0.85, 0.94), (6, 4, 0.657, 0.89)],
)
def test_table_2(window, outliers, lowest, highest):
    assert [outliers_needed(window, threshold) for threshold in (lowest, highest)] == [outliers] * 2
    assert outliers_needed(window, lowest - 0.001) == outliers - 1
    assert outliers_needed(window, highest + 0.001) == outliers + 1


def test_tables_9_and_11():
    assert [outliers_needed(window, 0.9) for window in (8, 15, 20, 30)] == [6, 10, 13, 19]
    assert [outliers_needed(window, 0.9) for window in (6, 8, 12)] == [5, 6, 8]


def test_table_16():
    table = {
        6: (0.8907, 0.6563, 0.3438),
        8: (0.9649, 0.8555, 0.6368),
        12: (0.9969, 0.9808, 0.9271),
        15: (0.9996, 0.9964, 0.9825),
    }
    for window, thresholds in table.items():
        assert [outliers_needed(window, t) for t in thresholds] == [window - 1, window - 2, window - 3]


def test_another_outlier_probability():
    np.testing.assert_allclose(events.event_probabilities(2, 0.2), [0.64, 0.96, 1])


STEP = [1.0] * 60 + [2.0] * 10


def test_a_lasting_step_raises_an_event_that_times_out():
    status = outcome_of(LPCF, STEP + [2.0] * 10).status
    assert status[60:73].tolist() == [0] * 4 + [1] * 7 + [-1, 0]


def test_values_outside_the_valid_range_are_missing():
    assert set(outcome_of(LPCF, STEP, (replace(WATCHED, valid_range=(0, 1.5)),)).status[60:]) == {
        events.NO_DATA
    }


def test_a_value_beyond_a_set_point_is_an_outlier_however_steady():
    assert outcome_of(LPCF, [1.0] * 54, (replace(WATCHED, set_points=(1.5, 9)),)).status[-1] == events.EVENT


def test_a_hardware_alarm_hides_its_signal_only():
    signals = (WATCHED, replace(WATCHED, name="b"), Signal("fault", role="alarm", scope="A", active_value=0))
    active = [1] * 60 + [0] * 10
    assert not outcome_of(LPCF, np.column_stack([STEP, [1] * 70, active]), signals).in_event.any()
    assert outcome_of(LPCF, np.column_stack([[1] * 70, STEP, active]), signals).in_event.any()


def test_calibration_is_not_scored_and_refills_the_history():
    values = np.column_stack([[1.0] * 60 + [2.0] * 70, [0] * 60 + [1] * 50 + [0] * 20])
    found = outcome_of(LPCF, values, (WATCHED, Signal("cal", role="calibration")))
    assert set(found.status[60:110]) == {events.CALIBRATING}
    assert not found.in_event.any()


@pytest.mark.parametrize(
    ("direction", "excused"), [("increases", True), ("both", True), ("decreases", False)]
)
def test_an_operational_change_enters_the_history_unscored(direction, excused):
    pump = Signal("flow", role="operational", precision=0.5, ignore_changes=direction)
    found = outcome_of(LPCF, np.column_stack([STEP, np.array(STEP) * 10]), (WATCHED, pump))
    assert (found.status[60:65] == events.OPERATIONAL).all() == excused
    assert found.in_event.any() != excused


@pytest.mark.parametrize(("method", "combine"), [("CAVE", np.mean), ("CMAX", np.max)])
def test_consensus_combines_what_each_gives_alone(method, combine):
    values, members = troubled(1, True), (LPCF, replace(LPCF, method="MVNN"))
    alone = [outcome_of(member, values).probability for member in members]
    together = outcome_of(replace(LPCF, method=method, inputs=members), values)
    np.testing.assert_allclose(together.probability, combine(alone, axis=0))


def test_set_point_curves():
    signals = (replace(WATCHED, set_points=(1, 4)),)
    values, near = [2.5, 1.1, 1.0, 4.5], Algorithm("SPPB", 0, 20, 0.9, 99)
    np.testing.assert_allclose(outcome_of(near, values, signals).probability, [0, 0.75, 1, 1])
    np.testing.assert_allclose(
        outcome_of(replace(near, method="SPPE"), values, signals).probability[1:], [np.exp(-0.5 / 0.3), 1, 1]
    )


@pytest.mark.parametrize("parity", [True, False])
def test_one_precision_step_is_an_outlier_at_threshold_one_only_for_parity(parity):
    algorithm = replace(LPCF, method="MVNN", outlier_threshold=1.0, parity=parity)
    found = outcome_of(algorithm, [1.0] * 60 + [1.25] * 10, (replace(WATCHED, precision=0.25),))
    assert found.in_event.any() == parity


def test_precision_is_estimated_from_the_past_and_recovers_from_an_odd_reading():
    values = np.tile([7.1, 7.2, 7.2, 7.4], 400)
    values[20] = 7.4004
    estimated = precisions(values[:, None], (Signal("pH"),), {})[0][:, 0]
    assert estimated[[0, 5, 20, -1]] == pytest.approx([0, 0.1, 0.0004, 0.1], rel=0.03)
