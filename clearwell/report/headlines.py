"""An incident as an operator would put it: a headline, the figures beneath it, and whatever else must be said."""

import json
import math
import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from clearwell.support.plain import plainly, rounded, told_apart
from clearwell.warehouse.compliance import COMPLIANCE
from clearwell.water.parameters import CHLORINE_FORMS, ORGANISMS, PARAMETERS
from clearwell.water.series import LAB_CHANNEL, SLOW_CHANGE

Row = dict[str, Any]
# The detectors whose evidence sets a reading against what the water would have been.
_FORECASTING = ("events", "lpcf", "mvnn", "turbidity", "chlorine_decay")
# What an operator asks about first.
_ORDER = (*CHLORINE_FORMS, "chlorine_dioxide", "toc", "turbidity", "conductivity", "ph")
# Scales with no true zero, and so no "by a third"; and the least change in each that is worth naming.
_INTERVAL_SCALES = {"ph": 0.2, "temperature": 1.0, "orp": 20.0}
_NOTABLE_SHARE = 0.07
_SHARES = {
    0.1: "a tenth", 0.2: "a fifth", 0.25: "a quarter", 1 / 3: "a third", 0.46: "nearly half", 0.5: "half",
    2 / 3: "two thirds", 0.75: "three quarters", 0.9: "nine tenths",
}  # fmt: skip
_PAST_A_LIMIT = re.compile(r"(?:over the \w+ limit of|(?<=been )under) [\d.]+ (?:NTU|mg/L)")
_DECAY = re.compile(r"Decay constant .*?(?:([\d.]+) h|no time) left until ([\d.]+ mg/L)\.")
_MOST_REMARKS = 4
_LOST_DATA = {
    "(silence)": ("The site stopped sending readings", "{} sites stopped sending readings together"),
    "(overdue)": ("A bacteria sample is overdue", "Bacteria samples are overdue at {} sites"),
    "(muted)": ("A long maintenance period mutes this site", "A long maintenance period mutes {} sites"),
    "(refused)": ("Data was refused, and hasn't been judged",) * 2,
}


class Move(NamedTuple):
    """A signal's reading, beside what was expected."""

    signal: str
    parameter: str | None
    unit: str
    observed: float
    expected: float

    @property
    def verb(self) -> str:
        return "rose" if self.observed > self.expected else "fell"

    @property
    def size(self) -> float:
        """The change, where 1 is the least that is worth naming."""
        least = _INTERVAL_SCALES.get(self.parameter or "") or _NOTABLE_SHARE * abs(self.expected)
        return abs(self.observed - self.expected) / least if least else math.inf

    @property
    def amounts(self) -> tuple[str, str]:
        observed, expected = told_apart(self.observed, self.expected)
        return self.with_unit(observed), expected

    def with_unit(self, number: str) -> str:
        return f"{number} {self.unit * (self.parameter != 'ph')}".strip()

    def in_words(self) -> str:
        """Such as "fell by a third", "tripled" or "rose by 0.4"."""
        change = abs(self.observed - self.expected)
        if self.parameter in _INTERVAL_SCALES or self.expected <= 0:
            return f"{self.verb} by {self.with_unit(rounded(change, 2))}"
        share, times = change / self.expected, self.observed / self.expected
        if times <= 0.04:
            return "fell to zero" if times <= 0 else "fell almost to zero"
        if times >= 3.5:
            return f"rose {float(f'{round(times):.2g}'):,.0f}-fold"
        if times >= 1.85:
            return "doubled" if times < 2.25 else "more than doubled" if times < 2.75 else "tripled"
        if share < _NOTABLE_SHARE:
            return f"{self.verb} by {rounded(100 * share, 1)}%"
        return f"{self.verb} by {_SHARES[min(_SHARES, key=lambda named: abs(named - share))]}"


@dataclass(frozen=True)
class Story:
    headline: str
    # The alarm that the headline is about.
    lead: Row
    figures: list[Move] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    @property
    def signal(self) -> str:
        """The signal that the headline starts with."""
        named = [move.signal for move in self.figures if move.signal in self.lead["signals"]]
        return next(iter(named or self.lead["signals"]), "")


def story_of(incident: Row, alarms: list[Row]) -> Story:
    """`alarms` are all that the incident's message may be about: its own, or its whole group's."""
    message, zone = incident["message"], incident["timezone"]
    # The message has the alarms in the policy's order, without those that add nothing.
    told = sorted(
        (alarm for alarm in alarms if alarm["message"] in message),
        key=lambda alarm: (message.index(alarm["message"]), alarm["site"] != incident["site"]),
    )
    lead, *others = told or alarms
    if lost := _LOST_DATA.get(lead["track_signal"]):
        headline = lost[incident["sites"] > 1].format(incident["sites"])
        return Story(headline, lead, remarks=plainly(message, zone).splitlines()[:_MOST_REMARKS])
    moves = _moves([one for one in told or alarms if one["site"] == lead["site"]]) if _moves([lead]) else []
    remarks = _remarks(lead, others, moves)
    past_a_limit = _PAST_A_LIMIT.search(lead["message"])
    headline = _about_moves(lead, moves) if moves and not past_a_limit else _about_finding(lead)
    capital = headline if headline.startswith("pH") else headline[0].upper() + headline[1:]
    return Story(capital, lead, moves, [plainly(remark, zone) for remark in remarks])


