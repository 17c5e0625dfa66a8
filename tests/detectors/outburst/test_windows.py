import numpy as np
import pytest
from scipy.fft import dct
from sklearn.svm import SVC

from clearwell.detectors.outburst import energy, mve, svm
from clearwell.detectors.outburst.labels import classify
from clearwell.detectors.outburst.record import record_of
from clearwell.detectors.outburst.settings import WellSettings
from clearwell.detectors.outburst.spectrum import coefficients, random_places
from clearwell.detectors.outburst.training import history_at
from tests.detectors.outburst.samples import FIRST_DAY, fortnightly, growth, lab, midnight

SETTINGS = WellSettings()


def history(block, today):
    return history_at(block, midnight(today), SETTINGS)


@pytest.mark.parametrize(
    ("result", "limit", "count", "exceeded", "undecided"),
    [
        ("<1", 10, 0, False, False),
        ("<0", 10, 0, False, False),
        ("<10", 10, 0, False, False),
        ("<20", 10, 0, False, True),
        (10, 10, 10, False, False),
        (11, 10, 10, True, False),
        (">2419.6", 10, 10, True, False),
        (">10", 10, 10, True, False),
        (">inf", 235, 235, True, False),
        (">200", 235, 200, False, True),
        (">0", 10, 1, False, True),
        (">0", 0, 1, True, False),
        ("<1", 0, 0, False, False),
    ],
)
def test_censored_results(result, limit, count, exceeded, undecided):
    record = record_of(lab([(0, result)]), limit)
    assert (record.counts[0], record.exceeded[0], record.undecided[0]) == (count, exceeded, undecided)


def test_a_window_has_the_days_highest_count_so_far_and_zeros_between():
    record = record_of(lab([(0, 3), (2, 1), (2.1, 5), (2.2, 2), (4, "<1")]), 10)
    assert record.windows(np.arange(5), 4).tolist() == [
        [0, 0, 0, 3],
        [0, 3, 0, 1],
        [0, 3, 0, 5],
        [0, 3, 0, 5],
        [0, 5, 0, 0],
    ]


def test_days_are_the_sites_own():
    results = [(0, 1), (0.25, 1)]
    assert np.ptp(record_of(lab(results), 10).days) == 0
    assert np.ptp(record_of(lab(results, timezone="Pacific/Auckland"), 10).days) == 1


def test_coefficients_are_the_dct_at_seeded_places():
    windows, places = np.random.default_rng(0).poisson(1, (5, 90)), random_places(90, 30, 0)
    assert len(set(places)) == 30
    assert set(places) != set(random_places(90, 30, 1))
    for kept in (places, np.arange(90)):
        np.testing.assert_allclose(
            coefficients(windows, kept), dct(windows, norm="ortho")[:, kept], atol=1e-12
        )


@pytest.mark.parametrize("seed", range(5))
def test_labels_follow_their_definition(seed):
    rng = np.random.default_rng(seed)
    results = [
        (day, rng.choice(["<1", "2", "50", "<20"], p=[0.89, 0.1, 0.006, 0.004])) for day in range(1500)
    ]
    known = history(lab(results), 1500)
    over = [day for day, result in results if result == "50"]
    doubtful = over + [day for day, result in results if result == "<20"]
    for day in range(1500):
        holds = any(day - 90 < other <= day for other in over)
        assert known.contaminated[day] == (not holds and any(day < other <= day + 90 for other in over))
        assert known.clean[day] == (day + 90 < 1500 and not any(day - 90 < d <= day + 90 for d in doubtful))


@pytest.mark.parametrize(
    ("counts", "name", "reason"),
    [
        ({}, "zeroes", "0 of 100 sampled days positive"),
        ({140: "<20"}, "zeroes", "1 undecided"),
        ({700: 60}, "non-action", "too few positives"),
        (dict.fromkeys(range(0, 1400, 70), 1), "non-action", "0 outbursts"),
        (growth(280) | growth(840), "action", "2 outbursts with positive counts beforehand"),
    ],
)
def test_classes(counts, name, reason):
    well = classify([history(fortnightly(1400, counts), 1400)])
    assert well.name == name
    assert reason in well.reason


def test_energy_is_the_sum_of_squares_since_the_last_exceedance():
    record = record_of(lab([(0, 2), (5, 1), (5.1, 3), (12, 1), (13, 99), (14, 2)]), 10)
    assert energy.energy(record, np.array([10, 100])).tolist() == [[4, 5, 13, 10, 0, 4], [4, 5, 13, 14, 0, 4]]


def test_the_pareto_front():
    saved, false = np.array([[10, 0], [30, 0.1], [20, 0.1], [30, 0.2], [60, 0.5], [10, 0]]).T
    assert energy.pareto_front(saved, false).tolist() == [True, True, False, False, True, True]


def test_a_well_with_harmless_counts_gets_a_higher_energy_threshold():
    counts = growth(280) | growth(840)
    quiet, noisy = (
        energy.fit([history(fortnightly(1400, background | counts), 1400)], SETTINGS)
        for background in ({}, dict.fromkeys(range(0, 1400, 14), 2))
    )
    assert quiet["threshold"] < 4 < noisy["threshold"]


def test_the_svm_equals_scikit_learns_with_balanced_classes_on_every_window():
    known = history(fortnightly(1400, growth(280) | growth(840) | {560: 1, 1120: 2}), 1400)
    arrays, rows = svm.fit([known], SETTINGS), np.flatnonzero(known.clean | known.contaminated)
    points = dct(known.record.windows(rows, 90), norm="ortho")[:, arrays["places"]]
    distinct = points.any(axis=1).sum() + 2  # Each class has one row for its windows of zeros.
    plain = SVC(C=distinct / len(rows), gamma=float(arrays["gamma"]), class_weight="balanced")
    expected = plain.fit(points, known.contaminated[rows]).decision_function(points)
    np.testing.assert_allclose(svm.score(arrays, known.record, rows), expected, atol=0.01)


def test_with_only_zeros_for_clean_windows_the_ellipsoid_holds_a_lone_one_and_not_growth():
    arrays = mve.fit([history(fortnightly(1400, {}), 1400)], SETTINGS)
    lone = record_of(lab([(day, int(day == 0)) for day in range(90)]), 10)
    rising = record_of(lab([(0, 1), (14, 2), (28, 4)]), 10)
    assert (mve.score(arrays, lone, np.arange(90)) < arrays["threshold"]).all()
    assert mve.score(arrays, rising, np.array([2])) > arrays["threshold"]


def test_the_ellipsoid_learns_nothing_from_windows_whose_outcome_is_unknown():
    known = history(fortnightly(1400, {140: 3, 1330: 9}), 1400)
    assert (known.clean_days() - FIRST_DAY).tolist() == list(range(140, 230))
    assert mve.clean_windows([known], SETTINGS).max() == 3
