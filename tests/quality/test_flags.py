from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from clearwell.quality.flags import flag_readings
from clearwell.support.durations import DAY, HOUR
from clearwell.water.series import Signal
from tests.references.qartod import by_clearwell, by_ioos_qc
from tests.shared_data import real

PH = Signal("pH", "ph")


def assert_agree(values, usual, jump):
    times = np.arange(len(values)) * 900
    theirs = by_ioos_qc(times, values, usual, jump)
    for name, ours in by_clearwell(times, values, usual, jump).items():
        np.testing.assert_array_equal(ours, theirs[name], err_msg=name)
    return {name for name, flagged in theirs.items() if flagged.any()}


def test_each_test_agrees_with_ioos_qc():
    values = np.random.default_rng(0).standard_t(2, 3000).round(2)
    values[500:540] = 1
    assert len(assert_agree(values, (-9, 9), 5.003)) == 4


@pytest.mark.parametrize(
    ("column", "usual", "jump"),
    [("turb", (0, 100), 20.003), ("ph", (7.9, 8.8), 0.103), ("cond", (300, 600), 30.03)],
)
def test_it_agrees_on_real_data_too(column, usual, jump):
    values = pl.read_csv(
        real("rivers/MainStreet2019.csv"), columns=[column], null_values="NULL", infer_schema_length=None
    )[column]
    assert len(assert_agree(values.drop_nulls().to_numpy(), usual, jump)) >= 3


def flags_of(times, values, signal=PH):
    return flag_readings(signal, np.array(times), np.array(values, dtype=float)).tolist()


def test_readings_across_a_gap_or_at_one_time_say_nothing_of_each_other():
    assert flags_of([0, 900, 1800], [7, 9, 7]) == [1, 3, 3]
    assert flags_of([0, DAY, 2 * DAY], [7, 9, 7]) == [1, 1, 1]
    assert flags_of([0, 0, 1], [7, 7.1, 7.2]) == [1, 1, 1]
    assert flags_of([0, HOUR, 2 * DAY], [7, 7, 7]) == [1, 1, 1]
    assert flags_of(np.arange(26) * HOUR, [7] * 26) == [1] * 24 + [3, 3]


def test_only_what_cannot_be_a_measurement_fails():
    assert flags_of([0, DAY, 2 * DAY], [3, 0, 7]) == [3, 4, 1]
    assert flags_of([0], [3], replace(PH, valid_range=(4, 10))) == [4]
    assert flags_of([0], [0], Signal("Cl2", "chlorine")) == [1]
    assert flags_of([0], [0], Signal("Valve")) == [2]
