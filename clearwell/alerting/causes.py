"""A likely cause for an incident, from the directions that its signals moved in.

The causes are those of Appendix B of EPA's report on configuring CANARY. The patterns are the usual
chemistry, and only ever a hint.
"""

from typing import Any

from clearwell.water.parameters import RESIDUALS

UP, DOWN = 1, -1
# The first cause whose every sign was seen is given.
_CAUSES = (
    ("a cross-connection or other contamination", {"chlorine": DOWN, "toc": UP}),
    ("nitrification", {"chlorine": DOWN, "nitrate": UP}),
    ("a pipe break or an intrusion", {"turbidity": UP, "pressure": DOWN}),
    ("a pipe break or an intrusion", {"turbidity": UP, "chlorine": DOWN}),
    ("a cross-connection, or water from another source", {"chlorine": DOWN, "conductivity": UP}),
    ("a caustic overfeed", {"ph": UP, "conductivity": UP}),
    ("nitrification, or ageing water", {"chlorine": DOWN, "ph": DOWN}),
    ("a disinfectant overfeed", {"chlorine": UP}),
    ("a caustic overfeed", {"ph": UP}),
    ("sediment stirred up by a change in flow", {"turbidity": UP}),
    ("a dosing failure, or ageing water", {"chlorine": DOWN}),
    ("a change of source, or mixing", {"conductivity": UP}),
    ("a change of source, or mixing", {"conductivity": DOWN}),
)


def moves_in(evidence: list[dict[str, Any]]) -> set[tuple[str, int]]:
    """Each parameter that moved, with its direction."""
    return {
        (
            "chlorine" if item["parameter"] in RESIDUALS else item["parameter"],
            UP if item["observed"] > item["expected"] else DOWN,
        )
        for item in evidence
        if None not in (item["observed"], item["expected"]) and item["observed"] != item["expected"]
    }


def likely_cause(evidence: list[dict[str, Any]]) -> str | None:
    moves = moves_in(evidence)
    for cause, signs in _CAUSES:
        if moves >= set(signs.items()):
            seen = " and ".join(f"{name} {'up' if sign == UP else 'down'}" for name, sign in signs.items())
            return f"Could be {cause} ({seen.replace('ph ', 'pH ').replace('toc ', 'TOC ')})."
    return None
