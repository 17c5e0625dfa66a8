"""`outburst_risk`, in memory."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import roc_auc_score

from clearwell.config.settings import Settings
from clearwell.detectors.registry import make_detector
from clearwell.detectors.risk import rates
from clearwell.detectors.risk.fading import Fading
from clearwell.detectors.risk.features import Features, lacks_rain
from clearwell.detectors.risk.logistic import fit_logistic
from clearwell.detectors.risk.wells import Observed, well_of
from clearwell.evaluation.findings import Request
from clearwell.evaluation.risk.forecasts import Forecasts, wells_by_organism
from clearwell.evaluation.risk.sampling import sampling_rows
from clearwell.evaluation.risk.study import Options, evaluate
from clearwell.scoring.risk.inputs import gauge_for, rain_of
from clearwell.scoring.risk.walk import Risks, score_well
from clearwell.support.durations import DAY, HOUR
from clearwell.water.series import Series, Signal
from tests.beaches import LIMIT, beaches, rain_csv, samples_csv, turbidity_csv
from tests.detectors.outburst.samples import lab, midnight
from tests.projects import START, day, table_of
from tests.shared_data import load_sites, real

RISK = make_detector("outburst_risk", {"limit": LIMIT})
SAMPLES, RAIN = beaches(1, 1500)


def risk_alone(site, name, risk=RISK):
    return risk if name == risk.name else make_detector(name, {"enabled": False})


def forecasts_of(folder, samples=SAMPLES, rain=RAIN):
    files = {
        "lab.csv": samples_csv(samples),
        "cloud.csv": turbidity_csv(samples),
        "gauge.csv": rain_csv(rain),
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    sites = load_sites([folder / "lab.csv", folder / "cloud.csv"]) + load_sites([folder / "gauge.csv"])
    return Forecasts(RISK, wells_by_organism(sites, risk_alone)["enterococci"])


@pytest.fixture(scope="module")
def forecasts(tmp_path_factory):
    return forecasts_of(tmp_path_factory.mktemp("beaches"))


def plain_well(results, limit=10):
    return well_of(lab(results), limit, np.zeros((len(results), 3)), Observed(), Observed())


def test_fading_sums_equal_plain_ones():
    rng = np.random.default_rng(0)
    known_at, values, times = (
        np.sort(rng.integers(0, 9000, 300)) * DAY,
        rng.normal(size=300),
        np.arange(9100) * DAY,
    )
    ages = (times[:, None] - known_at) / DAY
    plain = (np.exp(-np.where(ages >= 0, ages, np.inf) / 2) * values).sum(axis=1)
    np.testing.assert_allclose(Fading(known_at, values, 2).at(times), plain, atol=1e-9)


def test_the_regression_equals_scikit_learns_when_its_prior_is_at_zero():
    rng = np.random.default_rng(0)
    features = rng.normal(size=(500, 4))
    outcomes = features @ [3, -1, 0, 0.5] + rng.logistic(size=500) > 0
    theirs = LogisticRegression(C=1 / 4, fit_intercept=False, tol=1e-10).fit(features, outcomes)
    np.testing.assert_allclose(
        fit_logistic(features, outcomes, np.zeros(4), np.full(4, 4.0), np.zeros(4, bool)),
        theirs.coef_[0],
        atol=1e-5,
    )


def test_a_sparse_well_borrows_its_networks_rate_and_a_run_of_positives_outweighs_that():
    samples = np.full(60, 40.0)
    clean = rates.fit_spread(np.append(np.arange(59) % 5 == 0, 38.0), samples)
    dirty = rates.fit_spread(np.full(60, 12.0), samples)
    records = np.array([0, 1, 5.0]), np.array([2, 20, 5.0])
    new, once, always = rates.expected_rates(clean, *records)
    assert new < 0.02 and once < 0.04 and always > 0.8
    assert 0.2 < rates.expected_rates(dirty, *records)[0] < 0.35


@pytest.mark.parametrize(
    ("result", "limit", "exceeded"),
    [("10", 10, [0]), ("11", 10, [1]), (">0", 10, [1]), (">inf", 10, [1]), ("<1", 0, [0]), ("<1.1", 0, [0]),
     ("1", 0, [1]), ("<10", 10, [0]), ("<100", 10, [])],
)  # fmt: skip
def test_which_results_exceed(result, limit, exceeded):
    assert plain_well([(0, result)], limit).exceeded.tolist() == exceeded


@pytest.mark.parametrize(
    ("settings", "limit"),
    [
        ({}, 10),
        ({"detectors": {"outburst": {"limit": 35}}}, 35),
        ({"detectors": {"outburst": {"limits": {"e_coli": 70}}}, "standard": "us"}, 70),
        ({"water": "well"}, 0),
        ({"water": "bathing", "standard": "us"}, 410),
        ({"limits": {"e_coli": {"max": 200}}}, 200),
        ({"water": "well", "limits": {"e_coli": {"max": 200}}, "detectors": {"outburst": {"limit": 5}}}, 200),
        ({"water": "well", "detectors": {"outburst_risk": {"limit": 5}}}, 5),
    ],
)
def test_whose_limit_it_uses(settings, limit):
    assert (
        Settings(**settings).detector("outburst_risk").settings.limit_for(Signal("e_coli", "e_coli")) == limit
    )


def test_total_coliforms_count_where_they_have_a_limit_and_nothing_else_is_tested():
    coliforms, e_coli = (Signal(name, name) for name in ("total_coliform", "e_coli"))
    tap, unstated = (Settings(water=water).detector("outburst_risk") for water in ("treated", None))
    found = [tap.channels([coliforms]), tap.channels([coliforms, e_coli]), unstated.channels([coliforms])]
    assert list(map(list, found)) == [["total_coliform"], ["e_coli"], []]


def test_a_days_rain_is_known_when_that_day_is_over_at_the_gauge_and_is_never_counted_twice():
    def rain(*times, name="rain"):
        return Series(Signal(name, "rainfall"), np.array(times), np.ones(len(times)))

    # The clocks go forward on 30 March, which is day 88.
    daily = rain_of([rain(day(87), day(88), day(89) - HOUR)], "Europe/London")
    assert daily.known_at.tolist() == [day(88), day(89) - HOUR, day(90) - HOUR]
    hourly = rain(day(1) - HOUR, day(1), day(1) + HOUR)
    both = rain_of([hourly, rain(day(1), day(2), name="total")], "UTC")
    assert both.known_at.tolist() == [*(hourly.times + 1), day(3)]


@pytest.mark.parametrize(
    ("site", "named", "gauges", "found"),
    [("a", "g", "agh", "g"), ("a", None, "ag", "a"), ("a", None, "bg", "g"), ("a", None, "gh", None),
     ("a", "typo", "g", None)],
)  # fmt: skip
def test_whose_rain_counts(site, named, gauges, found):
    assert gauge_for(site, named, set(gauges), {"a", "b"}) == found


def test_it_comes_near_the_true_chances_and_each_input_helps(forecasts):
    later, exceeded = (SAMPLES["day"] > 500).to_numpy(), forecasts.of_samples("exceeded")
    risks, truth = forecasts.risks()[later], SAMPLES["chance"].to_numpy()[later]
    assert np.abs(risks - truth).mean() < 0.05 and abs(risks.mean() - truth.mean()) < 0.015
    best = roc_auc_score(exceeded[later], risks)
    assert best > roc_auc_score(exceeded[later], truth) - 0.03
    for name in ("rain", "turbidity"):
        poorer = forecasts.without(**{name: lambda well: Observed()}).risks()[later]
        assert roc_auc_score(exceeded[later], poorer) < best - 0.01
        assert abs(poorer.mean() - truth.mean()) < 0.02


def test_nothing_from_a_midnight_on_changes_its_score(forecasts, tmp_path):
    later = SAMPLES["day"] >= 700
    samples = SAMPLES.with_columns(result=np.where(later, 800, SAMPLES["result"]))
    other = forecasts_of(
        tmp_path, samples, RAIN.with_columns(mm=np.where(RAIN["day"] >= 700, 90, RAIN["mm"]))
    )
    for whole, altered in zip(*(one.daily(one.timeline) for one in (forecasts, other)), strict=True):
        np.testing.assert_array_equal(np.diff(whole.times), DAY)
        np.testing.assert_allclose(
            *(one.risks[whole.times <= day(700)] for one in (whole, altered)), atol=1e-9
        )
        assert altered.risks[whole.times == day(701)] > whole.risks[whole.times == day(701)]


def test_it_says_what_raised_it_and_a_silent_gauge_is_no_dry_day(forecasts, tmp_path):
    def on(forecasts, number):
        block = forecasts.features.at(5, np.array([day(number)]))
        scores = RISK.score(block, forecasts.timeline[-1][1], None)[0]
        return scores.score[0], RISK.explain(block, scores, 0)

    wet = int(RAIN["mm"].arg_max())
    assert f"Raised by rain ({RAIN['mm'][wet]:.0f} mm yesterday; odds ×" in on(forecasts, wet + 1)[1]
    dry = next(number for number in range(1400, 1500) if not RAIN["mm"][number - 5 : number].sum())
    unknown = on(forecasts_of(tmp_path, rain=RAIN[: dry - 1]), dry)
    assert "Yesterday's rain isn't known" in unknown[1] and "dry weather" in on(forecasts, dry)[1]
    assert unknown[0] > 1.5 * on(forecasts, dry)[0]


def test_an_export_that_stops_in_the_night_is_no_dry_day():
    hours = midnight(0) + HOUR * np.arange(3 * 24 + 2)
    well = replace(plain_well([(0, 1)]), rain=Observed(hours + 1, np.zeros(len(hours))))
    assert lacks_rain(Features([well]).at(0, np.array([midnight(3), midnight(4)]))).tolist() == [False, True]


def test_fresh_positives_never_lower_the_risk_and_a_run_of_them_puts_a_well_first():
    # No positive here is ever followed by another, so the evidence alone would say that one lowers the risk.
    results = [
        [(30 * n, ">0" if (n + well) % 9 == 0 and well < 6 else "<1") for n in range(60)]
        for well in range(12)
    ]
    results[10] += [(1795, ">0")]
    results[11] += [(1791, ">0"), (1793, ">0"), (1795, ">0")]
    forecasts = Forecasts(RISK, [plain_well(own, 0) for own in results])
    found = [
        score_well(RISK, forecasts.features, n, forecasts.timeline, 0, midnight(1796)) for n in range(12)
    ]
    risks = [one.risks[-1] for one in found]
    assert risks[9] < risks[10] < 0.25 < risks[11] == max(risks)
    assert not any("Lowered by its recent" in one.reasons for one in found[10:])


def test_sampling_is_counted_at_equal_effort_from_what_monday_knew():
    # Day 2 is a Monday. The first well always exceeds, and the risk prefers the second.
    wells = [plain_well([(3 + 7 * week, result) for week in range(7)]) for result in (50, 2, "<1")]
    times = np.array([midnight(number) for number in range(4, 60)])
    daily = [Risks(times, np.full(len(times), risk), "") for risk in (0.2, 0.5, 0.1)]
    rows = sampling_rows(wells, daily, 1, 0)
    assert {row["samples"] for row in rows} == {6}
    assert [row["caught"] for row in rows] == [0, 6, 6, 3, 2]


def test_evaluate_and_detect(clearwell, tmp_path):
    (tmp_path / "lab.csv").write_text(samples_csv(SAMPLES.filter(SAMPLES["day"] < 500)))
    (tmp_path / "gauge.csv").write_text(rain_csv(RAIN))
    words = (
        tmp_path / "lab.csv",
        tmp_path / "gauge.csv",
        "--detector",
        "outburst_risk",
        "--set",
        f"limit={LIMIT}",
    )
    status, printed, _ = clearwell("evaluate", *words, "--since", date.fromtimestamp(START + 200 * DAY))
    accuracy, reliability, sampling = map(table_of, printed.split("\n\n"))
    skill = {row["forecast"]: row["brier_skill"] for row in accuracy}
    assert (
        status == 0 and skill["outburst_risk"] > skill["without rain"] + 0.1 and skill["own past rate"] == 0
    )
    assert sum(row["samples"] for row in reliability) == accuracy[0]["samples"]
    assert sampling[0]["caught"] > sampling[-1]["caught"]
    assert "never raises an alarm" in clearwell("detect", *words)[2]


def test_sydneys_beaches():
    sites = load_sites([real("bacteria/sydney_beaches.csv")]) + load_sites([real("bacteria/sydney_rain.csv")])
    risk = make_detector("outburst_risk", {"limit": 104})
    request = Request(risk, sites, detector_at=lambda site, name: risk_alone(site, name, risk))
    rows = {row["forecast"]: row for row in evaluate(request, Options())[0].rows}
    assert rows["outburst_risk"]["auc"] >= 0.79 and rows["outburst_risk"]["brier_skill"] > 0.05
    assert rows["without rain"]["auc"] >= 0.67
