"""Names as words, however they are spelt."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

# Not before the oxygen of a formula such as SiO2 or ClO2.
_WORD_START = re.compile(r"(?<=[a-z])(?=[A-Z])(?!(?<=[A-Z][a-z])O\d)|(?<=[A-Z\d]{2})(?=[A-Z][a-z]{3})")


def unaccented(text: str) -> str:
    if text.isascii():
        return text
    letters = unicodedata.normalize("NFKD", text.replace("ß", "ss"))
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


@lru_cache(maxsize=1 << 14)
def words_of(name: str, signs: str = "") -> tuple[str, ...]:
    """A name as lower-case words: "FreeCl2_mg/L" gives free, cl2, mg and l. Each of `signs` is a word too."""
    spaced = _WORD_START.sub(" ", re.sub(r"pH(?![a-z]{2})", " ph ", unaccented(name)))
    return tuple(re.findall(r"[^\W_]+" + (f"|[{re.escape(signs)}]" if signs else ""), spaced.lower()))


def key_of(name: str, signs: str = "") -> str:
    """A name's words with nothing between them, which is how phrases are compared."""
    return "".join(words_of(name, signs))


def some_of(names: Sequence[str], most: int = 4) -> str:
    """The first few names, and how many more there are."""
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def as_percent(chance: float) -> str:
    """A probability to the precision that it can bear."""
    return (
        "under 0.1%" if chance < 0.001 else f"{chance:.1%}" if chance < 0.0995 else f"{min(chance, 0.99):.0%}"
    )
