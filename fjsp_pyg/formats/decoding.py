"""Bytes to text, whatever saved them."""

import codecs
import contextlib
import re
from typing import NamedTuple

from fjsp_pyg.errors import InputError, quoted, warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# Western text has its accents one or two at a time. Other scripts come in runs, or use these bytes.
_NOT_WESTERN = re.compile(rb"[\x80-\xff]{3}|[\x81-\x83\x86-\x89\x8b\x8d\x8f\x90\x9d]|[\xc2\xc3][\x80-\xbf]")


class Text(NamedTuple):
    content: str  # with \n line ends
    guessed: bool = False
    doubtful_line: int = 0
    advice: str = "Save it as UTF-8, or name its encoding, as in --encoding cp1251"

    def require_trusted(self, where: str) -> None:
        """For files whose names matter. In a file of numbers, a wrong guess can only spoil a comment."""
        if self.doubtful_line:
            raise InputError(
                f"{where}, line {self.doubtful_line}: the encoding is not UTF-8 or Western. {self.advice}."
            )
        if self.guessed:
            warn(f"{where}: is not UTF-8, and was read as Western (cp1252). {self.advice}, if names look wrong.")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    even, odd = content[0:400:2], content[1:400:2]  # UTF-16 without a mark: ASCII leaves every other byte zero
    return "utf-16-le" if odd.count(0) > len(odd) / 2 else "utf-16-be" if even.count(0) > len(even) / 2 else None


def decode(content: bytes, where: str, encoding: str | None = None) -> Text:
    encoding = encoding or _marked_encoding(content)
    guessed = False
    doubtful_line = 0
    try:
        text = content.decode(encoding or "utf-8")
    except (LookupError, TypeError):
        raise InputError(f"The encoding {quoted(encoding)} is not known.") from None
    except ValueError as error:
        if encoding:
            raise InputError(f"{where}: is not valid {encoding} text: {error}.") from None
        text = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
        guessed = True
        if _NOT_WESTERN.search(content):
            doubtful_line = len(content[: getattr(error, "start", 0) + 1].splitlines())
    text = text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    return Text(text, guessed, doubtful_line)


def decode_one_of_many(content: bytes, where: str, encoding: str | None) -> Text:
    """A folder's files may come from different programs, so one that shows its own encoding is read in that."""
    with contextlib.suppress(UnicodeDecodeError):
        if _marked_encoding(content) or content.decode("utf-8"):
            return decode(content, where)
    return decode(content, where, encoding)
