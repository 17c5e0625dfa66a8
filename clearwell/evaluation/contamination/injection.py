"""Adds contamination events to a site's own history, as Appendix C of EPA's CANARY report does."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np
import yaml
from pydantic import FiniteFloat, TypeAdapter, ValidationError

from clearwell.config.yaml_files import read_yaml
from clearwell.detectors.medians import delayed, trailing_median
from clearwell.errors import UsageError
from clearwell.evaluation.placing import free_times, interval_of
from clearwell.support.durations import DAY, HOUR, MINUTE
from clearwell.water.parameters import PARAMETERS
from clearwell.water.series import Floats, Label, Series, Site

Responses = dict[str, dict[str, float]]
ILLUSTRATIVE = Path(__file__).with_name("responses.yaml")
STRENGTHS = {"weak": 0.3, "strong": 1.0}
# The least time, and the least number of steps.
DURATIONS = {"short": (HOUR, 8), "long": (6 * HOUR, 24)}
SHAPES = ("abrupt", "gradual")
# The longest history window, so that one event isn't in the baseline of the next.
SPACING = 2 * DAY
_LEAST_LEFT = 0.05
_STEP = 20 * MINUTE
# In NTU.
_LEAST_CLOUDING = 0.02
_MALFORMED = "{path}: write each line like `sewage: {{chlorine: -0.7, toc: 1.5}}`."


@dataclass(frozen=True)
class Injected:
    """One injected event: its kind, and its period."""

    contaminant: str
    strength: str
    duration: str
    shape: str
    label: Label


def load_responses(path: Path) -> Responses:
    """Reads a YAML table of how far each contaminant moves each parameter."""
    written = read_yaml(path, lambda text: yaml.load(text, yaml.BaseLoader), if_malformed=_MALFORMED)
    try:
        responses = TypeAdapter(dict[str, dict[str, FiniteFloat]]).validate_python(written)
    except ValidationError as error:
        raise UsageError(_MALFORMED.format(path=path)) from error
    for name, response in responses.items():
        if unknown := sorted(response.keys() - PARAMETERS.keys()):
            raise UsageError(
                f"{path}, {name}: {unknown[0]} is not a parameter. Choose from: {', '.join(PARAMETERS)}."
            )
    return responses


def injected_copies(
    site: Site, responses: Responses, count: int, warm_up: int, rng: np.random.Generator
) -> Iterator[tuple[Site, list[Injected]]]:
    """As many copies of the site as it takes to hold `count` events well apart. None if it has no room."""
    watched = [series for series in site.series if series.signal.watched]
    parameters = {series.signal.parameter for series in watched}
    visible = [name for name, response in responses.items() if parameters & response.keys()]
    if not visible:
        return
    interval = interval_of(watched)
    lengths = {name: max(least, steps * interval) for name, (least, steps) in DURATIONS.items()}
    kinds = list(product(visible, STRENGTHS, DURATIONS, SHAPES))
    waiting = [kinds[index % len(kinds)] for index in rng.permutation(max(count, len(kinds)))][:count]
    while waiting:
        starts = free_times(site, watched, warm_up, max(lengths.values()), SPACING, len(waiting), rng)
        if not starts:
            return
        events = [
            Injected(
                contaminant, strength, duration, shape, Label(start, start + lengths[duration] - interval)
            )
            for start, (contaminant, strength, duration, shape) in zip(starts, waiting, strict=False)
        ]
        waiting = waiting[len(events) :]
        series = (
            _with_events(one, events, responses, interval) if one.signal.watched else one
            for one in site.series
        )
        yield replace(site, series=tuple(series)), events


def _with_events(series: Series, events: Sequence[Injected], responses: Responses, interval: int) -> Series:
    values, parameter = series.values.copy(), series.signal.parameter or ""
    for event in events:
        start, stop = event.label.start, event.label.end + interval
        rows = slice(*np.searchsorted(series.times, [start, stop]))
        through = (series.times[rows] - start + interval / 2) / (stop - start)
        change = responses[event.contaminant].get(parameter, 0.0) * STRENGTHS[event.strength]
        changed = values[rows] + change * _shape(event.shape, through)
        values[rows] = changed if parameter == "orp" else np.maximum(changed, _LEAST_LEFT * values[rows])
    return replace(series, values=values)


def _shape(shape: str, through: Floats) -> Floats:
    """The share of its full strength that an event has, at each fraction of the way `through` it.

    A gradual event climbs for three quarters of its time.
    """
    return np.ones(len(through)) if shape == "abrupt" else np.interp(through, [0, 0.75, 1], [0, 1, 0])


def with_small_steps(site: Site, warm_up: int, rng: np.random.Generator) -> tuple[Site, list[Label]]:
    """The site with bursts of 20-minute steps, hours apart, each burst in one signal. It suits data of a minute or so.

    A step is 2 to 3.5 times the most that its signal moves in 20 minutes on the median day: small, but plain.
    """
    series, events = list(site.series), []
    start, last = int(series[0].times[0]) + warm_up + DAY, int(series[0].times[-1]) - 2 * DAY
    while start < last:
        one = series[index := int(rng.integers(len(series)))]
        smooth = trailing_median(site.series[index].values, 5)
        changes = np.abs(smooth - delayed(smooth, _STEP // interval_of([one])))
        usual = np.nanmedian(np.fmax.reduceat(changes, np.flatnonzero(np.diff(one.times // DAY, prepend=-1))))
        cloudy = one.signal.parameter == "turbidity"
        size = rng.uniform(2, 3.5) * (max(usual, _LEAST_CLOUDING) if cloudy else usual * rng.choice([-1, 1]))
        values = one.values.copy()
        for _ in range(rng.choice([1, 4, 8])):
            start += int(rng.uniform(2, 7) * HOUR)
            rows = slice(*np.searchsorted(one.times, [start, start + _STEP]))
            clear = all(
                start < label.start - 4 * HOUR or start > label.end + 4 * HOUR for label in site.labels
            )
            if clear and (rows.stop - rows.start) * interval_of([one]) >= 0.9 * _STEP:
                values[rows] += size
                events.append(Label(int(one.times[rows][0]), int(one.times[rows][-1])))
        series[index] = replace(one, values=values)
        start += int(rng.uniform(4, 9) * DAY)
    return replace(site, series=tuple(series)), events
