import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from clearwell.config.editing import SettingsDraft
from clearwell.errors import UsageError

KEYS = ("networks", "north", "sites", "0123", "maintenance")
OLD = "{start: 2025-01-01, end: 2025-01-02}"
PERIOD = {"start": "2025-03-04T08:00+01:00", "end": "2025-03-04T12:00+01:00"}
STYLES = [
    "",
    "# only a comment",
    "---\ntimezone: UTC   # trailing\n\n# at the end\n",
    "networks:\n# between\nwater: well\n",
    "networks: ~  # none yet\n",
    "networks: {}\n",
    "{timezone: UTC, networks: {north: {water: well,}}}\n",
    "networks:\n    south: {}\n    north:   # ours\n        water: well\n\n    # last\nstandard: uk",
    f"networks:\n north:\n  sites:\n   0123:\n    maintenance: [{OLD}]  # one\n",
    f"networks:\n north:\n  sites:\n   '0123':\n    maintenance: [\n      {OLD},  # one\n    ]\n",
    f"networks:\n  north:\n    sites:\n      0123:\n        maintenance:\n"
    f"        - {OLD}  # a - b\n        # more\n      b: {{}}\n",
    "networks:\n  north:\n    sites:\n      0123:\n        maintenance:\n          - start: 2025-01-01\n"
    "            end: 2025-01-02\n            note: |\n              two - lines\n              here\n\n# end\n",
    "networks:\n  south: &usual {water: well}\n  north:\n    <<: *usual\n",
    "networks:\n  north:\n    water: &kind well\n    sites:\n      a:\n        water: *kind\n",
]


def is_within(text, longer):
    letters = iter(longer)
    return all(letter in letters for letter in text)


@pytest.mark.parametrize("text", STYLES)
def test_an_addition_keeps_all_that_was_written_and_can_be_removed(tmp_path, text):
    (path := tmp_path / "clearwell.yaml").write_text(text)
    draft = SettingsDraft(path)
    before = draft.settings().for_site("north", "0123").maintenance
    draft.add(KEYS, [PERIOD], "by ana")
    draft.save()
    assert is_within(text.replace("~", ""), path.read_text())
    written = yaml.load(path.read_text(), yaml.BaseLoader)
    assert written["networks"]["north"]["sites"]["0123"]["maintenance"][len(before) :] == [PERIOD]

    draft.remove(KEYS, len(before))
    assert draft.settings().for_site("north", "0123").maintenance == before
    assert all(line[line.index("#") :] in draft.text for line in text.splitlines() if "#" in line)


@settings(max_examples=30)
@given(
    st.text(min_size=1, max_size=12)
    | st.sampled_from(["null", "no", "1e3", "a: b", "*a", "- a", "a #b", "é\u2028"])
)
def test_any_text_stays_text(tmp_path_factory, text):
    draft = SettingsDraft(tmp_path_factory.getbasetemp() / "absent.yaml")
    draft.add(("files",), [{"match": text, "columns": {f"{text}.": {"unit": text}}}], text)
    assert yaml.safe_load(draft.text) == {"files": [{"match": text, "columns": {f"{text}.": {"unit": text}}}]}


def test_a_list_that_two_sites_share_is_left_alone(tmp_path):
    sites = f"a: {{maintenance: &both [{OLD}]}}, b: {{maintenance: *both}}"
    (path := tmp_path / "clearwell.yaml").write_text(f"networks:\n  north:\n    sites: {{{sites}}}\n")
    for site in "ab":
        with pytest.raises(UsageError, match="by hand"):
            SettingsDraft(path).add(("networks", "north", "sites", site, "maintenance"), [PERIOD])


def test_saving_keeps_line_ends_permissions_and_links_and_never_overwrites_anothers_change(tmp_path):
    (real := tmp_path / "kept.yaml").write_bytes("# Zürich\r\nwater: well\r\n".encode("utf-16"))
    real.chmod(0o640)
    (path := tmp_path / "clearwell.yaml").symlink_to(real)
    first, second = SettingsDraft(path), SettingsDraft(path)
    first.add(KEYS, [PERIOD])
    first.save()
    assert real.read_bytes().startswith("# Zürich\r\nwater: well\r\n\r\nnetworks:\r\n".encode())
    assert path.is_symlink() and real.stat().st_mode & 0o777 == 0o640 and len([*tmp_path.iterdir()]) == 2
    with pytest.raises(UsageError, match="was changed"):
        second.save()


@pytest.mark.parametrize(
    ("remark", "encoding"), [("Łódź", "cp1250"), ("浄水場（１）", "utf-8-sig"), ("浄水場", "cp932")]
)
def test_comments_keep_their_bytes_whatever_their_encoding_is_taken_for(tmp_path, remark, encoding):
    (path := tmp_path / "clearwell.yaml").write_bytes(
        written := f"# {remark}\nwater: well\n".encode(encoding)
    )
    draft = SettingsDraft(path)
    draft.add(KEYS, [PERIOD])
    draft.save()
    assert path.read_bytes().startswith(written) and SettingsDraft(path).settings().networks
