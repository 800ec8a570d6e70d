"""The words of `vocabulary.toml`, and how text is cut into them."""

import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

_LEAST_PART = 4  # letters of a part of a compound: shorter words hide in too many others


@cache
def toml_beside(name: str) -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"))


@cache
def word_lists(section: str) -> dict[str, list[str]]:
    return {name: words.split() for name, words in toml_beside("vocabulary")[section].items()}


@cache
def meanings(section: str) -> dict[str, str]:
    """Each word of a section, with the entry that lists it."""
    return {word: name for name, words in word_lists(section).items() for word in words}


def folded(text: str) -> str:
    """In lower case and without accents."""
    if not text.isascii():
        # Composed again, or Japanese and Korean syllables would stay in pieces.
        bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
        text = unicodedata.normalize("NFC", bare)
    return text.casefold()


def says(cell: str, meaning: str) -> bool:
    """Whether a whole cell is one of the words for "yes", "total" and so on."""
    return folded(cell).strip(" .:") in _cell_words(meaning)


def flag_of(cell: str) -> bool | None:
    """What a cell says to a question of yes or no, if it says either."""
    cell = re.sub(r"(?<=^[01])[.,]0+$", "", cell)
    return None if says(cell, "yes") == says(cell, "no") else says(cell, "yes")


@cache
def _cell_words(meaning: str) -> frozenset[str]:
    return frozenset(word_lists("cells")[meaning])


def tokens(text: str) -> list[str]:
    """Runs of letters and runs of digits. A capital inside a word begins another."""
    return re.findall(r"\d+|[a-z]+|[^\W\d_a-z]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)))


@lru_cache(maxsize=4096)
def parts_of(token: str) -> tuple[str, ...]:
    """A compound as known words. An Asian header may have unknown stretches between them."""
    known = meanings("words").keys() | meanings("units").keys()
    if token in known or token.isdigit():
        return (token,)
    if not token.isascii():
        pattern = "|".join(
            sorted((word for word in known if not word.isascii()), key=len, reverse=True)
        )
        return tuple(filter(None, re.split(f"({pattern})", token)))
    for size in range(len(token) - 2, _LEAST_PART - 1, -1):
        for rest in (token[size:], token[size:].removeprefix("s")) if token[:size] in known else ():
            short = meanings("words").get(rest) in ("id", "kind") or rest in ("min", "qty")
            if (short or len(rest) >= _LEAST_PART) and set(tail := parts_of(rest)) <= known:
                return (token[:size], *tail)
    return (token,)
