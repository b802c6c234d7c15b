"""JSON with exact decimals."""

import datetime
import json
import re
from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from fjsp_pyg.errors import InputError, quoted
from fjsp_pyg.shop.times import date_text

# Comment lines above the text are looked past, so that such a file is refused as JSON and not as something else.
_OPENING = re.compile(r'(?:\s*+(?://|#|```).*+){0,20}+\s*+(?:\{\s*+["}]|\[\s*+[\[{\]])')


def looks_like_json(text: str) -> bool:
    return _OPENING.match(text) is not None


def parse_json(text: str, name: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            seen: set[str] = set()
            twice = next(key for key, _ in pairs if key in seen or seen.add(key))  # type: ignore[func-returns-value]
            raise InputError(f"{name}: one object has the key {quoted(twice)} twice. Keep one.")
        return members

    try:
        return json.loads(text, parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=without_repeats)
    except InputError:
        raise
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise InputError(f"{name}: is not valid JSON: {error}.") from None


def described(value: object) -> str:
    """For a message, in JSON's words. Python's would be None and Decimal('1.5')."""
    if isinstance(value, Mapping | list | tuple):
        kind = "object" if isinstance(value, Mapping) else "list"
        return f"a JSON {kind}" if value else f"an empty {kind}"
    if value is None or isinstance(value, bool):
        return json.dumps(value)
    return quoted(value) if isinstance(value, str) else f"{value!s:.40}"


def one_line(value: Any, ascii_only: bool = False) -> str:
    """The json module cannot write a Decimal without passing it through a float."""
    if isinstance(value, Mapping):
        members = (f"{one_line(key, ascii_only)}: {one_line(each, ascii_only)}" for key, each in value.items())
        return f"{{{', '.join(members)}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(one_line(each, ascii_only) for each in value)}]"
    if isinstance(value, datetime.datetime):
        return f'"{date_text(value)}"'
    if isinstance(value, Decimal):
        return f"{value:f}"
    return str(value) if type(value) is int else json.dumps(value, ensure_ascii=ascii_only)


def to_json(members: Mapping[str, Any]) -> bytes:
    """A line for each member, and for each element of a list."""
    lines = []
    for key, value in members.items():
        rows = ",\n".join(f"    {one_line(row)}" for row in value) if isinstance(value, list) else ""
        lines.append(f'  "{key}": [\n{rows}\n  ]' if rows else f'  "{key}": {one_line(value)}')
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()
