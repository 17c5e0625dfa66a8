import gzip

import pytest

from clearwell.console.preview import IGNORED, LOADED, OPERATIONAL, paths_matching, patterns_for
from clearwell.evaluation.network import csv_of, simulate_site
from tests.console.operators import SETTINGS, Operator, words_in
from tests.projects import Utility

EXPORT = "Zeit;AIT_204;Trübung (NTU);Batt;Spare\n" + "".join(
    f"0{day}/02/2025 0{hour}:00;810;0,{hour + 1};12,1;7\n" for day in (1, 2) for hour in (0, 1, 2)
)
CHOICES = {
    "date_order": "dmy",
    "heading": ["AIT_204", "Batt", "Spare"],
    "meaning": ["chlorine", OPERATIONAL, IGNORED],
    "unit": ["µg/L", "", ""],
}
PLAIN = "Time,Chlorine\n2025-01-01 00:00,0.8\n2025-01-01 00:15,0.7\n"


def files_in(folder):
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


@pytest.fixture
def utility(tmp_path):
    utility = Utility(tmp_path / "water")
    utility.project.settings_file.write_text(SETTINGS)
    return utility


def test_a_refused_export_is_mended_from_lists_and_a_run_reads_it_as_was_shown(utility, operator):
    preview = operator.upload(EXPORT.encode("cp1252"), "export 2025-02-02.csv")
    assert "It would be refused" in words_in(preview.text) and "day first or month first" in preview.text
    assert "It would be refused" in operator.choose(preview, "load").text
    assert "not watched: AIT_204, Batt, Spare" in operator.choose(preview, "try", date_order="dmy").text
    shown = words_in(operator.choose(preview, "try", **CHOICES).text)
    assert "18 values at new From 1 Feb 2025 00:00 EST to 2 Feb 2025 02:00 EST" in shown
    assert "6, from 0.81 to 0.81 mg/L" in shown and "Not recognised" not in shown
    assert files_in(utility.project.inbox) == [] and utility.project.settings_file.read_text() == SETTINGS

    assert "A run is starting" in operator.choose(preview, "load", **CHOICES).text
    assert files_in(utility.project.inbox) == ["north/new/export 2025-02-02.csv"]
    assert files_in(utility.project.private / "uploads") == []
    saved = iter(utility.project.settings_file.read_text().splitlines())
    assert all(line in saved for line in SETTINGS.splitlines())
    # The next day's export needs no choices.
    utility.drop(
        "north/new/export 2025-02-03.csv", EXPORT.replace("01/02", "03/02").replace("02/02", "04/02")
    )
    (utility.project.inbox / "north/new/export 2025-02-02.csv").touch()
    assert not utility.run().problems
    assert utility.rows(
        "SELECT signal, parameter, count(*), max(value) FROM readings GROUP BY ALL ORDER BY 1"
    ) == [
        ("AIT_204", "chlorine", 12, 0.81),
        ("Batt", None, 12, 12.1),
        ("Trübung", "turbidity", 12, 0.3),
    ]
    assert not utility.one("SELECT blind_spot FROM coverage WHERE signal = 'Batt'")


def test_a_file_in_the_inbox_is_mended_and_a_new_unit_keeps_its_columns_parameter(utility, operator):
    utility.configure(files=[{"match": "*.csv", "columns": {"AIT_204": "chlorine"}}])
    utility.drop("north/a/x.csv", EXPORT.replace("AIT_204", "AIT_204 (mg/L)"))
    assert utility.load().problems and "Mend it" in operator.sees("/data")
    preview = operator.get("/data/read?path=north/a/x.csv")
    mistake = operator.choose(preview, "load", date_order="dmy", timezone="Mars/Olympus")
    assert "is not a time zone" in mistake.text and "dmy" not in utility.project.settings_file.read_text()
    operator.choose(preview, "load", date_order="dmy", heading="AIT_204 (mg/L)", unit="µg/L")
    assert not utility.load().problems
    assert utility.one("SELECT max(value) FROM readings WHERE parameter = 'chlorine'") == 0.81
    assert operator.get("/data/read?path=../clearwell.yaml").status_code == 404


