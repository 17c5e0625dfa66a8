"""Retraining, and what happens when it or scoring goes wrong."""

import duckdb
import pytest

from clearwell.detectors.events.detector import Events
from clearwell.detectors.turbidity.detector import Turbidity
from clearwell.errors import UsageError
from clearwell.support.durations import DAY
from clearwell.tasks.finish.actions import submit
from tests.projects import START, Utility, eventful_site

BLOCK = eventful_site(days=17)
STATUSES = "SELECT (epoch(in_service_from) - 1735689600) / 86400, status FROM models ORDER BY in_service_from, status"
SCORES = "SELECT time, score FROM scores WHERE detector = 'events' AND time < '2025-01-11' ORDER BY time"


def broken(*arguments):
    raise FloatingPointError("the matrix is singular")


@pytest.fixture
def utility(tmp_path):
    utility = Utility(tmp_path, only=["events", "turbidity"])
    utility.drop("net/a/1.csv", BLOCK[BLOCK.times < START + 10 * DAY])
    utility.run()
    return utility


def deliver_the_rest(utility):
    utility.drop("net/a/2.csv", BLOCK[BLOCK.times >= START + 10 * DAY])
    return utility.run()


def test_every_version_is_kept_with_its_settings_span_and_figures(utility):
    deliver_the_rest(utility)
    assert utility.rows(STATUSES) == [(2, "retired"), (4, "retired"), (7, "retired"), (14, "active")]
    model = utility.frame("FROM models WHERE status = 'active'").row(0, named=True)
    assert (model["trained_from"].timestamp(), model["trained_through"].timestamp()) == (
        START,
        START + 14 * DAY - 900,
    )
    assert len(model["settings"]) > 2
    assert len(model["validation"]) > 2


def test_a_failed_training_leaves_the_previous_model_in_service_says_why_and_is_tried_again(
    utility, monkeypatch, clearwell
):
    with monkeypatch.context() as patch:
        patch.setattr(Events, "fit", broken)
        (problem,) = deliver_the_rest(utility).problems
    assert "the matrix is singular. The previous model stays in service" in problem
    assert utility.rows(STATUSES)[-2:] == [(7, "active"), (14, "failed")]
    assert utility.one("SELECT epoch(max(time)) FROM scores WHERE detector = 'events'") == BLOCK.times[-1]
    assert "Training failed: FloatingPointError" in clearwell("status", utility.root)[1]
    assert not utility.run().problems
    assert utility.rows(STATUSES)[-2:] == [(14, "active"), (14, "failed")]


def test_a_detector_that_throws_at_one_site_stops_nothing_else(tmp_path, monkeypatch):
    utility, score = Utility(tmp_path, only=["events", "turbidity"]), Turbidity.score
    utility.drop("net/a/1.csv", eventful_site(1))
    utility.drop("net/b/1.csv", eventful_site(2, interval=600))
    scored = "SELECT DISTINCT site, detector FROM scores ORDER BY ALL"
    with monkeypatch.context() as patch:
        patch.setattr(
            Turbidity,
            "score",
            lambda self, block, *rest: (score if block.interval == 900 else broken)(self, block, *rest),
        )
        assert utility.run().problems == [
            "turbidity failed at net/b: FloatingPointError: the matrix is singular"
        ]
    assert utility.rows(scored) == [("a", "events"), ("a", "turbidity"), ("b", "events")]
    assert utility.rows("SELECT site, detector FROM tracks WHERE status = 'failed'") == [("b", "turbidity")]
    assert not utility.run().problems
    assert len(utility.rows(scored)) == 4


def damage(utility, table):
    with duckdb.connect(utility.root / ".clearwell/live.duckdb") as live:
        live.execute(f"UPDATE internal.{table} SET data = data[:100]")


def test_a_damaged_model_is_reported_and_made_again(utility):
    before = utility.rows(STATUSES), utility.rows(SCORES)
    damage(utility, "model_data")
    assert "is damaged" in utility.run().problems[0]
    utility.run()
    assert not utility.run().problems
    assert (utility.rows(STATUSES), utility.rows(SCORES)) == before
    assert utility.one("SELECT bool_and(sha256(data) = sha256) FROM internal.model_data")


def test_a_damaged_checkpoint_is_reported_and_done_without(utility):
    damage(utility, "checkpoints")
    assert "damaged" in deliver_the_rest(utility).problems[0]
    assert not utility.run().problems
    assert utility.one("SELECT epoch(max(time)) FROM scores") == BLOCK.times[-1]


def test_a_forced_retraining_and_a_rollback_count_from_then_on(utility):
    past, oldest = utility.rows(SCORES), utility.one("SELECT arg_min(model_id, in_service_from) FROM models")
    utility.run(force=True)
    assert utility.rows(STATUSES)[-2:] == [(7, "retired"), (10, "active")]
    utility.run(restore=oldest)
    assert utility.one("SELECT model_id FROM models WHERE status = 'active'") == oldest
    deliver_the_rest(utility)
    assert utility.rows(STATUSES)[-1] == (14, "active")
    assert utility.rows(SCORES) == past
    with pytest.raises(UsageError, match="no-such-model"):
        utility.run(restore="no-such-model")


def test_an_operators_label_feeds_retraining_and_leaves_the_past_alone(utility, monkeypatch):
    past, seen, fit = utility.rows(SCORES), [], Events.fit
    monkeypatch.setattr(
        Events, "fit", lambda self, training: seen.append(training.confirmed().sum()) or fit(self, training)
    )
    alarm = utility.one("SELECT min(alarm_id) FROM alarms WHERE detector = 'events' AND day = '2025-01-06'")
    submit(utility.project, "label", [alarm], "day shift", "", "real", None)
    utility.run()
    assert len(seen) == 1
    assert seen[0] > 4
    assert utility.rows(SCORES) == past
