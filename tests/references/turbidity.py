"""The paper's time-of-day average as a plain pandas loop: the tests' reference, and the benchmark's baseline."""

import numpy as np
import pandas as pd


def plain_event_scores(series, steps):
    """For these steps of a series at 15 minutes: the preset for advisory events, on a window of 28 days at most."""
    scores = []
    for time in series.index[steps]:
        origin = time.normalize() - pd.Timedelta(days=2)
        past = series[origin - pd.Timedelta(days=28) : origin - pd.Timedelta(seconds=1)]
        reach = pd.Timedelta(minutes=90)
        expected = past.between_time((time - reach).time(), (time + reach).time()).mean()
        scores.append(1 / (1 + np.exp(-8.98 * (series[time] - expected - 0.23))))
    return np.array(scores)
