"""The suite that every detector passes. A detector's tests subclass `Conformance` and give it a case."""

from dataclasses import fields, replace
from itertools import pairwise

import numpy as np
import pytest

from clearwell.detectors.protocol import Training
from clearwell.detectors.storage import load_model, pack, save_model, unpack
from clearwell.errors import NotEnoughData
from clearwell.scoring.track import tracks_of
from clearwell.scoring.walk import ModelInService, score_track, walk_forward
from clearwell.support.durations import midnight_before
from clearwell.water.series import site_of


def table(scores):
    columns = {f.name: getattr(scores, f.name) for f in fields(scores) if f.name != "details"}
    columns["threshold"] = np.broadcast_to(scores.threshold, scores.score.shape)
    return {name: value for name, value in (columns | scores.details).items() if value is not None}


def assert_same(actual, expected):
    assert actual.keys() == expected.keys()
    for name, column in expected.items():
        if column.dtype.kind == "f":
            tolerance = 1e-4 if column.dtype == np.float32 else Conformance.tolerance
            np.testing.assert_allclose(actual[name], column, rtol=tolerance, atol=tolerance, err_msg=name)
        else:
            np.testing.assert_array_equal(actual[name], column, err_msg=name)


class Conformance:
    """`case()` returns (detector, block, labels).

    The block has the signals of one channel. Its first half trains, and its second half must raise an alarm.
    """

    tolerance = 1e-7

    def case(self):
        raise NotImplementedError

    @pytest.fixture(scope="class")
    @classmethod
    def fitted(cls):
        detector, block, labels = cls().case()
        history = block[: len(block) // 2]
        training = Training(int(block.times[len(history)]), history, tuple(labels))
        return detector, block, training, detector.fit(training) if detector.trains else None

    def test_it_applies_to_its_case_and_not_to_a_site_without_signals(self, fitted):
        detector, block, _, _ = fitted
        assert list(detector.channels(block.signals).values()) == [block.signals]
        assert detector.channels(()) == {}

    def test_settings_survive_being_written_down(self, fitted):
        settings = fitted[0].settings
        assert type(settings).model_validate(settings.model_dump(mode="json")) == settings

    def test_later_data_changes_no_earlier_score(self, fitted):
        detector, block, _, model = fitted
        cut = len(block) * 3 // 4
        altered = replace(block, values=np.concatenate([block.values[:cut], block.values[cut:] * 3 + 1]))
        whole, other = (table(detector.score(b, model, None)[0]) for b in (block, altered))
        assert_same({k: v[:cut] for k, v in other.items()}, {k: v[:cut] for k, v in whole.items()})

    @pytest.mark.parametrize("gaps", [False, True])
    def test_split_input_with_stored_states_equals_whole_input(self, fitted, gaps):
        detector, block, _, model = fitted
        rng = np.random.default_rng(1)
        if gaps and block.interval:
            values = np.where(rng.random(block.values.shape) < 0.05, np.nan, block.values)
            values[len(block) // 3 : len(block) // 2] = np.nan
            block = replace(block, values=values)
        elif gaps:
            block = block[rng.random(len(block)) < 0.6]
        whole = table(detector.score(block, model, None)[0])
        state, parts = None, []
        for start, stop in pairwise(sorted({0, 1, 2, *rng.integers(3, len(block), 9), len(block)})):
            scores, state = detector.score(block[start:stop], model, state)
            state = unpack(pack(state, None))[0]
            parts.append(table(scores))
        assert_same({name: np.concatenate([part[name] for part in parts]) for name in whole}, whole)

    def test_scoring_leaves_its_arguments_alone(self, fitted):
        detector, block, _, model = fitted
        _, state = detector.score(block[: len(block) // 2], model, None)
        before = pack(state, None), block.values.tobytes()
        detector.score(block[len(block) // 2 :], model, state)
        assert (pack(state, None), block.values.tobytes()) == before

    def test_a_model_can_come_into_service_midway(self, fitted):
        detector, block, training, model = fitted
        half = len(training.history)
        _, state = detector.score(block[:half], None, None)
        assert detector.score(block[half:], model, state)[0].score.shape == (len(block) - half,)

    def test_a_stored_model_and_a_second_fit_give_the_same_scores(self, fitted):
        detector, block, training, model = fitted
        again = load_model(save_model(detector.fit(training))) if model else None
        assert_same(
            table(detector.score(block, again, None)[0]), table(detector.score(block, model, None)[0])
        )

    def test_its_model_can_be_tried_on_later_cases(self, fitted):
        detector, block, training, model = fitted
        if detector.trains:
            end = int(block.times[-1]) + 1
            trial = detector.trial(replace(training, point=end, history=block), training.point)
            assert training.point <= trial.times.min() <= trial.times.max() < end
            called = trial.verdicts(model)
            assert called[trial.is_event].mean() > called[~trial.is_event].mean()

    def test_empty_input(self, fitted):
        detector, block, _, model = fitted
        scores, _ = detector.score(block[:0], model, None)
        assert len(scores.score) == len(scores.level) == 0
        if detector.trains:
            with pytest.raises(NotEnoughData):
                detector.fit(Training(int(block.times[0]), block[:0]))

    def test_missing_input_raises_no_alarm(self, fitted):
        detector, block, _, model = fitted
        missing = replace(block, values=np.full_like(block.values, np.nan)) if block.interval else block[:0]
        assert not detector.score(missing, model, None)[0].level.any()

    def test_constant_input_gives_no_infinite_score(self, fitted):
        detector, block, _, _ = fitted
        constant = replace(
            block, values=np.broadcast_to(np.nanmedian(block.values, axis=0), block.values.shape).copy()
        )
        walks = walk_forward(detector, [site_of(constant)])
        assert walks
        assert not any(np.isinf(walk.column("score")).any() for walk in walks)

    def test_alarms_explain_themselves_and_resume_from_a_checkpoint(self, fitted):
        detector, block, training, model = fitted
        (track,) = tracks_of(site_of(block), detector)
        services = [ModelInService(midnight_before(training.point), "model", model)] if model else []
        whole = score_track(track, services)
        assert whole.alarms
        assert all(len(alarm.message) > 20 and alarm.signals for alarm in whole.alarms)
        time = midnight_before(whole.alarms[-1].raised_at)
        (checkpoint,) = score_track(track, services, save_at={time}).checkpoints
        resumed = score_track(track, services, resume=checkpoint).alarms

        def summary(alarms):
            return [
                (a.raised_at, a.ended_at, a.level, a.signals, a.message)
                for a in alarms
                if a.raised_at >= time
            ]

        assert summary(resumed) == summary(whole.alarms)
