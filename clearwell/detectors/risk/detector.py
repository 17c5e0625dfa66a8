"""`outburst_risk`: one logistic model for a network's wells, on top of each well's own rate."""

from collections.abc import Sequence

import numpy as np
from scipy.special import expit, logit

from clearwell.detectors.outburst.settings import NO_LIMIT
from clearwell.detectors.protocol import Arrays, Detector, Model, Scores, State, Training, Trial
from clearwell.detectors.risk import rates
from clearwell.detectors.risk.features import RECORD_DAYS, WEIGHTED, column, lacks_rain
from clearwell.detectors.risk.logistic import fit_logistic
from clearwell.detectors.risk.settings import RiskSettings
from clearwell.errors import NotEnoughData
from clearwell.support.digests import digest
from clearwell.support.durations import DAY
from clearwell.support.text import as_percent
from clearwell.water.series import Block, Bools, Floats, Kind, Signal

_FEWEST_SAMPLES = 20
# The terms of the log-odds: a constant, the well's own rate, and the features.
_TERMS = ("constant", "own_rate", *WEIGHTED)
_GROUPS = np.array(["own", "own", *(group for group, _ in WEIGHTED.values())])
_EXPECTED = np.array([0, 1, *(weight for _, weight in WEIGHTED.values())], np.float64)
# The precision of each weight's prior. It is firmer where all the sites share one weather, and so tell little each.
_FIRMER = {"constant": 2, "own_rate": 15, "season_sine": 25, "season_cosine": 25, "own_season": 25}
_BY_GROUP = {"recent": 4, "others": 50}
_FIRMNESS = np.array(
    [_FIRMER.get(term, _BY_GROUP.get(group, 8)) for term, group in zip(_TERMS, _GROUPS, strict=True)],
    np.float64,
)
# Chance can make these seem to lower the risk, and no engineer would believe that.
_RISING = np.isin(_GROUPS, ("recent", "methods", "others", "turbidity")) | np.isin(
    _TERMS, ("usual_level", "rain_yesterday", "rain_lately")
)
_UNTRAINED = {
    "spread": rates.FIRST_SPREAD,
    "centres": np.zeros(len(_TERMS)),
    "weights": np.array([_EXPECTED * (_GROUPS != "rain"), _EXPECTED]),
}
# No record makes a result certain.
_LEAST, _MOST = 1e-4, 0.995
# What each group is called when it raises the risk, and when it lowers it.
_WORDS = {
    "rain": ("rain", "dry weather"),
    "recent": ("its recent results", "its recent results"),
    "methods": ("counts like the run-up to an outburst", "counts unlike the run-up to an outburst"),
    "others": ("other sites' recent results", "other sites' recent results"),
    "turbidity": ("high turbidity", "low turbidity"),
    "season": ("the season", "the season"),
}
# A group is named when it changes the odds by this factor.
_WORTH_NAMING = 1.2


