"""Links, tracing and network incidents, on sites in memory."""

from dataclasses import replace

import numpy as np
import pytest

from clearwell.config.links import given_links
from clearwell.config.settings import SiteSettings
from clearwell.detectors.registry import make_detector
from clearwell.evaluation.contamination.networks import watch
from clearwell.evaluation.network import simulate_site
from clearwell.scoring.network.linking import links_of, with_feeds
from clearwell.scoring.track import tracks_of
from clearwell.scoring.walk import walk_forward
from clearwell.support.durations import DAY, HOUR, MINUTE
from clearwell.water.series import site_of
from tests.networks import CONTAMINATION, UPSTREAM, network
from tests.projects import START, hours
from tests.shared_data import real

pytestmark = pytest.mark.quick
SWITCH = np.array([0, 0, 0, 70, 0])
CLOUDY = np.array([0, 1.5, 0, 0, 0])


def sites_of(blocks):
    return [site_of(block, name) for name, block in blocks.items()]


def latest_links(sites, given=None):
    return {
        (link.upstream, link.site): link for _, until, link in links_of(sites, given or {}) if until == np.inf
    }


def grave_groups(blocks, given=None, since=240):
    """The sites of each network incident, in order, leaving out the small alarms that the budget allows."""
    groups = [
        group
        for group in watch(sites_of(blocks), given)
        if any(a.raised_at >= START + since * HOUR and (a.magnitude or 0) > 1.7 for a in group.alarms)
    ]
    return sorted(list(group.arrivals) for group in groups)


def test_links_and_their_delays_are_learnt():
    links = latest_links(sites_of(network(15)))
    # The farm is an hour from the works and the mill two, so readings alone can't tell which the mill follows.
    assert links.keys() - {("works", "mill"), ("farm", "mill")} == {("works", "farm"), ("mill", "quay")}
    from_works = {"works": 0, "farm": 1, "mill": 2, "quay": 5}
    for (upstream, site), link in links.items():
        assert link.delay == pytest.approx((from_works[site] - from_works[upstream]) * HOUR, abs=30 * MINUTE)
    assert len(links) == len(UPSTREAM)


def test_strangers_with_the_same_daily_cycle_are_never_linked():
    assert not links_of([site_of(simulate_site(seed, 15, 15 * MINUTE), str(seed)) for seed in range(30)], {})


def test_later_data_changes_no_earlier_link_or_score():
    def before_day_8(sites):
        links = links_of(sites, {})
        walks = walk_forward(make_detector("events"), with_feeds(sites, links))
        scores = [walk.column("score")[walk.times < START + 8 * DAY] for walk in walks]
        return [(since, link) for since, _, link in links if since < START + 8 * DAY], scores

    blocks = network(15)
    changed = {
        name: replace(b, values=np.where(hours(b, 192, 999)[:, None], b.values[::-1], b.values))
        for name, b in blocks.items()
    }
    (links, scores), (other_links, other_scores) = (
        before_day_8(sites_of(blocks)),
        before_day_8(sites_of(changed)),
    )
    assert links == other_links != []
    np.testing.assert_array_equal(scores, other_scores)


def test_bristols_learnt_links_agree_with_its_hydraulic_model():
    from benchmarks.real_sites import bristol

    real("bristol/01-wq.csv")
    links = latest_links(bristol("01"))
    # The range of travel times, in hours, in the network's EPANET model.
    for pair, (soonest, latest) in {
        ("BW1_1", "BW12_1"): (0.4, 3.9),
        ("BW12_1", "BW3"): (1, 5.4),
        ("BW4_1", "BW9_1"): (0.6, 6),
    }.items():
        assert soonest <= links[pair].delay / HOUR <= latest


def test_upstream_overrides_what_would_be_learnt_and_takes_a_learnt_delay():
    sites = sites_of(network(15))
    written = {"mill": [], "quay": "mill", "farm": ["stranger", "nowhere"]}
    given = given_links({s.name: SiteSettings(upstream=written.get(s.name)) for s in sites}, None)
    links = latest_links(sites, given)
    assert {pair: link.delay is None for pair, link in links.items() if pair[1] in written} == {
        ("mill", "quay"): False,
        ("stranger", "farm"): True,
    }


def test_an_event_at_the_inlet_alarms_and_is_one_incident_in_order_of_arrival():
    assert grave_groups(network(13, ("works", 260, 3, CONTAMINATION))) == [["works", "farm", "mill", "quay"]]


def test_an_event_between_two_sites_is_placed_there_and_a_stranger_at_the_same_time_stays_apart():
    blocks = network(13, ("mill", 260, 3, CONTAMINATION), ("stranger", 261, 3, CONTAMINATION))
    assert grave_groups(blocks) == [["mill", "quay"], ["stranger"]]


@pytest.mark.parametrize("change", [CLOUDY, CONTAMINATION, 2 * SWITCH], ids=["other", "overlapping", "same"])
def test_a_local_event_during_a_network_wide_one_stays_apart(change):
    blocks = network(13, ("works", 260, 10, SWITCH), ("quay", 268, 2, change))
    assert grave_groups(blocks) == [["quay"], ["works", "farm", "mill", "quay"]]


