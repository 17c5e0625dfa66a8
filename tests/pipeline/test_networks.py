"""A network through real runs: one message for one cause, work on the group, and increments against a rebuild."""

import pytest

from clearwell.config.loading import load_settings
from clearwell.errors import UsageError
from clearwell.support.durations import DAY
from clearwell.tasks.finish.step import finish
from clearwell.tasks.lifecycle import open_run
from clearwell.tasks.rescore.step import rescore
from tests.networks import CONTAMINATION, network
from tests.projects import START, assert_same_results, day, hours, watched_utility

ONLY = ("events", "chlorine_decay")
QUIET = {"events": {"false_alarms_per_week": 0.02}}
OF_NETWORKS = ("FROM site_links ORDER BY ALL", "FROM network_incidents ORDER BY ALL")


def deliver(utility, blocks, first, last, sites=None):
    for site in sites or blocks:
        utility.drop(f"net/{site}/{first}.csv", blocks[site][hours(blocks[site], first, last - first)])


def results_of(utility):
    return utility.results() | {query: utility.frame(query) for query in OF_NETWORKS}


def test_one_cause_is_one_message_and_another_as_it_spreads_and_is_worked_on_as_one(
    tmp_path, hook, clearwell
):
    utility = watched_utility(tmp_path, ONLY, detectors=QUIET)
    blocks = network(9, ("works", 200, 3, CONTAMINATION), ("stranger", 204, 3, CONTAMINATION))
    deliver(utility, blocks, 0, 204)
    utility.run(day(204 / 24))
    (message,) = hook.take()
    assert message.startswith("ALERT at 3 sites, from works (net)") and "It may reach quay next." in message
    assert utility.rows("SELECT origin, sites, next_sites FROM network_incidents") == [
        ("works", ["works", "farm", "mill"], ["quay"])
    ]
    utility.acknowledge_all()
    assert utility.rows("SELECT DISTINCT state FROM incidents") == [("acknowledged",)]

    deliver(utility, blocks, 204, 216)
    utility.run(day(9))
    assert sorted(message.split(" (net)")[0] for message in hook.take()) == [
        "ALERT at stranger",
        "Spreading: ALERT at 4 sites, from works",
    ]
    assert utility.rows("SELECT site, len(sites) FROM needs_attention ORDER BY 1") == [
        ("quay", 4),
        ("stranger", 1),
    ]
    assert "Known, and still going on" not in utility.page

    utility.act(
        "label", utility.one("SELECT incident_id FROM incidents WHERE site = 'farm'"), label="sensor_fault"
    )
    assert utility.rows("SELECT site FROM incidents WHERE label IS NOT NULL") == [("farm",)]
    group = utility.one("SELECT network_incident_id FROM network_incidents WHERE origin = 'works'")
    assert clearwell("alarms", "label", group, "real", "--project", tmp_path)[0] == 0
    assert utility.rows("SELECT site FROM incidents WHERE label IS NULL") == [("stranger",)]
    assert utility.rows("SELECT origin, label, next_sites FROM network_incidents ORDER BY 1") == [
        ("stranger", None, []),
        ("works", "real", []),
    ]
    utility.run(day(9))
    assert not hook.take()


def test_increments_equal_a_rebuild_when_a_site_upstream_comes_late_and_after_renaming_it(tmp_path, hook):
    blocks = network(9, ("works", 130, 3, CONTAMINATION), ("mill", 190, 8, CONTAMINATION))
    del blocks["stranger"], blocks["farm"]
    whole, parts = (watched_utility(tmp_path / name, ONLY) for name in ("whole", "parts"))
    deliver(whole, blocks, 0, 216)
    whole.run(day(9))
    deliver(parts, blocks, 0, 110)
    parts.run(day(5))
    deliver(parts, blocks, 110, 194, ["works", "quay"])
    parts.run(day(8.1))
    assert parts.rows("SELECT from_upstream FROM alarms WHERE site = 'quay' AND hour(raised_at) = 15") != [
        (True,)
    ]
    deliver(parts, blocks, 110, 194, ["mill"])
    parts.run(day(8.2))
    deliver(parts, blocks, 194, 216)
    parts.run(day(9))
    assert_same_results(results_of(parts), results_of(whole))
    grouped = (
        "SELECT sites FROM network_incidents WHERE len(sites) > 1 AND severity = 'alarm' ORDER BY raised_at"
    )
    assert parts.rows(grouped) == [(["works", "mill", "quay"],), (["mill", "quay"],)]

    hook.take()
    parts.change("sites", "rename", "net/mill", "Tower")
    assert parts.rows(grouped) == [(["works", "Tower", "quay"],), (["Tower", "quay"],)]
    assert not parts.one("SELECT count(*) FROM alarms WHERE state != 'retracted' AND message LIKE '%mill%'")
    assert not hook.take()


