import numpy as np
import polars as pl
import pytest
import yaml

from clearwell.detectors.registry import make_detector
from clearwell.evaluation.network import csv_of, simulate_site
from clearwell.evaluation.turbidity.judgement import fit_sigmoid
from clearwell.support.durations import MINUTE
from tests.projects import hours, one_signal, table_of
from tests.shared_data import real


@pytest.mark.parametrize(("centre", "steepness"), [(0.23, 8.98), (11.3, 0.19)])
def test_a_sigmoid_is_recovered(centre, steepness):
    residual = np.random.default_rng(0).exponential(centre, 2000) - centre / 2
    shares = 1 / (1 + np.exp(-steepness * (residual - centre)))
    assert fit_sigmoid(residual, shares) == pytest.approx((centre, steepness), rel=0.01)


def test_export_label_and_learn(clearwell, tmp_path):
    block = one_signal(simulate_site(1, 20, 15 * MINUTE), 1)
    for day, height in enumerate(np.tile([0.3, 0.7, 1.1, 1.5], 4), start=4):
        block.values[hours(block, 24 * day + day, 1)] += height
    (tmp_path / "a.csv").write_text(csv_of(block))
    tune = ("tune", tmp_path / "a.csv", "--detector", "turbidity")
    assert clearwell(*tune, "--export", tmp_path / "blank.csv")[0] == 0
    assert clearwell(*tune, "--export", tmp_path / "blank.csv")[0] == 2
    blank = pl.read_csv(tmp_path / "blank.csv")
    assert (blank.columns, blank["timestamp"][1]) == (
        ["series", "timestamp", "value", "label"],
        "2025-01-01T00:15:00.000Z",
    )

    # Three simulated labellers, who mark rises of over 0.5, 0.9 and 1.3 NTU. One has the older Trainset.
    for number, least in enumerate((0.7, 1.1)):
        blank.with_columns(label=pl.when(pl.col("value") > least).then(pl.lit("event"))).write_csv(
            tmp_path / f"{number}.csv"
        )
    older = blank.with_columns(label=(pl.col("value") > 1.5).cast(int)).rename({"series": "filename"})
    older.write_csv(tmp_path / "2.csv")
    team = ",".join(str(tmp_path / f"{number}.csv") for number in range(3))
    table, settings = clearwell(*tune, "--team", team, "--forecasters", "average,time_of_day,lpcf_bed")[
        1
    ].split("\n# For clearwell.yaml")
    rows, learnt = table_of(table), yaml.safe_load(settings)["detectors"]["turbidity"]
    assert [row["rmse"] for row in rows] == sorted(row["rmse"] for row in rows)
    assert rows[0]["later_rmse"] < 0.02 < rows[0]["preset_rmse"]
    assert make_detector("turbidity", learnt).settings.centre == pytest.approx(0.9, abs=0.1)


def test_evaluate_needs_no_settings(clearwell):
    rows = table_of(clearwell("evaluate", "--detector", "turbidity")[1])
    assert [(row["detected_percent"], row["data"]) for row in rows] == [(100, "simulated")] * 5


def test_fitting_beats_the_preset_on_the_owenmore(clearwell):
    words = (
        "--detector",
        "turbidity",
        "--label-column",
        "Verified_OW_Event_Alarm",
        "--forecasters",
        "time_of_day",
    )
    rows = table_of(clearwell("tune", real("rivers/owenmore_labelled.csv"), *words)[1].split("\n#")[0])
    assert all(row["rmse"] < row["preset_rmse"] for row in rows)
