import numpy as np
import pytest
from pydantic import ValidationError

from clearwell.detectors.outburst import training
from clearwell.detectors.protocol import ADVISORY, Training
from clearwell.detectors.registry import make_detector
from clearwell.detectors.storage import save_model
from clearwell.evaluation.outburst.trial import DETECTORS
from clearwell.evaluation.outburst.wells import simulate_well
from clearwell.scoring.attempts import Retraining
from clearwell.scoring.track import tracks_of
from clearwell.scoring.training import train_in_turn
from clearwell.scoring.walk import walk_forward
from clearwell.support.durations import format_time
from clearwell.water.series import Label, Signal, site_of
from tests.detectors.outburst.samples import fortnightly, growth, lab, midnight
from tests.shared_data import load_sites, real

ACTION = growth(280) | growth(840)
TRAINING = Training(midnight(1400), fortnightly(1400, ACTION))
VOTE = make_detector("outburst")


def alarms(block, name="outburst", **settings):
    (walk,) = walk_forward(make_detector(name, settings), [site_of(block)])
    return walk.alarms


@pytest.mark.parametrize("name", DETECTORS)
def test_each_exceedance_is_an_alarm_at_once_with_no_model(name):
    block = lab([(0, "<1"), (1, 11), (2, ">inf"), (3, ">2419.6"), (4, "<20")], unit="MPN/100mL")
    raised = alarms(block, name)
    assert [(alarm.raised_at, alarm.severity) for alarm in raised] == [(t, "alarm") for t in block.times[1:4]]
    assert raised[0].message == "E. coli 11 MPN/100mL, over the limit of 10 MPN/100mL."
    assert "too numerous to count" in raised[1].message
    assert "more than 2419.6" in raised[2].message


def test_an_exceedance_is_its_own_alarm_after_a_resample_was_advised():
    advice, exceedance = alarms(fortnightly(2000, ACTION | growth(1680)))[-2:]
    assert (advice.severity, exceedance.severity) == ("advisory", "alarm")
    assert midnight(1680 - 56) < advice.raised_at < midnight(1680 - 41)
    assert advice.message.startswith("Resample advised. E. coli")
    assert "run-up" in advice.message


@pytest.mark.parametrize("trained", [False, True])
@pytest.mark.parametrize("count", [1, 9])
def test_one_positive_day_advises_nothing_however_often_the_well_is_sampled(trained, count):
    block = lab([(0, count), (0.1, count)] + [(day, "<1") for day in range(1, 100)])
    assert not VOTE.score(block, VOTE.fit(TRAINING) if trained else None, None)[0].level.any()


def test_with_no_model_two_positive_days_advise_a_resample_and_say_why():
    (advice,) = alarms(lab([(0, 1), (30, 1), (200, "<1")]))
    assert advice.severity == "advisory"
    assert "no model yet" in advice.message
    assert not alarms(lab([(0, 1), (90, 1)]))
    assert not alarms(lab([(0, 1), (30, 1)]), warnings=3)


def test_presence_asks_for_a_count_unless_the_limit_is_zero():
    block = lab([(0, "<1"), (7, ">0")])
    assert [(a.severity, "with a count" in a.message) for a in alarms(block)] == [("advisory", True)]
    assert [a.severity for a in alarms(block, limit=0)] == ["alarm"]


def test_more_votes_warn_less():
    block = simulate_well(3).block
    model = VOTE.fit(Training(int(block.times[150]), block[:150]))
    advised = [
        (make_detector("outburst", {"votes": votes}).score(block, model, None)[0].level == ADVISORY).sum()
        for votes in (1, 2, 3)
    ]
    assert advised[0] > advised[1] > advised[2] > 0


def test_the_score_ranks_wells_by_risk():
    model = VOTE.fit(TRAINING)
    endings = [("<1", "<1"), ("<1", 1), (50, "<1"), (4, 7), (4, 50)]
    risks = [VOTE.score(lab([(0, a), (14, b)]), model, None)[0].score[-1] for a, b in endings]
    assert (np.diff(risks) > 0).all()
    assert risks[2] < 1 <= risks[3]


def test_total_coliforms_are_watched_only_on_request():
    signals = [Signal(name, name) for name in ("e_coli", "enterococci", "total_coliform", "ph")]
    assert list(VOTE.channels(signals)) == ["e_coli", "enterococci"]
    assert list(make_detector("outburst", {"organisms": "total_coliform"}).channels(signals)) == [
        "total_coliform"
    ]


