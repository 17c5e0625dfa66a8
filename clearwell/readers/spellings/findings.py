"""What the words in a result or a qualifier say."""

from functools import lru_cache

from clearwell.readers.vocabulary.words import Vocabulary, runs_from
from clearwell.support.text import key_of, words_of

_SIGNS = "<>+#"
_PARTS = ("absent", "present", "not_detected", "below", "above", "trace", "limits", "remarks")


@lru_cache(maxsize=1 << 14)
def is_empty(text: str, words: Vocabulary) -> bool:
    """Whether a cell is a marker for no value, such as NaN or a dash."""
    key = key_of(text[:80].replace("≤", "<").replace("≥", ">"), _SIGNS)
    return not key or text in ("\\N", "(blank)") or key in words.keys("results", "empty", _SIGNS)


@lru_cache(maxsize=1 << 14)
def parts_of(text: str, words: Vocabulary) -> frozenset[str] | None:
    """The kinds of phrase that a text is made of, or None if it has a word that is none of them."""
    named = words_of(text[:200].replace("≤", "<").replace("≥", ">"), _SIGNS)
    parts, start = set[str](), 0
    while start < len(named):
        found = (
            (part, end)
            for key, end in runs_from(named, start)
            for part in _PARTS
            if key in words.keys("results", part, _SIGNS)
        )
        part, end = next(found, (None, start + 1))
        # The "a" of "inferior a" and "inférieur à".
        if part is None and not (named[start] == "a" and parts & {"below", "above"}):
            return None
        parts.add(part or "remarks")
        start = end
    return frozenset(parts)


def finding_in(text: str, words: Vocabulary) -> str | None:
    """What a text finds: absent, present, not_detected, below, above or trace.

    Empty for words that change nothing, and None for any that are unknown or contradict each other.
    """
    parts = parts_of(text, words)
    if parts is None or ("present" in parts and parts & {"absent", "not_detected"}):
        return None
    if "trace" in parts or (parts >= {"present", "below"} and "above" not in parts):
        return "trace"
    if "not_detected" not in parts and parts >= {"above", "below"}:  # Within the method's range.
        return ""
    return next(
        (part for part in ("not_detected", "absent", "below", "above", "present") if part in parts), ""
    )


def is_control(text: str, words: Vocabulary, wholly: bool = False) -> bool:
    """Whether a text names a blank, a spike or the like; with `wholly`, whether it does nothing else."""
    named = words_of(text[:200])
    if not words.has("quality", "control", named):
        return False
    known = {
        word
        for meaning in ("control", "of_control")
        for phrase in words.entries["quality"][meaning]
        for word in words_of(phrase)
    }
    return not wholly or known.issuperset(named)


def status_in(text: str, words: Vocabulary) -> str | None:
    """Whether a status is void, bad, unchecked or good. OPC adds the cause, as in Bad_NotConnected."""
    named = words_of(text[:80])
    keys = ["".join(named), *(word for word in named[:1] if word in ("bad", "error", "good", "uncertain"))]
    statuses = ("void", "bad", "unchecked", "good")
    return next((status for key in keys for status in statuses if key in words.keys("quality", status)), None)


def suggests_a_positive(text: str, words: Vocabulary) -> bool:
    """Whether free text has a phrase such as TNTC or "positive" anywhere in it."""
    return any(words.has("results", part, words_of(text[:300])) for part in ("present", "above"))
