import json

import pytest

from clearwell.report.diagrams import flow_diagrams
from clearwell.report.headlines import story_of
from clearwell.support.plain import plainly
from clearwell.water.parameters import PARAMETERS


def alarm(message="A sudden change.", detector="events", site="a", track_signal="", **moves):
    evidence = [
        {
            "signal": name,
            "parameter": name,
            "unit": PARAMETERS[name].unit,
            "observed": seen,
            "expected": usual,
        }
        for name, (seen, usual) in moves.items()
    ]
    fields = {"message": message, "detector": detector, "site": site, "track_signal": track_signal}
    return fields | {"evidence": json.dumps(evidence), "signals": list(moves), "severity": "alert"}


def story(*alarms):
    incident = {
        "message": "\n".join(one["message"] for one in alarms),
        "site": "a",
        "sites": 1,
        "timezone": "UTC",
    }
    return story_of(incident, list(alarms))


UNDER = "chlorine is 0.15 mg/L, and has been under 0.2 mg/L for 1h or more."
HEADLINES = [
    (alarm(toc=(3, 2.1), chlorine=(0.59, 0.86), ph=(7.7, 7.75)), "Chlorine fell by a third and TOC rose"),
    (
        alarm(chlorine=(0.4, 0.8), toc=(3, 2), turbidity=(1, 0.2)),
        "Chlorine fell by half, and TOC and turbidity rose",
    ),
    (alarm(chlorine=(0.79, 0.8), turbidity=(6.2, 0.2)), "Turbidity rose 31-fold"),
    (alarm(chlorine=(0, 0.8)), "Chlorine fell to zero"),
    (alarm(chlorine=(0.5, 0)), "Chlorine rose by 0.5 mg/L"),
    (alarm(ph=(5, 7.5), conductivity=(900, 450)), "Conductivity doubled and pH fell"),
    (alarm(ph=(8.1, 7.7)), "pH rose by 0.4"),
    (alarm(conductivity=(506, 524)), "Conductivity fell by 3%"),
    (alarm(track_signal="(slow change)", toc=(2.5, 2)), "TOC rose by a quarter, and stayed there"),
    (alarm(UNDER, "chlorine_decay", chlorine=(0.15, None)), "Chlorine fell under the minimum of 0.2 mg/L"),
    (alarm("Lead 14 µg/L, over the WHO limit.", "limits", lead=(14, 10)), "Lead over the limit"),
    (alarm("ph reached 6, having been under the minimum.", "limits", ph=(6, 6.5)), "pH under the minimum"),
    (
        alarm("That is the worst of 4 in a row.", "limits", e_coli=(9, 0)),
        "E. coli found in 4 samples running",
    ),
    (alarm("Resample advised.", "outburst", e_coli=(2, None)), "Counts of E. coli may be building up"),
    (alarm("E. coli 20, over the limit of 10.", "outburst", e_coli=(20, None)), "E. coli over the limit"),
    (alarm("toc has been stuck at 2.", "sensor_health", toc=(2, None)), "The TOC sensor is stuck"),
    (alarm("chlorine has read exactly zero.", "sensor_health", chlorine=(0, None)), "Chlorine reads zero"),
    (alarm("", "cross_check", chlorine=(1.2, 0.9)), "The chlorine sensor reads higher than grab samples"),
    (alarm("", "limits", track_signal="(compliance)", lead=(20, 15)), "A rule for lead is not met"),
    (alarm("", "sensor_health", track_signal="(silence)"), "The site stopped sending readings"),
]


@pytest.mark.parametrize(("one", "headline"), HEADLINES, ids=[headline for _, headline in HEADLINES])
def test_headlines(one, headline):
    assert story(one).headline == headline


def test_a_headline_hides_no_other_danger_and_no_doubt():
    told = story(
        alarm("A sudden change: toc is 3 against 2. The readings are flagged suspect.", toc=(3, 2)),
        alarm("A later change: toc is 4 against 2.", toc=(4, 2)),
        alarm(f"{UNDER} Decay constant 1.", "chlorine_decay", "b", chlorine=(0.15, 0.6)),
        alarm("E. coli present. Resample now.", "limits", track_signal="e_coli (lab)", e_coli=(0, 0)),
    )
    assert told.headline == "TOC doubled"
    assert told.remarks == [
        "The readings are flagged suspect.",
        "b: chlorine is 0.15 mg/L, and has been under 0.2 mg/L for 1 hour or more.",
        "E. coli present. Resample now.",
    ]


@pytest.mark.parametrize(
    ("stored", "shown"),
    [
        (
            "Nothing for 690min. The last was at 2025-07-01T23:30:00Z.",
            "Nothing for 11.5 hours. The last was at 2 Jul 2025 00:30 BST.",
        ),
        (
            "For over 100d, since 2025-01-05, in the last 1h",
            "For over 100 days, since 5 Jan 2025, in the last hour",
        ),
        ("Cl is 0.5934 mg/L against 0.86123 mg/L expected", "Cl is 0.59 mg/L against 0.86 mg/L expected"),
        ("pH is 7.501 against 7.504 expected", None),
        ("Correct north/2025-01-05/a.csv, lab-2025-01-05.csv and 2025-01-05.csv", None),
        ("The lab's '2025-01-05' at Tank 5d, or 2025-13-45; write 2025-03-01T08:00 for `after: 4h`", None),
    ],
)
def test_stored_messages_are_reworded_and_users_own_text_is_not(stored, shown):
    assert plainly(stored, "Europe/London") == (shown or stored)


def test_water_flows_down_a_diagram_and_a_circle_does_not_hang_it():
    edges = [("d", "b"), ("b", "a"), ("d", "a"), ("d", "c"), ("x", "y"), ("y", "x")]
    main, circle = flow_diagrams(edges)
    places = {node.site: (node.y, node.x) for node in main.nodes}
    assert all(places[upstream][0] < places[site][0] for upstream, site in edges[:4])
    assert len(set(places.values())) == 4 and len(circle.nodes) == 2
