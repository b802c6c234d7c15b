"""What a table's column names mean. The words themselves are in `vocabulary.toml`."""

import functools
import re
import tomllib
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from fjsp_pyg.errors import InputError, require_choice

_VOCABULARY = tomllib.loads(Path(__file__).with_name("vocabulary.toml").read_text("utf-8"))
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
MAPPED = -1  # the rank of a column that the user has named
_NOT_FOR_USERS = ("priority", "unmodelled", "changeover")
MAPPABLE = (*(role for role in _VOCABULARY["roles"] if role not in _NOT_FOR_USERS), "machines", "ignore")


def folded(text: object) -> str:
    """Without letter case and accents."""
    letters = unicodedata.normalize("NFKD", str(text)[:200].strip().replace("º", "").casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def words_of(header: object) -> list[str]:
    return re.findall(r"[^\W_]+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(header)[:200])))


@functools.cache
def vocabulary(name: str) -> frozenset[str]:
    return frozenset(map(folded, _VOCABULARY[name].split(", ")))


WEEKDAYS = [names.split(", ") for names in _VOCABULARY["weekdays"]]
_UNITS = {word: unit for unit, words in _VOCABULARY["units"].items() for word in words.split(", ")}
_ROLES = {
    "".join(words_of(name)): (role, rank)
    for role, ranks in _VOCABULARY["roles"].items()
    for rank, names in enumerate(ranks)
    for name in names.split(", ")
}


class Meaning(NamedTuple):
    role: str | None = None
    rank: int = 0  # the lower, the surer
    is_name: bool = False  # as in "Machine Name", which may stand beside "Machine No"
    unit: str | None = None
    pieces: int | None = None  # for how many pieces a time is; 0 for the whole lot


def _looked_up(words: list[str]) -> tuple[str, int] | None:
    key = "".join(words)
    return _ROLES.get(key) or _ROLES.get(key.removesuffix("s")) or _ROLES.get(f"{key}s" if key == "day" else "")


def _pieces(text: str) -> tuple[int | None, str]:
    """What a header says of the pieces that a time is for, and the header without that."""
    per = "|".join(rf"(?<![^\W_]){word}(?![^\W\d_])" for word in vocabulary("per"))
    for count, names in ((1, "pieces"), (0, "lots")):
        things = "|".join(sorted(vocabulary(names), key=len, reverse=True))
        if match := re.search(rf"(?:/|{per})[\s_]*(?:(\d{{1,6}})[\s_]*(?:{things})?|(?:{things}))(?![^\W_])\.?", text):
            return (int(match[1]) or 1) if match[1] else count, text[: match.start()] + text[match.end() :]
    return None, text


@functools.lru_cache(maxsize=4096)
def meaning_of(header: str) -> Meaning:
    pieces, text = _pieces(folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:200])))
    notes = [word for note in _BRACKETS.findall(text) for word in words_of(note)]
    words = words_of(_BRACKETS.sub(lambda note: note[0] if re.search(r"\d", note[1]) else " ", text))
    unit = next((_UNITS[word] for word in notes if word in _UNITS), None)
    is_name = False
    droppable = vocabulary("numbers") | vocabulary("names") | vocabulary("fillers")
    while words and not (found := _looked_up(words)):
        glued = next(
            (
                end
                for end in droppable
                if _looked_up([*words[:-1], words[-1].removesuffix(end)]) and (len(end) > 1 or not end.isascii())
            ),
            None,
        )
        if len(words) > 1 and words[-1] in _UNITS:
            unit = unit or _UNITS[words[-1]]
            words.pop()
        elif len(words) > 1 and (words[-1] in droppable or words[0] in droppable):
            is_at_end = words[-1] in droppable and not (words[0] in droppable and _looked_up(words[1:]))
            is_name |= words.pop(-1 if is_at_end else 0) in vocabulary("names")
        elif glued:
            is_name |= glued in vocabulary("names")
            words[-1] = words[-1].removesuffix(glued)
        else:
            return Meaning(unit=unit, pieces=pieces)
    if not words or not found:
        return Meaning(unit=unit, pieces=pieces)
    role, rank = found
    if role == "time":
        unit = unit or _UNITS.get(words[-1])
        if pieces is None and " ".join(words) in vocabulary("piece_times"):
            pieces = 1
    is_rate = role == "time" and bool(set(notes) & vocabulary("pieces")) and pieces is None
    is_physical = (role == "weight" and bool(notes or pieces is not None)) or (
        role in ("capacity", "quantity") and unit
    )
    return Meaning(None if is_rate or is_physical else role, rank, is_name, unit, pieces)


def has_word(text: object, name: str) -> bool:
    """Whether a word of the text begins like one in the vocabulary's list. In Chinese, any part counts."""
    starts = tuple(vocabulary(name))
    return any(
        word.startswith(starts) or (not word.isascii() and any(each in word for each in starts if not each.isascii()))
        for word in words_of(text)
    )


def is_measure(header: object) -> bool:
    """Whether a word of the header says that its column holds something other than a machine's times."""
    roles = {
        found[0] for word in re.findall(r"[^\W\d_]{2,}", " ".join(words_of(header))) if (found := _looked_up([word]))
    }
    words = {word.rstrip("0123456789") for word in words_of(header)} - set(_UNITS)
    return bool(roles - {"machine", "centre", "time", "days", "from", "to"} or words & vocabulary("measures"))


def mapped_roles(columns: Mapping[str, object] | None) -> dict[str, str]:
    """The user's `--column` options, as roles by header."""
    roles: dict[str, str] = {}
    for given, headers in (columns or {}).items():
        role = str(given) if given in MAPPABLE else meaning_of(str(given)).role or given
        require_choice("The role in --column", role, MAPPABLE)
        listed = [*headers] if isinstance(headers, list | tuple) else [headers]
        role = "machines" if role == "machine" and len(listed) > 1 else role
        for header in listed:
            if roles.setdefault(header_key(header), role) != role:
                raise InputError(f"--column gives {header} two roles. Keep one.")
    return roles


def header_key(header: object) -> str:
    return " ".join(folded(header).split())
