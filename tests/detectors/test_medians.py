import warnings

import numpy as np
import pandas as pd
import pytest

from clearwell.detectors.medians import median_of_last_week, trailing_median
from clearwell.detectors.quantiles import median_of, quantiles_of_rows


def with_ties_and_gaps(seed, shape):
    rng = np.random.default_rng(seed)
    values = rng.integers(-4, 9, shape) / 10
    values[rng.random(shape) < 0.15] = values[..., 200:340] = np.nan
    return values


@pytest.mark.parametrize("share", [0, 0.5])
@pytest.mark.parametrize("width", [1, 2, 5, 9, 10, 16, 17, 96, 900])
def test_the_running_median_equals_pandas(width, share):
    values = with_ties_and_gaps(width, (3, 700))
    expected = pd.DataFrame(values.T).rolling(width, min_periods=int(width * share) + 1).median()
    np.testing.assert_array_equal(trailing_median(values, width, share), expected.T)


@pytest.mark.parametrize(("steps_per_day", "ahead"), [(1, 0), (24, 1), (96, 4), (288, 12)])
def test_the_median_of_last_week_equals_pandas(steps_per_day, ahead):
    values = pd.Series(with_ties_and_gaps(steps_per_day, 1500))
    earlier = pd.concat([values.shift(days * steps_per_day - ahead) for days in range(1, 8)], axis=1)
    found = median_of_last_week(values.to_numpy(), steps_per_day, ahead)
    np.testing.assert_allclose(found, earlier.median(axis=1), atol=1e-15)


@pytest.mark.parametrize("width", [1, 7, 400])
def test_quantiles_equal_numpys(width):
    rows, wanted = with_ties_and_gaps(width, (4, 30, width)), [0, 0.1, 0.5, 0.75, 1]
    rows[2, 5] = np.nan
    with warnings.catch_warnings(action="ignore"):
        np.testing.assert_allclose(
            quantiles_of_rows(rows, wanted), np.nanquantile(rows, wanted, axis=-1), atol=1e-15
        )
    known = rows[~np.isnan(rows)]
    assert [median_of(known[:count]) for count in (1, 6, 7)] == [
        np.median(known[:count]) for count in (1, 6, 7)
    ]
