import numpy as np
import pytest
from scipy.optimize import approx_fprime

from clearwell.detectors.outburst.labels import classify
from clearwell.detectors.outburst.settings import VoteSettings
from clearwell.detectors.outburst.training import history_at
from clearwell.detectors.registry import make_detector
from clearwell.errors import UsageError
from clearwell.evaluation.findings import Request
from clearwell.evaluation.outburst import neural
from clearwell.evaluation.outburst.demo import demo_files
from clearwell.evaluation.outburst.measures import Tally, tally
from clearwell.evaluation.outburst.pursuit import rebuilding
from clearwell.evaluation.outburst.study import Options, evaluate
from clearwell.evaluation.outburst.trial import Trial
from clearwell.evaluation.outburst.wells import simulate_well
from clearwell.scoring.walk import walk_forward
from clearwell.support.durations import DAY
from clearwell.water.series import site_of
from tests.detectors.outburst.samples import FIRST_DAY, fortnightly, growth, lab, midnight
from tests.shared_data import load_sites

SETTINGS = VoteSettings()
VOTE = make_detector("outburst")


def tallied(counts, warned_days):
    history = history_at(fortnightly(1400, counts), midnight(1400), SETTINGS)
    warned = np.isin(history.record.days - FIRST_DAY, warned_days)
    return tally(history, warned, history.outbursts_with_precursor)


def test_a_worked_example():
    row = tallied(growth(280) | {294: 30, 840: 50}, [238, 252, 266, 560, 574]).row(10, 1000)
    assert (row["outbursts"], row["missed"], row["with_precursor"]) == (2, 1, 1)
    assert (row["with_precursor_missed_percent"], row["days_saved"]) == (0, 42)
    assert (row["false_alarms"], row["resamples"], row["cost"]) == (1, 2, 1020)


def test_warnings_on_the_day_afterwards_or_too_early_save_nothing():
    assert tallied(growth(280), [182, 280, 294]).saved == (0,)


def test_a_warning_that_never_ends_is_false_again_in_each_window():
    found = tallied({}, range(1400))
    assert found.false_alarms == 14
    assert found.days_warned == found.days_watched


def test_the_tail_of_an_outburst_is_no_false_alarm():
    assert tallied({280: 50, 308: 2}, range(280, 398)).false_alarms == 0


def test_simulated_wells_are_shaped_like_table_1():
    wells = [simulate_well(seed) for seed in range(12)]
    assert 12 <= np.mean([np.diff(well.block.times).mean() / DAY for well in wells]) <= 19
    assert max(well.block.values.max() for well in wells) == 120
    assert {e.kind for well in wells for e in well.episodes} == {"growth", "false start", "sudden"}


def test_the_vote_meets_its_targets_on_simulated_wells():
    trial = Trial.of_wells([simulate_well(seed) for seed in range(500, 510)], SETTINGS)
    vote, naive = (sum(trial.tallies(method), Tally()).row(0, 0) for method in ("outburst", "naive"))
    assert 40 < vote["with_precursor"] < vote["outbursts"]
    assert vote["with_precursor_missed_percent"] <= 10
    assert vote["days_saved"] >= 45
    assert vote["false_alarms"] < naive["false_alarms"]


def test_the_networks_jacobian_matches_finite_differences():
    rng = np.random.default_rng(0)
    weights, lags = rng.normal(size=11), rng.normal(size=(6, 3))

    def network(values):
        return neural.Network(values[:8].reshape(2, 4), values[8:])

    expected = approx_fprime(weights, lambda values: network(values).predict(lags))
    np.testing.assert_allclose(network(weights).jacobian(lags), expected, atol=1e-5)


def test_the_network_learns_a_nonlinear_series():
    series = [0.3]
    for _ in range(300):
        series.append(1 - 1.8 * series[-1] ** 2)
    series = np.array(series)
    forecast = neural.best_network(series[:200], 0).highest_forecast(series, 1)
    assert np.mean((forecast[200:-1] - series[201:]) ** 2) < 0.05 * series.var()


def test_the_network_does_not_look_ahead():
    block = simulate_well(1, years=6).block
    whole, early = (
        neural.neural_warnings(history_at(part, int(part.times[-1]) + DAY, SETTINGS), 10, 0)
        for part in (block, block[:100])
    )
    assert early.any()
    assert whole[:100].tolist() == early.tolist()


def test_basis_pursuit_rebuilds_sparse_windows_given_enough_coefficients():
    rng = np.random.default_rng(0)
    windows = np.array([rng.permutation([1, 3, 8] + [0] * 87) for _ in range(10)])
    assert rebuilding(windows, 30, 0)["exact_percent"] == 100
    assert rebuilding(windows, 4, 0)["exact_percent"] == 0


def test_the_command_gives_every_method_for_each_site():
    site = site_of(fortnightly(1400, growth(280) | growth(840) | growth(1260)), "north")
    (table,) = evaluate(Request(make_detector("outburst_svm"), [site]), Options(by_site=True))
    rows = {row["method"]: row for row in table.rows if row["site"] == "north"}
    assert len(rows) == 7
    assert (rows["naive"]["days_saved"], rows["naive_twice"]["days_saved"]) == (70, 56)
    assert (rows["outburst_svm"]["missed"], rows["outburst_svm"]["class"]) == (2, "action")


def test_the_command_sweeps_and_rebuilds():
    sweep, rebuilt = evaluate(Request(VOTE, []), Options(wells=1, sweep=(2, 30), rebuild=(5, 30)))
    few, many = (row for row in sweep.rows if row["method"] == "outburst_mve")
    assert sweep.data == "simulated"
    assert (few["coefficients"], many["coefficients"]) == (2, 30)
    assert few["time_warned_percent"] < many["time_warned_percent"]
    assert rebuilt.rows[0]["exact_percent"] < rebuilt.rows[1]["exact_percent"]


def test_the_command_says_what_is_wrong():
    with pytest.raises(UsageError, match="organisms"):
        evaluate(Request(VOTE, [site_of(lab([(0, 1)], "total_coliform"))]), Options())
    with pytest.raises(UsageError, match="90 coefficients"):
        evaluate(Request(VOTE, []), Options(sweep=(100,)))


def test_the_command_copes_with_one_sample():
    (table,) = evaluate(Request(VOTE, [site_of(lab([(0, "<1")]))]), Options())
    assert {(row["outbursts"], row["days_saved"]) for row in table.rows} == {(0, None)}


@pytest.mark.parametrize("seed", range(3))
def test_the_demo_has_every_class_and_ends_with_one_resample_advised(seed, tmp_path):
    end = midnight(4000 + 50 * seed)
    (file,) = demo_files(seed, end)
    (tmp_path / "lab.csv").write_text(file.text)
    walks = walk_forward(VOTE, load_sites([tmp_path / "lab.csv"]))
    classes = {classify([history_at(walk.track.block(0, end)[0], end, SETTINGS)]).name for walk in walks}
    assert classes == {"zeroes", "non-action", "action"}
    standing = [(w.track.site.name, a.severity) for w in walks for a in w.alarms if a.ended_at is None]
    assert standing == [("Well 1", "advisory")]
    assert any("too numerous" in alarm.message for alarm in walks[2].alarms)