@pytest.mark.parametrize(
    "settings", [{"window": "20d"}, {"window": "2000h"}, {"organisms": "ph"}, {"limit": -1}, {"warnings": 1}]
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(ValidationError):
        make_detector("outburst", settings)


def test_settings_shape_the_stored_model():
    model = make_detector("outburst_mve", {"window": "60d", "coefficients": 12}).fit(TRAINING)
    assert model.arrays["mve.shape"].shape == (12, 12)
    assert model.arrays["mve.places"].max() < 60


def test_a_fit_is_the_same_when_nothing_is_remembered():
    first = save_model(VOTE.fit(TRAINING))
    training._memo.clear()
    assert save_model(VOTE.fit(TRAINING)) == first


def test_it_retrains_after_an_exceedance_and_for_age_but_not_for_more_zeros():
    (walk,) = walk_forward(VOTE, [site_of(fortnightly(2600, ACTION))])
    trained = [attempt.point for attempt in walk.attempts if attempt.outcome == "trained"]
    assert trained[0] == midnight(841)
    gaps = np.diff([point for point in trained if point > midnight(1200)]) / 86400
    assert len(gaps) >= 2
    assert (gaps > 250).all()
    assert (gaps < 460).all()


def test_a_clearly_worse_model_is_kept_out_of_service():
    # Two runs of growth with no outburst teach the next ellipsoid to miss the one that has.
    false_starts = {day: count for end in (1120, 1400) for day, count in growth(end).items() if count <= 10}
    (track,) = tracks_of(
        site_of(fortnightly(2400, ACTION | false_starts | growth(2100))), make_detector("outburst_mve")
    )
    first, second = train_in_turn([track], [Retraining(midnight(1000)), Retraining(midnight(2250))])
    assert (first.outcome, second.outcome) == ("trained", "rejected")
    figures = second.model.validation
    assert figures["new"]["missed_windows"] > figures["in_service"]["missed_windows"]
    assert figures["held_out"] and format_time(second.span[1]) < figures["from"]


def creeping(days):
    """A well with two outbursts, whose counts then stay at 4 to 6, and never reach the limit."""
    return fortnightly(days, ACTION | {day: 4 + day % 3 for day in range(1512, days, 14)})


def test_counts_that_creep_up_under_the_limit_are_not_learnt_as_normal(monkeypatch):
    detector = make_detector("outburst_mve")
    (walk,) = walk_forward(detector, [site_of(creeping(2600))])
    assert walk.attempts[-1].outcome == "held" and "counts within the limit" in walk.attempts[-1].watch.drift
    assert walk.column("warned")[-20:].all()
    monkeypatch.setattr(type(detector), "risen", lambda *arguments: "")
    (unguarded,) = walk_forward(detector, [site_of(creeping(2600))])
    assert not unguarded.column("warned")[-20:].any()


def test_nor_by_the_pooled_model_until_a_person_calls_them_harmless():
    pooled = VOTE.fit_pooled(midnight(2000), [fortnightly(2000, ACTION), creeping(2000)])
    assert pooled.facts["wells"] == 1
    harmless = (Label(midnight(1500), midnight(2600), "normal"),)
    (walk,) = walk_forward(make_detector("outburst_mve"), [site_of(creeping(2600), labels=harmless)])
    assert not walk.column("warned")[-20:].any()


def test_a_new_well_uses_the_networks_model_and_is_marked_as_pooled():
    young = lab([(1500, "<1"), (1514, 3), (1528, 6)])
    _, walk = walk_forward(VOTE, [site_of(TRAINING.history, "old"), site_of(young, "young")])
    (advice,) = walk.alarms
    assert "pooled" in advice.message
    pooled = VOTE.fit_pooled(midnight(1600), [TRAINING.history, young])
    assert "pooled" in VOTE.note(pooled)
    assert VOTE.note(VOTE.fit(TRAINING)).startswith("class action")
    assert save_model(VOTE.fit_pooled(midnight(1600), [young, TRAINING.history])) == save_model(pooled)


def test_later_results_change_no_earlier_model_or_score():
    blocks = [simulate_well(seed, years=6).block for seed in (1, 2)]
    cut = blocks[0].times[100]
    whole, early = (
        walk_forward(VOTE, [site_of(block[block.times < end], str(n)) for n, block in enumerate(blocks)])
        for end in (np.inf, cut)
    )
    for long, short in zip(whole, early, strict=True):
        assert short.column("trained").any()
        np.testing.assert_allclose(long.column("score")[: len(short.times)], short.column("score"))


@pytest.mark.parametrize("name", ["outburst_svm", "outburst_mve"])
def test_maine_beaches_train_on_real_counts(name):
    walks = walk_forward(
        make_detector(name, {"limit": 104}), load_sites([real("bacteria/maine_beaches.csv")])
    )
    trained = {w.track.site.name for w in walks if any(a.outcome == "trained" for a in w.attempts)}
    assert {"EEB-01", "WIL-02"} <= trained


def test_canterbury_wells_have_too_few_positives():
    walks = walk_forward(VOTE, load_sites(sorted(real("wells").glob("*.csv"))))
    reasons = [a.reason for walk in walks for a in walk.attempts if a.outcome != "unchanged"]
    assert len({walk.track.site.name for walk in walks}) == 3
    assert all("too few positives" in reason for reason in reasons)
