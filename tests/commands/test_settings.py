import re

import pytest

from clearwell.config.loading import load_settings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("timezon: UTC", ["line 1", "timezon", "Did you mean timezone", "Choose from"]),
        ("timezone: Mars", ["timezone", "Europe/London"]),
        ("detectors:\n  lpfc: {}", ["line 2", "detectors.lpfc", "lpcf"]),
        ("detectors:\n  lpcf:\n    history: 1440", ["line 3", "detectors.lpcf.history", "2d"]),
        ("detectors:\n  chlorine_decay: {kernel: round}", ["kernel", "artanh"]),
        (
            "networks:\n  n:\n    sites:\n      a:\n        signals: {pH: {set_points: [9, 6]}}",
            ["line 5", "lower end first"],
        ),
        ("files:\n  - columns: {x: clorine}", ["line 2", "chlorine"]),
        ("schedule: {nightly: at two}", ["cron"]),
        ("timezone: UTC\ntimezone: UTC", ["line 2", "twice"]),
        ("files: [", ["line"]),
    ],
)
def test_a_bad_setting_is_refused_with_file_key_and_choices(clearwell, tmp_path, text, words):
    (tmp_path / "inbox").mkdir()
    (tmp_path / "clearwell.yaml").write_text(text)
    status, _, said = clearwell("run", tmp_path)
    assert status == 2
    assert all(word in said for word in ["clearwell.yaml", *words]), said
    assert not (tmp_path / "warehouse.duckdb").exists()


def test_init_writes_a_template_whose_examples_are_valid(clearwell, tmp_path):
    assert clearwell("init", tmp_path / "p")[0] == 0
    path = tmp_path / "p" / "clearwell.yaml"
    path.write_text(re.sub(r"^# (?=[a-z_]+:| )", "", path.read_text(), flags=re.MULTILINE), encoding="utf-16")
    settings = load_settings(path)
    assert settings.for_site("north", "reservoir").signal("Cl2", "chlorine", "mg/L").set_points == (0.2, 4)
    assert settings.for_site("north", "other").timezone == "Europe/London"
    assert "No run yet" in clearwell("status", tmp_path / "p")[1]


def test_the_nearest_setting_wins_and_shadows_follow_the_vote(tmp_path):
    text = (
        "detectors: {outburst: {limit: 5, seed: 2}}\nnetworks: {n: {sites: {0123: {detectors: {outburst: "
        "{limit: 104}}}}}}"
    )
    (tmp_path / "c.yaml").write_text(text)
    found = load_settings(tmp_path / "c.yaml").for_site("n", "0123").detector("outburst_svm").settings
    assert (found.limit, found.seed, found.shadow) == (104, 2, True)
