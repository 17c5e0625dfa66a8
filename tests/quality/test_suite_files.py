"""Analysts' suites: what is refused in a file, and what an expectation sees."""

import io
import json

import pytest

from clearwell.quality.analysts.files import read_suites
from clearwell.quality.engine import library, validator
from clearwell.readers.options import ReadOptions
from clearwell.readers.tidy import read_data, read_pieces
from clearwell.support.spools import Scratch
from clearwell.tasks.ingest.own_suites import verdicts_on

BETWEEN = "expect_column_values_to_be_between"
FILE = b"""Time,Chlorine,Total chlorine,Turbidity
2025-01-01 00:00,0.8,0.9,0.2
2025-01-01 01:00,0.05,0.9,3
2025-01-01 02:00,0.06,0.01,0.2
2025-01-01 03:00,0.8,,0.2
"""


def suite_from(folder, written):
    (folder / "expectations").mkdir()
    text = written if isinstance(written, str) else json.dumps(written)
    (folder / "expectations/s.json").write_text(text)
    (suite,) = read_suites(folder / "expectations", lambda network, site: site)
    return suite


def one(type=BETWEEN, **kwargs):
    return {"expectations": [{"type": type, "kwargs": kwargs}]}


def low_chlorine(**more):
    return one(column="chlorine", min_value=0.1, **more)


def verdicts_of(suite, *files):
    tidies = [read_pieces(io.BytesIO(data), "x.csv", ReadOptions(), "a", {}, Scratch()) for data in files]
    return list(verdicts_on(dict(enumerate(tidies)), [suite], []))


UNUSABLE = {
    "not JSON": ('{"expectations": [\n{]', "line 2, column 2"),
    "no suite": ([], 'list of "expectations"'),
    "no type": ({"expectations": [3]}, 'expectation 1, is not being used: it needs a "type"'),
    "a slip": (one("expect_column_values_to_be_betwen", column="ph"), f"Did you mean {BETWEEN}?"),
    "no column": (one(min_value=1), "column: field required"),
    "no bounds": (one(column="ph"), "Correct it under kwargs"),
    "a stray argument": (low_chlorine(minimum=1), "minimum"),
    "an action": (low_chlorine() | {"meta": {"action": "drop"}}, "'drop'"),
    "a parameter": (one(column="ph", min_value={"$PARAMETER": "low"}), "$PARAMETER"),
    "SQL": (one("unexpected_rows_expectation", unexpected_rows_query="SELECT 1"), "not an expectation"),
    "a schema, which can have links": (
        one("expect_column_values_to_match_json_schema", column="sample", json_schema={}),
        "not an expectation",
    ),
    "code": (low_chlorine(row_condition="value.abs() > 0", condition_parser="pandas"), "run as code"),
    "code within a condition": (
        low_chlorine(
            row_condition={
                "type": "or",
                "conditions": [{"type": "pass_through", "pass_through_filter": "@x"}],
            }
        ),
        "run as code",
    ),
    "text for a number": (low_chlorine(row_condition='value > "high"'), "Give it a number"),
}


@pytest.mark.parametrize(("written", "words"), UNUSABLE.values(), ids=UNUSABLE)
def test_what_cannot_be_used_is_named(tmp_path, written, words):
    suite = suite_from(tmp_path, written)
    (fault,) = suite.faults
    assert not suite.rules and fault.startswith("expectations/s.json") and words in fault


JUDGED = {
    "a parameter": (low_chlorine(), (False, 4, 2)),
    "a signal": (one(column="total Chlorine", min_value=0.1), (False, 3, 1)),
    "mostly, met": (low_chlorine(mostly=0.5), (True, 4, 2)),
    "mostly, not met": (low_chlorine(mostly=0.6), (False, 4, 2)),
    "a condition on another parameter": (low_chlorine(row_condition='col("turbidity")<1'), (False, 3, 1)),
    "no nulls from other rows": (one("expect_column_values_to_not_be_null", column="chlorine"), (True, 4, 0)),
    "a pair": (
        one("expect_column_pair_values_a_to_be_greater_than_b", column_A="total_chlorine", column_B="chlorine"),
        (False, 3, 1),
    ),
    "times": (one(column="time", min_value="2025-01-01T00:30:00"), (False, 11, 3)),
    "among rows": (one("expect_column_values_to_be_unique", column="chlorine"), (False, 4, 2)),
    "a mean": (one("expect_column_mean_to_be_between", column="chlorine", min_value=0.5), (False, 4, None)),
    "a count": (one("expect_table_row_count_to_equal", value=11), (True, 11, 0)),
    "a column that is there": (one("expect_column_to_exist", column="turbidity"), (True, 11, 0)),
    "a column that must be": (one("expect_column_to_exist", column="ph"), (False, 11, None)),
    "a column that isn't there": (one(column="ph", min_value=6), None),
}  # fmt: skip


@pytest.mark.parametrize(("written", "expected"), JUDGED.values(), ids=JUDGED)
def test_each_load_of_a_batch_is_judged_by_itself(tmp_path, written, expected):
    verdicts = verdicts_of(suite_from(tmp_path, written), FILE, FILE)
    assert not [verdict.fault for verdict in verdicts if verdict.fault]
    found = [
        tuple(verdict.result[name] for name in ("success", "checked", "unexpected")) for verdict in verdicts
    ]
    assert found == [expected] * 2 * bool(expected)


def test_conditions_choose_the_rows_that_great_expectations_would(tmp_path):
    gx = library()
    from great_expectations.expectations.row_conditions import Column

    conditions = [
        (Column("signal") == "Chlorine") & (Column("value") < 0.5) | (Column("value") >= 3),
        Column("parameter").is_in(["turbidity", "chlorine"]) & Column("censored").is_null(),
        Column("sample").is_not_in(["x"]) & (Column("censored") != "<"),
        Column("signal") != Column("parameter"),
    ]
    expectations = [
        gx.expectations.ExpectColumnValuesToBeBetween(column="value", min_value=0.1, row_condition=condition)
        for condition in conditions
    ]
    with validator() as validate:
        rows = read_data(FILE, "x.csv", ReadOptions(), "a", {}).rows
        theirs = [one.result for one in validate(rows, "s", expectations)]
        written = gx.ExpectationSuite(name="s", expectations=expectations).to_json_dict()
    ours = [verdict.result for verdict in verdicts_of(suite_from(tmp_path, written), FILE)]
    assert [(one["checked"], one["unexpected"]) for one in ours] == [
        (one["element_count"], one["unexpected_count"]) for one in theirs
    ]


def test_an_expectation_that_raises_fails_and_quarantines_nothing(tmp_path):
    written = one(column="signal", min_value=1) | {"meta": {"action": "quarantine"}}
    (verdict,) = verdicts_of(suite_from(tmp_path, written), FILE)
    assert "expectation 1, could not be run" in verdict.fault and "Traceback" not in verdict.fault
    assert not verdict.result["success"] and not verdict.reason
