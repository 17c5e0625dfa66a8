import re
from collections import Counter
from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import minimize

from clearwell.detectors.chlorine.kernels import Kernel, KernelName
from clearwell.detectors.chlorine.sphere import fit_sphere
from clearwell.detectors.protocol import Training
from clearwell.detectors.registry import make_detector
from clearwell.evaluation.network import simulate_site
from clearwell.support.durations import DAY, HOUR, MINUTE
from clearwell.water.series import Label
from tests.detectors.conformance import Conformance
from tests.projects import START, alarms_of, hours, one_signal, table_of
from tests.shared_data import BRISTOL_SETTINGS, real

KERNELS = get_args(KernelName)
WINDOWS = arrays(float, (8, 5), elements=st.floats(0.02, 4))


def chlorine(days=14, minutes=15):
    return one_signal(simulate_site(1, days, minutes * MINUTE), 0)


def decaying(half_life=3, minutes=15):
    block = chlorine(minutes=minutes)
    during = hours(block, 250, half_life * 1.2)
    block.values[during, 0] *= 0.5 ** ((block.times[during] - START - 250 * HOUR) / (half_life * HOUR))
    return block


class TestChlorineDecay(Conformance):
    def case(self):
        return make_detector("chlorine_decay"), decaying(), ()


@pytest.mark.parametrize("name", KERNELS)
@given(windows=WINDOWS)
def test_kernels_are_finite_symmetric_and_positive_semi_definite(name, windows):
    kernel = Kernel.suited_to(windows, name, 0.5)
    gram = kernel(windows, windows)
    np.testing.assert_allclose(gram, gram.T)
    np.testing.assert_allclose(np.diag(gram), kernel.diagonal)
    assert np.linalg.eigvalsh(gram).min() > -1e-9


@pytest.mark.parametrize("name", ["normalised", "log_normalised", "artanh", "log_gaussian"])
@given(windows=WINDOWS, one=st.floats(0.1, 10), other=st.floats(0.1, 10))
def test_scale_invariance(name, windows, one, other):
    kernel = Kernel(name, 0.3)
    scaled = kernel(windows * one, windows * (one if name == "log_gaussian" else other))
    np.testing.assert_allclose(scaled, kernel(windows, windows), atol=1e-9)


def test_the_invariance_that_the_gaussians_lack():
    windows = np.array([[1.0, 0.9], [0.8, 0.5]])
    for name, other in (("log_gaussian", 1), ("gaussian", 2), ("box_cox", 2)):
        kernel = Kernel(name, 0.5)
        assert abs(kernel(windows * 2, windows * other) - kernel(windows, windows)).max() > 0.1


def test_kernels_equal_the_papers_formulas():
    x, y = np.array([1.0, 0.8, 0.7]), np.array([0.5, 0.5, 0.2])
    cosine = x @ y / np.sqrt((x @ x) * (y @ y))
    formulas = {
        "normalised": cosine,
        "log_normalised": -np.log(1 - 0.9 * cosine),
        "artanh": np.arctanh(0.9 * cosine),
        "gaussian": np.exp(-np.sum((x - y) ** 2) / 0.02),
        "log_gaussian": np.exp(-np.sum(np.log(x / y) ** 2) / 0.02),
        "box_cox": np.exp(-np.sum((2 * np.sqrt(x) - 2 * np.sqrt(y)) ** 2) / 0.02),
    }
    for name, expected in formulas.items():
        assert Kernel(name, 0.1)(x[None], y[None])[0, 0] == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("name", KERNELS)
def test_the_sphere_solves_the_papers_dual_problem(name):
    windows = np.exp(np.random.default_rng(0).normal(0, 0.05, (40, 6)))
    kernel = Kernel.suited_to(windows, name, 0.5)
    gram = kernel(windows, windows)
    gaps = (kernel.diagonal - gram) / (kernel.diagonal - gram.mean())
    alpha = minimize(
        lambda a: -a @ gaps @ a, np.full(40, 1 / 40), jac=lambda a: -2 * gaps @ a, bounds=[(0, 1 / (0.2 * 40))] * 40,
        constraints={"type": "eq", "fun": lambda a: a.sum() - 1}, tol=1e-12,
    ).x  # fmt: skip
    expected = np.sqrt(alpha @ gram @ alpha - 2 * gram @ alpha + kernel.diagonal)
    np.testing.assert_allclose(fit_sphere(windows, kernel, 0.2).distances(windows), expected, rtol=0.01)


