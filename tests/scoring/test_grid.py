import numpy as np
import pandas as pd
import pytest

from clearwell.detectors.registry import make_detector
from clearwell.scoring.schedule import sensor_points
from clearwell.scoring.track import tracks_of
from clearwell.support.durations import DAY, HOUR
from clearwell.water.series import Series, Signal, Site


def on_grid(times, values, detector="lpcf", **site):
    series = Series(Signal("t", "turbidity"), np.array(times), np.array(values, dtype=float))
    (track,) = tracks_of(Site("a", "sensor", (series,), **site), make_detector(detector))
    return track.block(times[0], track.grid.end_of_step(times[-1]))


@pytest.mark.parametrize("seed", range(3))
def test_readings_on_change_are_held_forward_but_not_across_a_long_gap(seed):
    rng = np.random.default_rng(seed)
    times = np.cumsum(rng.choice([7, 40, 300, 1100, 9000], 400))
    block, read_at = on_grid(times, values := rng.random(400), interval=300)
    readings = pd.DataFrame({"time": times, "value": values})
    expected = pd.merge_asof(pd.DataFrame({"time": block.times}), readings, on="time", tolerance=HOUR - 1)
    np.testing.assert_array_equal(block.values[:, 0], expected["value"])
    assert (read_at <= block.times).all()


def test_a_jittering_clock_loses_no_reading_and_a_missed_one_is_not_made_up():
    times = np.delete(1000 + np.arange(60) * 900 + np.random.default_rng(0).integers(-20, 20, 60), 40)
    block, read_at = on_grid(times, np.arange(59))
    np.testing.assert_array_equal(block.values[:, 0], np.insert(np.arange(59.0), 40, np.nan))
    np.testing.assert_array_equal(np.delete(read_at, 40), times)


def test_a_coarser_grid_keeps_turbiditys_peaks():
    values = np.where(np.arange(100) == 52, 9, 0.1)
    assert np.nanmax(on_grid(np.arange(100) * 60, values, "turbidity", interval=900)[0].values) == 9


def test_retraining_points_are_fixed_in_data_time():
    assert sensor_points([(HOUR, 90 * DAY)]) == [days * DAY for days in (2, 4, 7, 14, 28, 56, 84)]