def test_an_operators_label_lowers_a_later_repeat_whether_scored_in_pieces_or_whole(tmp_path, hook):
    switches = [("works", start, 5, [0, 0, -0.2, 70, 0]) for start in (100, 400)]
    blocks = {"works": network(18, *switches)["works"]}
    utility = watched_utility(tmp_path, ONLY, detectors=QUIET)
    deliver(utility, blocks, 0, 120)
    utility.run(day(5))
    utility.act("label", utility.one("SELECT incident_id FROM incidents"), label="operational")
    for first, last in ((120, 402), (402, 432)):
        deliver(utility, blocks, first, last)
        utility.run(START + last * DAY // 24)
    first, second = hook.take()
    assert first.startswith("ALERT") and second.startswith("ADVISORY")
    assert "like the change of 2025-01-05 04:30 UTC, which was labelled operational" in second
    before = utility.results()
    with open_run(utility.project, "rescore") as run:
        run.warehouse.execute("DELETE FROM internal.checkpoints; UPDATE tracks SET scored_on = NULL")
        rescore(run)
        finish(run)
    assert_same_results(utility.results(), {"alarms": before["alarms"]})


def test_an_epanet_model_that_cant_be_used_is_a_problem_and_scoring_goes_on(tmp_path, hook):
    utility = watched_utility(
        tmp_path, ONLY, networks={"net": {"epanet": "model.inp", "sites": {"mill": {"upstream": "wroks"}}}}
    )
    deliver(utility, network(5, ("quay", 100, 3, CONTAMINATION)), 0, 120)
    run = utility.run(day(5))
    (problem,) = run.problems
    assert "model.inp" in problem and problem.endswith("links are learnt from the readings.")
    assert any("net/wroks" in note for note in run.notes)
    assert utility.one("SELECT count(*) FROM alarms WHERE site = 'quay' AND severity = 'alarm'")


def test_an_epanet_model_gives_links_from_the_start(tmp_path, hook):
    pytest.importorskip("wntr")
    # 10 L/s through 1,019 m of 300 mm pipe takes two hours.
    (tmp_path / "line.inp").write_text(
        "[JUNCTIONS]\nmill 0 10\n[RESERVOIRS]\nworks 50\n[PIPES]\n1 works mill 1018.6 300 120\n"
        "[OPTIONS]\nUnits LPS\n[TIMES]\nDuration 24:00\n[END]\n"
    )
    utility = watched_utility(tmp_path, ONLY, networks={"net": {"epanet": "line.inp"}})
    deliver(utility, network(1), 0, 24, ["works", "mill"])
    assert not utility.run(day(1)).problems
    links = "SELECT upstream, site, in_service_from, delay_seconds, source FROM site_links"
    assert utility.rows(links) == [("works", "mill", None, 7200, "epanet")]


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ("upstream: a", "line 1: upstream: it belongs to one site"),
        ("networks: {n: {sites: {a: {upstream: a}}}}", "upstream of itself"),
        (
            "networks: {n: {sites: {a: {upstream: b}, b: {upstream: [c]}, c: {upstream: a}}}}",
            "c.upstream: a is also",
        ),
        ("networks: {n: {sites: {a: {epanet: x.inp}}}}", "Put it under the network"),
    ],
)
def test_links_that_cant_be_are_refused(tmp_path, written, words):
    (path := tmp_path / "clearwell.yaml").write_text(written)
    with pytest.raises(UsageError, match=words):
        load_settings(path)