@pytest.mark.parametrize(("half_life", "minutes"), [(2, 15), (6, 15), (3, 1), (3, 5)])
def test_the_alarm_gives_the_half_life_and_the_time_left(half_life, minutes):
    (alarm,) = alarms_of("chlorine_decay", decaying(half_life, minutes))
    reading, _, constant, found, left, _ = map(float, re.findall(r"\d+\.\d+", alarm.message))
    assert found == pytest.approx(half_life, rel=0.25)
    assert left == pytest.approx(np.log(reading / 0.2) / constant, rel=0.1)


def test_rises_nightly_dips_and_single_zeros_raise_nothing():
    block = chlorine(21)
    block.values[:, 0] *= 1 - 0.5 * np.exp(-(((block.times % DAY / HOUR - 4) / 2) ** 2))
    block.values[hours(block, 300, 3)] *= 2
    block.values[1500] = 0
    assert not alarms_of("chlorine_decay", block)


def test_a_low_residual_is_one_alarm_with_no_model():
    block = chlorine(1.5)
    block.values[hours(block, 5, 6) | hours(block, 20, 3)] = 0
    (alarm,) = alarms_of("chlorine_decay", block)
    assert (alarm.severity, alarm.raised_at, alarm.model_id) == ("alarm", START + 6 * HOUR, None)


def test_training_is_capped_and_leaves_confirmed_events_out():
    block, detector = chlorine(), make_detector("chlorine_decay", {"most_windows": 200})
    block.values[hours(block, 100, 5)] *= 0.8
    labels = (Label(START + 100 * HOUR, START + 105 * HOUR),)
    told, untold = (detector.fit(Training(START + 14 * DAY, block, known)) for known in (labels, ()))
    assert told.validation["windows"] == 200
    assert told.arrays["support"].min() > 0.9 > untold.arrays["support"].min()


def test_it_meets_its_target_on_bristol(clearwell):
    files = [real(f"bristol/{number}-wq.csv") for number in ("01", "03", "05")]
    (row,) = table_of(
        clearwell("evaluate", *files, "--config", BRISTOL_SETTINGS, "--detector", "chlorine_decay")[1]
    )
    assert row["detected_percent"] >= 85
    assert row["false_alarms_per_site_week"] <= 1


def test_bristols_real_losses_are_found_without_a_flood(clearwell):
    out = clearwell(
        "detect", real("bristol/07-wq.csv"), "--config", BRISTOL_SETTINGS, "--detector", "chlorine_decay"
    )[1]
    counts = Counter(row["site"] for row in table_of(out))
    assert {"BW3", "BW5", "BW6", "BW7", "BW12_1"} <= counts.keys()
    assert max(counts.values()) <= 10  # In 14 days, with a loss on most nights.


def with_falls(depth, *starts):
    block = chlorine(21)
    for start in starts:
        block.values[hours(block, start, 3)] *= 1 - depth
    return block


def test_a_site_that_loses_its_chlorine_most_nights_has_one_alarm_until_something_else_happens():
    block = with_falls(0.85, *(24 * day + 2 + day % 2 for day in range(8, 21) if day != 14))
    assert len(alarms_of("chlorine_decay", block)) == 1
    block.values[hours(block, 17 * 24 + 18, 3)] *= 0.5
    assert [(a.raised_at - START) // HOUR for a in alarms_of("chlorine_decay", block)][1:] == [17 * 24 + 18]


def test_the_budget_passes_over_more_of_last_weeks_falls_but_never_a_halving_or_a_low_residual():
    starts = (200, 255, 310, 365)

    def count(depth, budget):
        return len(alarms_of("chlorine_decay", with_falls(depth, *starts), false_alarms_per_week=budget))

    assert count(0.42, 7) == count(0.55, 0.5) == count(0.85, 0.01) == len(starts)
    assert count(0.42, 0.05) == 1


def test_a_site_that_is_low_each_night_is_news_when_it_stays_low():
    block = with_falls(0.98, *(24 * day + 2 for day in range(8, 21)))
    block.values[hours(block, 17 * 24 + 2, 99)] = 0
    _, second = alarms_of("chlorine_decay", block)
    assert second.raised_at == START + (17 * 24 + 14) * HOUR and "for 12h or more" in second.message