def test_the_same_change_long_after_the_water_was_due_is_another_incident():
    blocks = network(13, ("mill", 250, 2, SWITCH, "stays"), ("quay", 275, 2, SWITCH))
    assert grave_groups(blocks) == [["mill"], ["quay"]]


def test_a_contaminant_that_uses_up_more_chlorine_as_it_goes_is_one_incident():
    blocks = network(13, ("works", 260, 3, [0, 0, 0, 0, 1.2]), ("mill", 262, 3, [-0.4, 0, 0, 0, 0]))
    assert grave_groups(blocks) == [["works", "farm", "mill", "quay"]]


def test_a_silent_site_on_the_way_doesnt_break_the_chain():
    blocks = network(13, ("works", 260, 3, CONTAMINATION))
    blocks["mill"] = blocks["mill"][~hours(blocks["mill"], 250, 40)]
    assert grave_groups(blocks) == [["works", "farm", "quay"]]


def test_a_fault_in_the_sensor_upstream_raises_nothing_downstream():
    assert grave_groups(network(13, ("mill", 260, 6, [-0.7, 3, -2, -400, 5], "stays"))) == [["mill"]]


def test_a_site_whose_neighbour_is_silent_is_scored_alone():
    blocks = network(13, ("quay", 280, 3, CONTAMINATION))
    blocks["mill"] = blocks["mill"][~hours(blocks["mill"], 250, 99)]
    sites, detector = sites_of(blocks), make_detector("events")
    (quay,) = (site for site in with_feeds(sites, links_of(sites, {})) if site.name == "quay")
    (track,) = tracks_of(quay, detector)
    assert np.isfinite(track.block(START + 240 * HOUR, START + 249 * HOUR)[0].upstream).all()
    assert np.isnan(track.block(START + 256 * HOUR, START + 300 * HOUR)[0].upstream).all()
    assert grave_groups(blocks) == [["quay"]]


def test_a_change_that_appears_between_two_sites_is_found_where_the_site_alone_hides_it():
    rng = np.random.default_rng(0)
    swings = [
        ("works", 7 * n + rng.uniform(0, 3), rng.uniform(1, 5), [0, 0, 0, rng.uniform(-60, 60), 0])
        for n in range(45)
    ]
    calm = [swing for swing in swings if not 262 < swing[1] < 290]
    sites = sites_of(network(13, *calm, ("farm", 280, 4, [0, 0, 0, 45, 0])))

    def found(linked):
        alarms = (alarm for group in watch(sites, linked=linked) for alarm in group.alarms)
        return any(a.site == "farm" and 280 <= (a.raised_at - START) / HOUR <= 284 for a in alarms)

    assert (found(False), found(True)) == (False, True)


def test_a_total_loss_at_one_site_is_not_put_down_to_a_contaminant_that_left_a_residual():
    blocks = network(13, ("works", 260, 6, CONTAMINATION), ("quay", 268, 4, [-0.33, 0, 0, 0, 0]))
    assert grave_groups(blocks) == [["quay"], ["works", "farm", "mill", "quay"]]


def test_a_failed_analyser_upstream_doesnt_take_the_blame_for_a_real_loss():
    loss = [-0.6, 0, 0, 0, 0]
    blocks = network(13, ("mill", 250, 24, loss, "stays"), ("quay", 266, 4, loss))
    assert grave_groups(blocks) == [["mill"], ["quay"]]


def test_a_stuck_site_on_the_way_is_taken_for_a_silent_one():
    blocks = network(13, ("works", 270, 3, CONTAMINATION))
    stuck = hours(blocks["mill"], 250, 99)
    blocks["mill"].values[stuck] = blocks["mill"].values[stuck][0]
    assert grave_groups(blocks) == [["works", "farm", "quay"]]


def test_an_event_that_takes_a_way_which_the_links_miss_is_still_one_incident():
    blocks = network(13, ("works", 260, 3, SWITCH, "stays"), ("quay", 264, 3, SWITCH))
    assert grave_groups(blocks) == [["works", "quay"]]


def test_water_that_stays_past_a_limit_is_one_condition_but_a_strangers_is_its_own():
    blocks = network(13)
    for block in blocks.values():
        block.values[:, 2] += 1.5
    groups = watch(sites_of(blocks), detectors=[make_detector("limits")])
    assert sorted(sorted(group.arrivals) for group in groups) == [
        ["farm", "mill", "quay", "works"],
        ["stranger"],
    ]


def test_repeats_at_one_site_are_one_upset_for_a_day_and_no_longer():
    blocks = network(13, *(("stranger", start, 1, 3 * CLOUDY) for start in range(250, 290, 7)))
    groups = watch(sites_of({"stranger": blocks["stranger"]}), detectors=[make_detector("events")])
    assert [len(group.incidents) for group in groups if group.alarms[0].raised_at >= START + 250 * HOUR] == [
        4,
        2,
    ]