def _remarks(lead: Row, others: list[Row], moves: list[Move]) -> list[str]:
    """What the headline and the figures leave unsaid. Only what they, or an earlier remark, do say is left out."""
    # The figures stand for a first sentence. The rest can be a doubt about the sensor, or the time that is left.
    own = lead["message"].removeprefix(_first_sentence(lead["message"])) if moves else lead["message"]
    own = _DECAY.sub(
        lambda left: f"At this rate, {left[1]} hours were left until {left[2]}." * bool(left[1]), own
    )
    remarks, passed = [own.strip()], {_breach_in(lead)}
    for other in others:
        where, breach = f"{other['site']}: " * (other["site"] != lead["site"]), _breach_in(other)
        if breach and breach not in passed:
            remarks.append(where + _first_sentence(other["message"]))
        elif not breach and not (moves and _moves([other])):
            remarks.append(where + other["message"])
        passed.add(breach)
    remarks = list(dict.fromkeys(filter(None, remarks)))
    more = len(remarks) - _MOST_REMARKS
    return remarks[:_MOST_REMARKS] + [f"And {more} more."] * (more > 0)


def _first_sentence(message: str) -> str:
    return re.split(r"(?<=\.) (?=[A-Z])", message, maxsplit=1)[0]


def _breach_in(alarm: Row) -> tuple[str, str, bool] | None:
    """The site and sensor that an alarm says are past a limit, and whether they are under it."""
    of_sensor = alarm["detector"] == "limits" and not alarm["track_signal"].endswith(
        (LAB_CHANNEL, COMPLIANCE)
    )
    if of_sensor or _PAST_A_LIMIT.search(alarm["message"]):
        return alarm["site"], alarm["signals"][0], "been under" in alarm["message"]
    return None


def _moves(alarms: list[Row]) -> list[Move]:
    """Each signal's largest departure in these alarms, those that matter most first."""
    found = [
        Move(**seen)
        for alarm in alarms
        if alarm["detector"] in _FORECASTING
        for seen in json.loads(alarm["evidence"])
        if None not in (seen["observed"], seen["expected"]) and seen["observed"] != seen["expected"]
    ]
    # A signal keeps the direction that it has in the first alarm.
    verbs = {move.signal: move.verb for move in reversed(found)}
    largest = {
        move.signal: move
        for move in sorted(found, key=lambda move: move.observed * (1 if move.verb == "rose" else -1))
        if move.verb == verbs[move.signal]
    }
    return sorted(
        largest.values(),
        key=lambda m: (
            m.size < 1,
            _ORDER.index(m.parameter) if m.parameter in _ORDER else len(_ORDER),
            -m.size,
        ),
    )


def _about_moves(lead: Row, moves: list[Move]) -> str:
    first = next((move for move in moves if move.signal in lead["signals"]), moves[0])
    name = _name(first.parameter, first.signal)
    if lead["track_signal"] == SLOW_CHANGE:
        return f"{name} {first.in_words()}, and stayed there"
    others = {_name(move.parameter, move.signal): move.verb for move in moves if move.size >= 1}
    named = [(other, verb) for other, verb in others.items() if other != name][:2]
    if len(named) == 2 and named[0][1] == named[1][1]:
        return f"{name} {first.in_words()}, and {named[0][0]} and {named[1][0]} {named[0][1]}"
    *clauses, last = [f"{name} {first.in_words()}", *(f"{other} {verb}" for other, verb in named)]
    return f"{', '.join(clauses)} and {last}" if clauses else last


def _about_finding(alarm: Row) -> str:
    """The headline for an alarm that is not a departure from what was expected."""
    seen: Row = next(iter(json.loads(alarm["evidence"])), {})
    signal, message, detector = next(iter(alarm["signals"]), ""), alarm["message"], alarm["detector"]
    name = _name(seen.get("parameter") or signal, signal)
    if alarm["track_signal"] == COMPLIANCE:
        return f"A rule for {name} is not met"
    if detector == "sensor_health":
        troubles = {
            "sent nothing": "stopped reporting",
            "been stuck": "is stuck",
            "read exactly zero": "reads zero",
        }
        trouble = next(
            (words for sign, words in troubles.items() if f" has {sign}" in message), "is out of range"
        )
        return f"{name} reads zero" if trouble == "reads zero" else f"The {name} sensor {trouble}"
    if detector == "ammonia_fault":
        return "The ammonia sensor may be faulty"
    if detector == "cross_check":
        side = "higher" if (seen.get("observed") or 0) > (seen.get("expected") or 0) else "lower"
        return f"The {name} sensor reads {side} than grab samples"
    if detector.startswith("outburst") and "over the limit" not in message:
        return f"Counts of {name} may be building up"
    if past := _PAST_A_LIMIT.search(message):
        return f"{name} {past[0].replace('under', 'fell under the minimum of').replace('over', 'rose over')}"
    if detector == "limits" or detector.startswith("outburst"):
        run = re.search(r" of (\d+) in a row", message)
        samples = f" in {run[1]} samples running" if run else ""
        if seen.get("parameter") in ORGANISMS and seen["expected"] == 0:
            return f"{name} found{samples or ' in a sample'}"
        return f"{name} {'under the minimum' if ' under the ' in message else 'over the limit'}{samples}"
    return (
        f"{name} is near a set point, or past it"
        if detector == "setpoint"
        else f"An unusual change in {name}"
    )


def _name(parameter: str | None, signal: str) -> str:
    return PARAMETERS[parameter].title if parameter in PARAMETERS else signal or "the water"