class OutburstRisk(Detector[RiskSettings]):
    """Gives the probability that a sample taken today exceeds the site's limit. It raises no alarm.

    Its blocks are the rows of `features.Features`, which `scoring.risk` makes for a whole network.
    """

    name = "outburst_risk"
    Settings = RiskSettings
    kind = "lab"
    trains = True
    forecasts = True
    is_traced = False

    def for_kind(self, kind: Kind) -> None:
        return None

    def channels(self, signals: Sequence[Signal]) -> dict[str, tuple[Signal, ...]]:
        """Each organism that has a limit. Total coliforms count unasked only where a site has no other."""
        settings = self.settings
        limited = [signal for signal in signals if settings.limit_for(signal) < NO_LIMIT]
        chosen = [signal for signal in limited if signal.parameter in settings.organisms] or [
            signal
            for signal in limited
            if signal.parameter == "total_coliform" and signal.parameter in settings.limits
        ]
        return {signal.name: (signal,) for signal in chosen}

    @property
    def trial_period(self) -> int:
        return 90 * DAY

    def fingerprint(self, training: Training) -> str:
        return digest(len(training.history))

    def fit(self, training: Training) -> Model:
        samples = training.history
        if len(samples) < _FEWEST_SAMPLES:
            raise NotEnoughData(f"the network has {len(samples)} samples, and {_FEWEST_SAMPLES} are needed")
        exceeded, wells = column(samples, "exceeded"), column(samples, "well").astype(np.int64)
        fading = np.exp((samples.times - training.point) / (RECORD_DAYS * DAY))
        records = np.column_stack([np.bincount(wells, fading * exceeded), np.bincount(wells, fading)])
        spread = rates.fit_spread(*records[records[:, 1] > 0].T)
        terms, has_rain = _terms(samples, spread), ~np.isnan(column(samples, "rain_mm"))
        centres = np.ma.masked_invalid(terms).mean(axis=0).filled(0)
        centres[:2] = 0
        terms = np.nan_to_num(terms - centres)
        # One set of weights is for days whose rain isn't known, and is where those for the others start from.
        is_rain = _GROUPS == "rain"
        without = fit_logistic(terms * ~is_rain, exceeded, _EXPECTED * ~is_rain, _FIRMNESS, _RISING)
        start = np.where(is_rain, _EXPECTED, np.where(has_rain.mean() > 0.5, _EXPECTED, without))
        with_rain = fit_logistic(terms[has_rain], exceeded[has_rain], start, _FIRMNESS, _RISING)
        arrays = {"spread": spread, "centres": centres, "weights": np.array([without, with_rain])}
        figures = {
            "samples": len(samples),
            "exceedances": int(exceeded.sum()),
            "sites": len(np.unique(wells)),
            "weights": dict(
                zip(_TERMS, (with_rain if has_rain.any() else without).round(3).tolist(), strict=True)
            ),
        }
        # Rounded, so that the order of a sum can't change the model's id.
        return Model(
            {name: array.round(8) + 0.0 for name, array in arrays.items()}, {"terms": _TERMS}, figures
        )

    def trial(self, training: Training, since: int) -> Trial | None:
        """The naive rule is each site's own past rate, so its first sample is no case."""
        history = training.history
        cases = history[is_case(history, since)]
        if not len(cases):
            return None
        return Trial(
            cases.times,
            column(cases, "exceeded") > 0,
            column(cases, "past_rate"),
            lambda model: self.score(cases, model, None)[0].score,
        )

    def score(self, block: Block, model: Model | None, state: State | None) -> tuple[Scores, State]:
        parts = _log_odds(block, model.arrays if model else _UNTRAINED)
        risk = np.clip(expit(parts.sum(axis=1)), _LEAST, _MOST)
        return Scores(risk, np.zeros(len(block), np.int8), np.nan, details={"log_odds": parts}), {}

    def explain(self, block: Block, scores: Scores, step: int) -> str:
        parts, rain = scores.details["log_odds"][step], column(block, "rain_mm")[step]
        factors = {group: float(np.exp(parts[group == _GROUPS].sum())) for group in _WORDS}
        ordered = sorted(factors, key=lambda group: -abs(np.log(factors[group])))
        amount = {"rain": f"{rain:.0f} mm yesterday; " if rain >= 1 else "in the days before yesterday; "}
        raised = [
            f"{_WORDS[group][0]} ({amount.get(group, '')}odds ×{factors[group]:.1f})"
            for group in ordered
            if factors[group] >= _WORTH_NAMING
        ]
        lowered = [_WORDS[group][1] for group in ordered if factors[group] <= 1 / _WORTH_NAMING]
        sentences = [f"Its own record gives {as_percent(expit(parts[_GROUPS == 'own'].sum()))}."]
        sentences += [
            f"{way} by {', and by '.join(named)}."
            for way, named in (("Raised", raised), ("Lowered", lowered))
            if named
        ]
        if lacks_rain(block)[step]:
            sentences.append("Yesterday's rain isn't known, so rain is left out.")
        return " ".join(sentences)

    def note(self, model: Model | None) -> str:
        return "" if model else "Until there is one, the risk is from usual weights, and isn't calibrated."


def is_case(samples: Block, since: int) -> Bools:
    """Marks the samples that a trial from this time on is made of."""
    return (samples.times >= since) & ~np.isnan(column(samples, "past_rate"))


def _terms(block: Block, spread: Floats) -> Floats:
    own_rate = rates.expected_rates(spread, column(block, "exceedances"), column(block, "samples"))
    return np.column_stack([np.ones(len(block)), logit(own_rate), block.values[:, : len(WEIGHTED)]])


def _log_odds(block: Block, arrays: Arrays) -> Floats:
    """[row, term]: what each term adds to the log-odds, against an ordinary day in training."""
    has_rain = ~np.isnan(column(block, "rain_mm"))
    return (
        np.nan_to_num(_terms(block, arrays["spread"]) - arrays["centres"]) * arrays["weights"][has_rain * 1]
    )
