import numpy as np
import polars as pl
import pytest

from clearwell.standalone.canary.configuration import time_format
from tests.references.canary import plain_canary
from tests.shared_data import real

CONFIG = """--- # As CANARY's own editor writes it
canary:
  run mode: BATCH
  control type: INTERNAL
  control messenger: null
timing options:
  dynamic start-stop: off
  date-time format: dd/mm/yyyy HH:MM:SS
  date-time start:  01/02/2024 00:00:00
  date-time stop:   01/02/2024 19:50:00
  data interval: 00:10:00
data sources:
- id: in
  type       : csv
  location   : data\\plant.csv
  enabled    : yes
  timestep options:
    field: "timestep"
signals:
- id: T
  SCADA tag: temp_degF
  evaluation type: WQ
  parameter type: TEMP
  ignore changes: none
  data options:
    precision: 0.1
    units: '^oF'
    valid range: [32, .inf]
- {id: spare, SCADA tag: none, evaluation type: op, composite rules: "@T[0]"}
algorithms:
- id: one
  type: LPCF
  history window: 30
  outlier threshold: 1.0
  event threshold: 0.9
  event timeout: 8
  BED: {window: 6, outlier probability: 0.5}
- {id: two, type: INC, history window: 30, outlier threshold: 1, event threshold: 0.9, event timeout: 8,
    BED: {window: 6}}
- {id: both, type: CMAX, event threshold: 0.9, event timeout: 8, use algorithm inputs: [{id: one}, {id: two}]}
monitoring stations:
- id: ../S
  station id number:
  inputs:
    - id: in
  signals:
    - id: T
  algorithms:
    - id: one
    - id: both
"""
VALUES = (60 + np.random.default_rng(0).normal(0, 0.3, 120) + 5 * (np.arange(120) > 80)).round(1)


@pytest.fixture
def canary(tmp_path, clearwell):
    (tmp_path / "data").mkdir()
    # The dates could be read either way round, and the clock is a little early.
    rows = [
        f"01/02/2024 {max(n * 10 - 1, 0) // 60}:{max(n * 10 - 1, 0) % 60:02},{v},x\n"
        for n, v in enumerate(VALUES)
    ]
    (tmp_path / "data" / "plant.csv").write_text("TimeStep,TEMP_DEGF,Note\n" + "".join(rows))

    def call(old="", new=""):
        assert old in CONFIG
        (tmp_path / "c.yml").write_text(CONFIG.replace(old, new, 1))
        return clearwell("canary", tmp_path / "c.yml", "--out", tmp_path / "out")

    return call


@pytest.mark.parametrize("case", ["lpcf144", "lpcf72", "mvnn144", "sppb", "sppe"])
def test_it_gives_what_canary_gave(case, clearwell, tmp_path):
    expected = pl.read_csv(real(f"canary/{case}.expected.csv.gz"), infer_schema_length=None)
    assert clearwell("canary", real(f"canary/{case}.yml"), "--out", tmp_path)[0] == 0
    found = pl.read_csv(tmp_path / f"B-{case}.csv", infer_schema_length=None)
    assert set(found["status"][: -len(expected)]) == {-2}
    found = found.tail(len(expected))
    assert found.select("time", "status").equals(expected.select("time", "status"))
    for name in set(expected.columns) - {"time", "status"}:
        np.testing.assert_allclose(found[name].fill_null(0), expected[name].fill_null(0), atol=1e-5, rtol=0)


def test_a_configuration_runs_at_full_order_in_the_files_own_units(canary, tmp_path):
    assert canary()[0] == 0
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["_._S-both.csv", "_._S-one.csv"]
    found = pl.read_csv(tmp_path / "out" / "_._S-one.csv")
    _, status, residuals = plain_canary(VALUES[:, None], 0.1, "LPCF", 30, 30, 1.0, 6, 0.9, 8)
    assert found.columns == ["time", "probability", "status", "residual_T"]
    assert found["time"][1] == "2024-02-01T00:10:00Z"
    assert found["status"].to_list() == status.tolist()
    np.testing.assert_allclose(found["residual_T"].fill_null(0), residuals[:, 0], atol=1e-6)


@pytest.mark.parametrize(
    ("old", "new", "status", "words"),
    [
        ("BATCH", "REALTIME", 2, "line 3: `run mode` is REALTIME"),
        ("csv\n", "JDBC\n", 2, "JDBC, which is not supported"),
        ("type: LPCF", "type: JAVA", 2, "JAVA"),
        ("event timeout: 8", "event timeout: 8\n  cluster library file: a.edsc", 2, "cluster library file"),
        ("    - id: T", "    - id: spare", 2, "composite rules"),
        ("    - id: T", "    - id: U", 2, "Choose from: T, spare"),
        ("history window: 30", "history window: many", 2, "`history window` should be a number"),
        ("{id: two}", "{id: both}", 2, "leads back"),
        ("01/02/2024 00", "2024-02-01 00", 2, "doesn't fit"),
        ("plant.csv", "other.csv", 2, "no such file"),
        ("temp_degF", "temp", 1, "has no column temp"),
        ("event timeout: 8", "event timeout: 8\n  fancy: 3", 0, "`fancy` is not supported"),
        ("  inputs:", "  outputs: [{id: in}]\n  inputs:", 0, "`outputs` are not written"),
        ("type: LPCF", "type: MVNN", 0, "one precision step"),
    ],
)
def test_what_it_does_not_support_is_named(canary, old, new, status, words):
    found, _, said = canary(old, new)
    assert (found, words in said) == (status, True), said


def test_date_formats():
    assert time_format("mm/dd/yyyy HH:MM:SS") == "%m/%d/%Y %H:%M:%S"
    assert time_format("MM/dd/yyyy HH:mm:ss") == "%m/%d/%Y %H:%M:%S"
    assert time_format("YYYY-MM-DD HH24:MI:SS") == "%Y-%m-%d %H:%M:%S"
    assert time_format("dd-mmm-yy HH:MM PM") == "%d-%b-%y %I:%M %p"