def test_leaving_a_column_out_is_confirmed_shown_and_undone(utility, operator):
    def coverage():
        utility.load()
        return dict(utility.rows("SELECT signal, detail FROM coverage"))

    utility.drop("north/a/x.csv", PLAIN.replace("\n", ",1\n").replace("Chlorine,1", "Chlorine,AIT_9"))
    utility.load()
    columns, preview = {"heading": ["Chlorine", "AIT_9"]}, operator.get("/data/read?path=north/a/x.csv")
    operator.choose(preview, "load", meaning=[IGNORED, OPERATIONAL], **columns)
    assert utility.project.settings_file.read_text() == SETTINGS
    asked = operator.confirm(preview, meaning=[IGNORED, OPERATIONAL], **columns)
    assert "Nothing will watch Chlorine" in asked and "north/a/x.csv will be read again" in asked
    assert list(coverage()) == ["AIT_9"]

    shown = operator.sees("/data/read?path=north/a/x.csv")
    assert (
        "by the settings: Chlorine" in shown
        and "Kept, not watched" in shown
        and "Not recognised" not in shown
    )
    operator.confirm(preview, meaning=[LOADED, "turbidity"], **columns)
    assert len(found := coverage()) == 2 and "role" not in str(found)
    assert utility.project.settings().for_site("north", "a").signal("AIT_9", "turbidity", "").watched


def test_one_wells_name_is_never_given_to_anothers_file(utility, operator):
    results = "Date,E. coli\n2025-01-09,12\n"
    preview = operator.upload(results, "well_1.csv", site="")
    operator.choose(preview, "load", site="Well 1", match="north/well*.csv")
    assert "which site it is from" in operator.upload(results, "well_2.csv", site="").text
    assert utility.project.settings().file_rule("north/well_1.csv").site == "Well 1"


def test_the_preview_warns_of_readings_that_differ_and_of_a_misspelt_site(utility, operator):
    utility.drop("north/works/a.csv", works := simulate_site(1, 1, 900)[:30])
    utility.load()
    works.values[:20, 0] += 0.1
    preview = operator.upload(csv_of(works), "more a.csv", site="works")
    shown = words_in(operator.choose(preview, "try", timezone="UTC").text)
    assert "20 readings would differ" in shown and "Stored already: 130 values" in shown
    assert "You already have north/works" in operator.upload(PLAIN, network="North", site="Works").text


def test_an_upload_never_replaces_a_file(utility, operator):
    first = utility.drop("north/new/export.csv.gz", gzip.compress(PLAIN.encode()))
    held = first.read_bytes()
    for content in (held, gzip.compress(PLAIN.replace("01-01", "01-02").encode())):
        operator.choose(operator.upload(content, "export.csv.gz"), "load")
    assert files_in(utility.project.inbox) == ["north/new/export-2.csv.gz", "north/new/export.csv.gz"]
    assert first.read_bytes() == held


@pytest.mark.parametrize(
    ("given", "lands_at"),
    [
        ({"name": "../../../clearwell.yaml"}, "north/new/clearwell.yaml"),
        ({"name": "C:/fakepath/Zürich: 1.csv"}, "north/new/Zürich_ 1.csv"),
        ({"name": ".hidden.csv"}, "north/new/hidden.csv"),
        *(
            ({key: bad}, None)
            for key in ("network", "site")
            for bad in ("..", "/tmp", "a\\..", ".a", "NUL", "x" * 300)
        ),
        *(({"name": bad}, None) for bad in ("..", "a.csv.part", "~$a.csv", "")),
        ({"network": " "}, None),
        ({"network": "linked"}, None),
    ],
)
def test_an_upload_stays_inside_the_inbox(utility, operator, tmp_path, given, lands_at):
    (tmp_path / "outside").mkdir()
    (utility.project.inbox / "linked").symlink_to(tmp_path / "outside")
    answer = operator.upload(PLAIN, **given)
    assert answer.status_code == (200 if lands_at else 400)
    if lands_at:
        operator.choose(answer, "load")
    assert files_in(utility.project.inbox) == [lands_at] * bool(lands_at) and not files_in(
        tmp_path / "outside"
    )
    assert utility.project.settings_file.read_text() == SETTINGS


def test_an_upload_is_limited_in_size_also_once_unpacked(utility):
    operator = Operator(utility, largest_upload_mb=1)
    for size in (1024**2 + 1, 3 * 1024**2):
        answer = operator.upload(b"1" * size)
        assert answer.status_code == 413 and "over 1 MB" in answer.text
    assert not files_in(utility.project.private / "uploads")
    assert (
        "holds over 1 MB"
        in operator.choose(operator.upload(gzip.compress(PLAIN.encode() * 50_000)), "load").text
    )
    assert not files_in(utility.project.inbox)


@pytest.mark.parametrize("name", ["a.csv", "2025-01.csv", "a[1] (2).v2.csv.gz", "no ending", "lab_3.XLSX"])
def test_each_pattern_matches_its_own_file_and_none_of_another_site(name):
    paths = [f"n[1]/works/{name}", f"n[1]/reservoir/{name}", f"n1/works/{name}"]
    assert [paths_matching(pattern, paths) for pattern in patterns_for(paths[0], {})] == [paths[:1]] * 3
