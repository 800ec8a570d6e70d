"""A file's bytes and text. This is the one place that opens and decodes input."""

import codecs
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from mistar.io.cells.foreign import foreign_kind
from mistar.io.cells.vocabulary import meanings
from mistar.io.notices import notice
from mistar.problem import limits
from mistar.problem.errors import InputError

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_OLD_ENCODINGS = {
    "cp932": "Shift-JIS",
    "cp949": "Korean CP949",
    "gbk": "GBK",
    "cp1252": "Windows-1252",
}


@dataclass
class Source:
    path: Path
    encoding: str | None = None
    is_strict: bool = False  # refuse to guess the encoding

    @cached_property
    def content(self) -> bytes:
        try:
            with self.path.open("rb") as file:
                content = file.read(limits.MAX_FILE_BYTES + 1)
        except (OSError, ValueError) as error:
            raise InputError(f"cannot be read: {getattr(error, 'strerror', error)}") from None
        if len(content) > limits.MAX_FILE_BYTES:
            raise InputError(f"the file exceeds the limit of {limits.MAX_FILE_BYTES:,} bytes")
        if kind := foreign_kind(content[:4000], self.path.suffix):
            raise InputError(f"this file is {kind}")
        return content

    @property
    def is_workbook(self) -> bool:
        return self.content.startswith(b"PK\x03\x04")

    @property
    def is_array(self) -> bool:
        return self.content.startswith(b"\x93NUMPY")

    @cached_property
    def text(self) -> str:
        """The decoded content, with "\\n" ending every line."""
        text = re.sub(r"\r+\n|\r", "\n", self._decode()).replace("\ufeff", "").rstrip("\x1a")
        if "\0" in text:
            raise InputError("this is not a text file, or its encoding is unknown; try --encoding")
        if not text.strip():
            raise InputError("the file is empty")
        return text

    def _decode(self) -> str:
        content = self.content
        encoding = next((name for mark, name in _MARKS if content.startswith(mark)), self.encoding)
        if encoding is None and content[:400].count(0) > len(content[:400]) / 4:
            encoding = (
                "utf-16-le" if content[1:400:2].count(0) > content[:400:2].count(0) else "utf-16-be"
            )
        try:
            return content.decode(encoding or "utf-8")
        except LookupError:
            raise InputError(f"{encoding!r} is not a known encoding") from None
        except UnicodeDecodeError as error:
            line = content.count(b"\n", 0, error.start) + 1
            problem = f"line {line} is not {encoding or 'UTF-8'}"
            guessed = None if encoding else _guess_encoding(content)
            if guessed is None:
                raise InputError(f"{problem}; name the file's encoding with --encoding") from None
            if self.is_strict:
                raise InputError(
                    f"{problem}; give --encoding {guessed}, or the right one"
                ) from None
            notice(
                f"{self.path}: {problem}; read as {_OLD_ENCODINGS[guessed]} "
                "(if names look wrong, use --encoding)"
            )
            return content.decode(guessed)


def _guess_encoding(content: bytes) -> str | None:
    """An Asian one only if it gives words that we know."""
    words = [word for word in meanings("words") if len(word) > 1 and not word.isascii()]
    counts = {}
    for encoding in _OLD_ENCODINGS:
        with suppress(UnicodeDecodeError):
            start = content.decode(encoding)[:2000]
            counts[encoding] = 1 if encoding == "cp1252" else sum(each in start for each in words)
    return max(filter(counts.get, counts), key=counts.__getitem__, default=None)
