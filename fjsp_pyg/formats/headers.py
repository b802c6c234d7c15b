"""What a table's column names mean. The words themselves are in `vocabulary.toml`."""

import functools
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from fjsp_pyg.errors import InputError, require_choice
from fjsp_pyg.formats.sheets import folded, header_key

_VOCABULARY = tomllib.loads(Path(__file__).with_name("vocabulary.toml").read_text("utf-8"))
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
MAPPED = -1  # the rank of a column that the user has named
_NOT_FOR_USERS = ("priority", "unmodelled", "changeover")
MAPPABLE = (*(role for role in _VOCABULARY["roles"] if role not in _NOT_FOR_USERS), "machines", "ignore")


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
    is_number: bool = False  # as in "Setup No", which numbers something and measures nothing
    odd_unit: str | None = None  # what stands where a unit would, and is not understood


def unit_named(word: object) -> str | None:
    return _UNITS.get(folded(word).rstrip("."))


def _odd_unit(text: str, notes: list[str]) -> str | None:
    """Such as a currency, a percentage, or "per hour", which makes a rate."""
    per = "|".join(vocabulary("per"))
    if (rate := re.search(rf"(?:/|(?<![^\W_])(?:{per})[\s_])[\s_]*([^\W_]+)", text)) and rate[1] in _UNITS:
        return f"per {rate[1]}"
    known = {*_UNITS, *vocabulary("remarks"), *vocabulary("fillers"), *vocabulary("pieces")}
    symbols = re.findall(r"[%$€£¥]", text)
    return next((word for word in (*symbols, *notes) if word not in known and not _names_a_table(word)), None)


def _names_a_table(word: str) -> bool:
    """As in "Time (Operations)", where an export puts a child table's name in brackets."""
    return word.endswith("s") and (_looked_up([word]) or ("",))[0] == "operation"


def _looked_up(words: list[str]) -> tuple[str, int] | None:
    key = "".join(words)
    return _ROLES.get(key) or _ROLES.get(key.removesuffix("s")) or _ROLES.get(f"{key}s" if key == "day" else "")


def pieces_in(text: str) -> tuple[int | None, str]:
    """What a header says of the pieces that a time is for, and the header without that."""
    per = "|".join(rf"(?<![^\W_]){word}(?![^\W\d_])" for word in vocabulary("per"))
    for count, names in ((1, "pieces"), (0, "lots")):
        things = "|".join(sorted(vocabulary(names), key=len, reverse=True))
        if match := re.search(rf"(?:/|{per})[\s_]*(?:(\d{{1,6}})[\s_]*(?:{things})?|(?:{things}))(?![^\W_])\.?", text):
            return (int(match[1]) or 1) if match[1] else count, text[: match.start()] + text[match.end() :]
    return None, text


@functools.lru_cache(maxsize=4096)
def meaning_of(header: str) -> Meaning:
    pieces, text = pieces_in(folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:200])))
    notes = [word for note in _BRACKETS.findall(text) for word in words_of(note)]
    words = words_of(_BRACKETS.sub(lambda note: note[0] if re.search(r"\d", note[1]) else " ", text))
    unit = next((_UNITS[word] for word in notes if word in _UNITS), None)
    is_name = False
    is_number = bool(words and words[-1] in vocabulary("numbers"))
    odd_unit = _odd_unit(text, notes)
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
            break
    if not words or not found:
        return Meaning(unit=unit, pieces=pieces, odd_unit=odd_unit)
    role, rank = found
    if role == "time":
        unit = unit or _UNITS.get(words[-1])
        if pieces is None and " ".join(words) in vocabulary("piece_times"):
            pieces = 1
    if role in ("time", "setup", "lag") and pieces is None and (counted := set(notes) & vocabulary("pieces")):
        odd_unit = odd_unit or min(counted)
    is_physical = (role == "weight" and bool(notes or pieces is not None)) or (
        role in ("capacity", "quantity") and unit
    )
    is_amount = role == "release" and words[0].startswith(("availab", "disponi")) and len(words) == 1 and unit
    return Meaning(None if is_physical or is_amount else role, rank, is_name, unit, pieces, is_number, odd_unit)


@functools.lru_cache(maxsize=8192)
def has_word(text: str, name: str) -> bool:
    """Whether a word of the text begins like one in the vocabulary's list. In Chinese, any part counts."""
    starts = tuple(vocabulary(name))
    return any(
        f"{word}.".startswith(starts)
        or (not word.isascii() and any(each in word for each in starts if not each.isascii()))
        for word in words_of(text)
    )


def has_role_word(header: str, *roles: str) -> bool:
    """Whether a single word of the header has one of the roles."""
    return any(found[0] in roles for word in words_of(header) if (found := _looked_up([word])))


def describes(header: str) -> bool:
    """Whether it is known to say only what a thing is, whose it is or what it costs."""
    words = set(words_of(header))
    lists = "describing", "qualifiers", "numbers", "names", "fillers", "per", "pieces"
    others = words.difference(_UNITS, *map(vocabulary, lists))
    are_labels = all(has_role_word(word, "job", "item", "operation", "machine", "centre") for word in others)
    return are_labels and not words.isdisjoint(vocabulary("describing"))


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
