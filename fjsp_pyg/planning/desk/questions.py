"""The reader's questions, and the answers to them, which are kept as a mapping."""

import dataclasses
import re
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from fjsp_pyg.errors import Finding, InputError, require_choice
from fjsp_pyg.formats.headers import MAPPABLE
from fjsp_pyg.planning.reading import DATE_ORDERS, Reading
from fjsp_pyg.planning.tables.mapping import ShopMapping
from fjsp_pyg.planning.tables.mapping_file import read_mapping, to_toml
from fjsp_pyg.shop.times import SECONDS_PER_UNIT

CHOICES = {"unit": tuple(SECONDS_PER_UNIT), "date_order": DATE_ORDERS, "per_piece": ("yes",)}
TEXTS = ("sheet", "encoding")
_COLUMN = re.compile(r"""--column (\w+)=("(?:[^"\\]|\\.)*"|(?:'[^']*'(?:"'")?)+|[^\s,]*[^\s,.])""")


def suggestions(findings: Sequence[Finding]) -> list[tuple[str, str]]:
    """The roles and headers that the questions offer as answers."""
    offered = (match for finding in findings for match in _COLUMN.finditer(str(finding)))
    answers = ((match[1], " ".join(shlex.split(match[2]))) for match in offered if match[1] in MAPPABLE)
    return list(dict.fromkeys(answer for answer in answers if answer[1] != "HEADER"))


def answers_in(path: Path | None) -> dict[str, Any]:
    options = read_mapping(path).options if path else {}
    columns = (options.get("columns") or {}).items()
    rows = [(role, each) for role, own in columns for each in (own if isinstance(own, list | tuple) else [own])]
    stated = {name: "yes" if options.get(name) is True else options.get(name) or "" for name in (*CHOICES, *TEXTS)}
    return stated | {"columns": [{"column": str(header), "is": role} for role, header in rows]}


def with_answers(path: Path | None, answers: Any) -> str:
    """The text of the mapping. Its tables and queries stay."""
    rows = answers.get("columns") if isinstance(answers, Mapping) else None
    if not isinstance(rows, list) or not all(isinstance(row, Mapping) for row in rows):
        raise InputError("The page has sent something other than its fields. Load it again.")
    columns: dict[str, list[str]] = {}
    for row in (row for row in rows if row.get("column")):
        require_choice(f"What the column {row['column']!r} is", row.get("is"), MAPPABLE)
        columns.setdefault(row["is"], []).append(str(row["column"]))
    stated = {name: answers.get(name) or None for name in (*CHOICES, *TEXTS)}
    options: dict[str, Any] = stated | {"per_piece": bool(stated["per_piece"]), "columns": columns}
    reading = Reading(**options)
    mapping = read_mapping(path) if path else ShopMapping()
    others = {name: value for name, value in mapping.options.items() if name not in (*stated, "columns")}
    return to_toml(dataclasses.replace(mapping, options=others | reading.stated), [], [])
